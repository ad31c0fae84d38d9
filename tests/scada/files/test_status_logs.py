"""Status logs, as controllers and portals export them."""

from collections import Counter

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scada.errors import InputError
from scada.files.date_texts import WORTH_GROUPING, taken_apart
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.files.status import is_status_log, read_status, status_rows
from scada.files.status_log import StatusLog
from scada.files.status_rows import SCHEMA, joined
from scada.files.tables import tables
from scada.status.concern import concerns
from scada.status.entries import notable
from scada.status.meaning import entry_of
from scada.times import iso
from tests.scada.files.exports import BERLIN, CLEAN, TEXT, farm, saved, zipped
from tests.small_farm import real

LOG = pd.DataFrame(
    [
        ("T01", "2021-02-13 08:00:07", "2021-02-13 14:30:07", 21, "Annual service"),
        ("T01", "2021-02-13 15:00:11", None, 5, "Fan 2 on"),
        ("T01", "2021-02-14 23:00:13", "2021-02-15 01:00:13", 163, "Gear oil too hot"),
    ],
    columns=["Turbine", "Start", "End", "Code", "Message"],
)
TYPED = LOG.assign(Start=pd.to_datetime(LOG.Start), End=pd.to_datetime(LOG.End))
STOPS = [
    ("T01", "2021-02-13T08:00:07Z", "2021-02-13T14:30:07Z", "service"),
    ("T01", "2021-02-14T23:00:13Z", "2021-02-15T01:00:13Z", "fault"),
]


def labelled(*labels, **options):
    return LOG.to_csv(index=False, header=labels, **options)


FORMS = {
    "plain.csv": LOG.to_csv(index=False),
    "german.csv": TYPED[::-1].to_csv(
        index=False,
        sep=";",
        header=["Anlage", "Gekommen", "Gegangen", "Fehlernummer", "Meldung"],
        date_format="%d.%m.%Y %H:%M:%S",
    ),
    "chinese.csv": TYPED.to_csv(
        index=False,
        header=["风机编号", "发生时间", "恢复时间", "故障码", "故障描述"],
        date_format="%Y-%m-%d %H:%M:%S:000",
    ).encode("gbk"),
    "run together.csv": labelled("UNITTITLE", "TIMEDETECTED", "TIMERESET", "NO", "REMARK", na_rep="-"),
    "offset on the start alone.csv": LOG.assign(
        Start=TYPED.Start.dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-3"), End=TYPED.End + pd.Timedelta("3h")
    ).to_csv(index=False),
    "durations.csv": LOG.drop(columns="End").assign(Duration=["06:30:00", "-", "2:00"]).to_csv(index=False),
    "heading.csv": "# Turbine: T01\n#\n# " + LOG.drop(columns="Turbine").to_csv(index=False),
    "Status T01 2021.csv": LOG.drop(columns="Turbine").to_csv(index=False),
    "twice.zip": zipped({"a.csv": LOG.assign(End=None).to_csv(index=False), "b.csv": LOG.to_csv(index=False)}),
    "with records.zip": zipped({"records.csv": TEXT, "log.csv": LOG.to_csv(index=False)}),
    "comes and goes.csv": "turbine,time,message,state\nT01,2021-02-13 08:00:07,Annual service,On\n"
    "T01,2021-02-13 09:00:00,Oil warm,Off\nT01,2021-02-13 14:30:07,Annual service,Off\n"
    "T01,2021-02-14 23:00:13,Gear oil too hot,On\nT01,2021-02-15 01:00:13,Gear oil too hot,Off\n",
    "seconds.csv": LOG.assign(
        Start=[1613203207, 1613228411, 1613343613], End=["1613226607", "", "1613350813"]
    ).to_csv(),
    "subsystem.csv": LOG.assign(Code=["Stop", "Info", "Stop"], Subsystem="Gearbox").to_csv(
        index=False, header=["Turbine", "Start", "End", "Severity", "Description", "Subsystem"]
    ),
    "log.parquet": saved(TYPED.to_parquet),
    "log.xlsx": saved(TYPED.to_excel, index=False),
    "log.jsonl": LOG.to_json(orient="records", lines=True),
}


@pytest.fixture
def file(tmp_path):
    def file(content, name="log.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


def stops(path, settings="", warn=lambda _: None):
    found = read_status([path], farm(settings), warn).values()
    return [(e.turbine, iso(e.time), e.end and iso(e.end), e.category) for entries in found for e in entries]


def recognised(path):
    return any(is_status_log(table) for table in tables([path], farm().files, lambda _: None))


@pytest.mark.parametrize("name", FORMS)
def test_a_log_is_recognised_and_read_in_any_form(file, name):
    path = file(FORMS[name], name)
    assert recognised(path)
    assert stops(path) == STOPS


def test_a_log_of_codes_alone_is_placed_by_farm_toml(file):
    path = file(LOG.drop(columns="Message").assign(Code=LOG.Code * 1.0).to_csv(index=False))
    assert recognised(path)
    assert stops(path, '[status]\n21 = "service"\n5 = "routine"\n163 = "fault"') == STOPS


def test_rows_keep_the_logs_own_category_and_a_warning_says_more_than_full_performance(file):
    log = LOG.assign(Status=["Stop", "Informational", "Warning"])
    log["IEC category"] = ["Forced outage", "Full Performance", "Full Performance"]
    path = file(log.to_csv(index=False))
    rows = [(row.turbine, row.code, row.category) for row in status_rows([path], farm('[renamed]\nT01 = "A"'))]
    assert rows == [("A", "21", "Forced outage"), ("A", "5", "Full Performance"), ("A", "163", "Warning")]
    assert [category for *_, category in stops(path)] == ["fault", "warning"]


def test_an_entry_may_end_in_the_second_pass_of_the_autumn_hour(file):
    path = file("turbine,start,end,message\nT01,2021-10-31 02:50,2021-10-31 02:10,Grid outage")
    assert stops(path, BERLIN) == [("T01", "2021-10-31T00:50:00Z", "2021-10-31T01:10:00Z", "grid")]


def test_a_bad_row_is_named_and_the_others_are_kept(file):
    bad = "T01,soon,,1,Storm\n,2021-02-16 10:00,,1,Storm\nT01,2021-02-16 10:00,2021-02-15 10:00,1,Storm\n,,,,\n"
    warnings = []
    assert stops(file(LOG.to_csv(index=False) + bad), warn=warnings.append) == STOPS
    problems = ["line 5, column 'Start': 'soon' is not a time", "line 6, column 'Turbine'", "lies before the start"]
    assert all(problem in text for problem, text in zip(problems, warnings, strict=True))


def test_a_log_with_no_rows_yet_is_empty(file):
    assert stops(file(LOG[:0].to_csv(index=False))) == []


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.assign(**{"Status text": "Running", "Status code": 0}).to_csv(index=False),
        "turbine,time,status,a,b\nT01,2021-02-13 08:00,Running,51,700\n",
        "turbine,component,time,remark\nT01,gearbox,2021-02-13 08:00:07,Oil changed\n",
        "turbine,signal,start,reason\nT01,Power,2021-02-13 08:00:07,Sensor fault\n",
    ],
    ids=["records", "few records", "logbook", "masks"],
)
def test_other_files_with_texts_are_no_logs(file, content):
    assert not recognised(file(content))


def test_a_file_of_the_wrong_kind_is_sent_to_its_place(file, tmp_path):
    log, records = file(LOG.assign(Power=[0, 512.5, 3]).to_csv(index=False)), file(TEXT, "records.csv")
    warnings = []
    assert [len(own) for _, own in read_records([tmp_path], farm(), warnings.append)] == [6, 6]
    assert warnings == [f"Passed over: {log} is a status log, which is read only with --status."]
    with pytest.raises(InputError, match="only with --status"):
        read_notes([log], [], farm())
    with pytest.raises(InputError, match="holds records, and no status log"):
        stops(records)


@settings(max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from("AB"), st.integers(0, 8), st.sampled_from(["Run", "Storm", "Fan on", "Oil warm"])),
        st.none() | st.integers(9, 12),
    )
)
def test_all_rows_at_once_give_what_one_after_another_does(ends):
    rows = [dict(zip(SCHEMA.names, (*key, end or float("nan"), "", ""), strict=True)) for key, end in ends.items()]
    log = StatusLog(joined([pa.Table.from_pylist(rows + rows[:2], SCHEMA)]), farm())
    entries = sorted((entry_of(farm(), *key, end=end) for key, end in ends.items()), key=lambda entry: entry.time)
    expected = {name: notable(entry for entry in entries if entry.turbine == name) for name in "AB"}
    assert log.notable() == {name: own for name, own in expected.items() if own}


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S+02:00", "%d/%m/%Y %H:%M", "%Y-%m-%d %H:%M:%S:250"])
@pytest.mark.parametrize("odd", [{}, {"10:": "24:"}, {"10:": "25:"}, {"10:": "1x:"}, {"02": "31"}])
def test_times_of_one_width_are_read_as_each_alone_would_be(form, odd):
    cells = list(pd.date_range("2021-02-13 10:00", periods=WORTH_GROUPING + 1, freq="431s").strftime(form))
    for old, new in odd.items():
        cells[1] = cells[1].replace(old, new)
    together, alone = taken_apart(pa.array(cells)[1:], "UTC"), taken_apart(pa.array(cells[1:200]), "UTC")
    assert together.seconds("dmy")[:199].tolist() == pytest.approx(alone.seconds("dmy").tolist(), nan_ok=True, abs=1e-6)
    assert together.local[1:199].tolist() == alone.local[1:].tolist()


def test_the_real_logs_are_placed_and_show_the_trouble_that_the_logbook_lacks():
    described = farm()
    found = read_status([real("status")], described)
    assert list(found) == ["T01", "T06", "T07", "enercon"]
    assert not [entry.text for entries in found.values() for entry in entries if entry.category == "unknown"]

    def days(turbine, component):
        return {iso(entry.time)[5:10] for entry in found[turbine] if concerns(entry, component, described)}

    assert days("T01", "generator") == {"09-02", "09-13"}
    assert days("T07", "gearbox") == {"09-08", "09-11"}
    assert "11-24" in days("T06", "generator_bearing")
    causes = Counter(entry.category for entry in found["enercon"])
    assert causes == {"service": 99, "fault": 230, "grid": 11, "weather": 175}
