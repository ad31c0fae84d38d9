"""A file as people save it gives the clean file's records, or a message that names the cause."""

import gzip
import io
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada.errors import InputError
from scada.events import Event
from scada.farm import Columns, FileSettings, parse_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.files.survey import survey
from scada.masks import Mask
from scada.recognition import recognise
from scada.times import iso, parse_time

SIGNALS = '[signals]\n"Oil temp" = {component = "gearbox", unit = "°C"}\nPower = {role = "power", unit = "kW"}\n'
TIMES = pd.date_range("2021-02-03 23:30", periods=6, freq="10min")
CLEAN = pd.DataFrame(
    {
        "turbine": ["T01"] * 6 + ["T02"] * 6,
        "time": TIMES.append(TIMES),
        "Oil temp": [51.5, np.nan, 52.25, 53, 54, 55, 41, 42, 43, 44, 45, -4.5],
        "Power": [1234.5, 1000, 1.234, 0, -5, 2000, 1, 2, 3, 4, 5, 6],
    }
)
TEXT = CLEAN.to_csv(index=False)
WIDE = CLEAN.pivot(index="time", columns="turbine").swaplevel(axis=1).sort_index(axis=1)


def farm(settings=""):
    return parse_farm(f'name = "f"\n{settings}\n{SIGNALS}')


@pytest.fixture
def read(tmp_path):
    def read(content, settings="", warnings=None):
        for name, own in (content if isinstance(content, dict) else {"export.csv": content}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(own.encode() if isinstance(own, str) else own)
        found = read_records([tmp_path], farm(settings), (warnings if warnings is not None else []).append)
        return [
            (name, iso(t), *(None if v != v else v for v in row))
            for name, own in found
            for t, row in zip(own.time, own.values.tolist(), strict=True)
        ]

    return read


def rows(frame):
    return [
        (n, f"{t:%Y-%m-%dT%H:%M:%S}Z", *(None if v != v else v for v in row))
        for n, t, *row in frame.itertuples(index=False)
    ]


def saved(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def timed(form):
    return CLEAN.assign(time=CLEAN.time.map(form)).to_csv(index=False)


def one(turbine):
    return CLEAN[CLEAN.turbine == turbine].drop(columns="turbine")


HEAD, BODY = TEXT.split("\n", 1)
SAME = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows": TEXT.replace("Oil temp", "Oil temp (°C)").replace("\n", "\r\n").encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "thousands": CLEAN.to_csv(index=False, sep=";", decimal=",")
    .replace("1234,5", "1.234,5")
    .replace("1000,0", "1.000"),
    "titles": "sep=,\nPark Nord, February\nDate,2021-03-01\n\n" + TEXT,
    "commented header": "# exported 2021-03-01 10:00\n# Time zone: UTC\n# " + TEXT,
    "unit row": f"{HEAD}\n,,[°C],[kW]\n{BODY}",
    "case and spaces": f" TURBINE , Time,OIL_TEMP , power\n{BODY}",
    "repeated columns": pd.concat([CLEAN, CLEAN[["time", "Power"]]], axis=1).to_csv(index=False),
    "empty rows and a total": TEXT.replace("\nT02", "\n\n,,,\nT02") + "Total,,1,2\n",
    "joined files": TEXT + TEXT,
    **{f"missing as {word}": CLEAN.to_csv(index=False, na_rep=word) for word in ("n/a", "NULL", "#DIV/0!", "-", "inf")},
    "day first": timed(lambda t: f"{t:%d/%m/%Y %H:%M}"),
    "month first": timed(lambda t: f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}"),
    "short year": timed(lambda t: f"{t:%d.%m.%y %H:%M}"),
    "month name": timed(lambda t: f"{t:%b %d, %Y %H:%M}"),
    "compact": timed(lambda t: f"{t:%Y%m%d%H%M}"),
    "offset": timed(lambda t: t.tz_localize("UTC").tz_convert("Asia/Kolkata").isoformat()),
    "serial": timed(lambda t: round(t.timestamp() / 86400 + 25569, 5)),
    "epoch": timed(lambda t: int(t.timestamp())),
    "epoch milliseconds": timed(lambda t: int(t.timestamp()) * 1000),
    "two columns": CLEAN.assign(Date=CLEAN.time.dt.strftime("%d.%m.%Y"), time=CLEAN.time.dt.time).to_csv(index=False),
    "ends": timed(lambda t: t + pd.Timedelta("10min")).replace("time", "Interval end"),
    "hour 24": timed(lambda t: t + pd.Timedelta("10min")).replace("04 00:00", "03 24:00"),
    "unsorted and overlapping": {"a.csv": CLEAN[:8][::-1].to_csv(index=False), "b.csv": CLEAN[4:].to_csv(index=False)},
    "signals in two files": {f"{n}.csv": CLEAN.drop(columns=n).to_csv(index=False) for n in ("Power", "Oil temp")},
    "a file a turbine": {
        "scada_T01_2021.csv": one("T01").to_csv(index=False),
        "T02/2021-02.csv": one("T02").to_csv(index=False),
    },
    "wide": WIDE.set_axis([f"{t}_{s}" for t, s in WIDE], axis=1).to_csv(),
    "wide, turbine last": WIDE.set_axis([f"{s} ({t})" for t, s in WIDE], axis=1).to_csv(),
    "wide, two rows": ",T01,,T02,\n" + WIDE.droplevel(0, axis=1).to_csv(),
    "gzip": {"a.csv.gz": gzip.compress(TEXT.encode())},
    "zip": {"a.zip": zipped({"x/a.csv": TEXT, "__MACOSX/._a.csv": b"\0\1", "readme.txt": "Hello"})},
    "parquet": {"a.parquet": saved(CLEAN.astype({"Power": "float32"}).to_parquet)},
    "xlsx": {"a.xlsx": saved(CLEAN.to_excel, index=False, startrow=2, startcol=1)},
    "xlsx, two columns": {"a.xlsx": saved(CLEAN.assign(date=CLEAN.time.dt.date, time=CLEAN.time.dt.time).to_excel)},
    "xlsx of texts": {
        "a.xlsx": saved(
            pd.read_csv(io.StringIO(CLEAN.to_csv(index=False, sep=";", decimal=",")), sep=";", dtype=str)
            .replace("1000,0", "1.000")
            .to_excel
        )
    },
    "json lines": {"a.jsonl": CLEAN.to_json(orient="records", lines=True, date_format="iso")},
    "messages": {
        "a.jsonl": "\n".join(
            json.dumps({"turbine": n, "time": t, "values": {"Oil temp": o, "Power": p}}) for n, t, o, p in rows(CLEAN)
        )
    },
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_records(read, form):
    assert read(SAME[form]) == rows(CLEAN)


@pytest.mark.parametrize("form", ["parquet", "xlsx", "json lines"])
def test_a_setting_for_texts_leaves_real_numbers_alone(read, form):
    assert read(SAME[form], '[files]\ndecimal = ","') == rows(CLEAN)


ONE_ROW = "turbine;time;Oil temp;Power\n{};{};51;{}\n".format
SETTLED = [
    (ONE_ROW("T", "03/02/2021 10:00", 5), "date_order", 'date_order = "dmy"', ("T", "2021-02-03T10:00:00Z", 51, 5)),
    (ONE_ROW("T", "2021-02-03 10:00", "1,234"), "decimal", 'decimal = ","', ("T", "2021-02-03T10:00:00Z", 51, 1.234)),
    (ONE_ROW("T", "2021-02-03 10:00", "1.234"), "decimal", 'decimal = ","', ("T", "2021-02-03T10:00:00Z", 51, 1234)),
    (
        ONE_ROW("T", "2021-02-03 10:00", "Bad"),
        "line 2, column 'Power'",
        'missing = ["Bad"]',
        ("T", "2021-02-03T10:00:00Z", 51, None),
    ),
    (
        ONE_ROW("Ветер", "2021-02-03 10:00", 5).encode("cp1251"),
        "encoding",
        'encoding = "cp1251"',
        ("Ветер", "2021-02-03T10:00:00Z", 51, 5),
    ),
    (
        ONE_ROW("T", "2021-02-03 10:00", 5) + "T;2021-02-03 10:00;51;6",
        "duplicates",
        'duplicates = "last"',
        ("T", "2021-02-03T10:00:00Z", 51, 6),
    ),
]


@pytest.mark.parametrize(("content", "said", "setting", "row"), SETTLED)
def test_a_doubt_names_the_setting_that_settles_it(read, content, said, setting, row):
    with pytest.raises(InputError, match=said):
        read(content)
    assert read(content, f"[files]\n{setting}") == [row]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (TEXT.replace("51.5", "51,5"), "line 2: 5 cells"),
        (TEXT[:-8], "line 13: 3 cells"),
        (TEXT.replace("51.5", '"51.5'), "quotation mark"),
        (TEXT.replace("2021-02-03 23:40:00", "2021-02-30 23:40:00"), "line 3, column 'time'"),
        (TEXT.replace("2021-02-03 23:40:00", ""), "is empty, in a row with readings"),
        (TEXT.replace("T02", ""), "turbine's name is empty"),
        (TEXT.replace("Oil temp", "Oil temp (°F)"), "is in °F"),
        (TEXT.replace("time", "when"), "[columns] time"),
        (TEXT.replace("Oil temp", "Power"), "differs from the other column"),
        (TEXT.replace("turbine", "machine"), "several turbines"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], "cut short"),
        (b"PAR1 and no more", "damaged Parquet"),
        ("", "no column 'time'"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_fault_in_the_file_is_named(read, content, said):
    with pytest.raises(InputError, match=re.escape(said)):
        read(content)


def local(start, count=24):
    times = pd.date_range(start, periods=count, freq="10min")
    frame = pd.DataFrame({"turbine": "T", "time": times, "Oil temp": np.arange(count, dtype=float), "Power": 1.0})
    return frame, frame.assign(time=times.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None))


BERLIN = 'timezone = "Europe/Berlin"'


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("start", ["2021-03-27 23:00", "2021-10-30 23:00"])
def test_local_time_through_both_clock_changes(read, start, order):
    utc, wall = local(start)
    assert read(wall[::order].to_csv(index=False), BERLIN) == rows(utc)


def test_local_time_that_is_in_doubt(read):
    utc, wall = local("2021-10-30 23:00")
    with pytest.raises(InputError, match="looks like local time"):
        read(wall.to_csv(index=False))
    once = wall.drop_duplicates("time").to_csv(index=False)
    with pytest.raises(InputError, match="repeated_hour"):
        read(once, BERLIN)
    assert read(once, f'{BERLIN}\n[files]\nrepeated_hour = "first"') == rows(utc.drop(range(12, 18)))
    with pytest.raises(InputError, match="does not exist in Europe/Berlin"):
        read(local("2021-03-28 00:00")[0].to_csv(index=False), BERLIN)


def test_stamps_that_may_mark_the_end_get_a_warning_and_a_setting(read):
    utc, warnings = local("2021-01-01", 144)[0], []
    text = utc.assign(time=utc.time + pd.Timedelta("10min")).to_csv(index=False)
    read(text, warnings=warnings)
    assert 'stamp = "end"' in warnings[0]
    assert read(text, '[files]\nstamp = "end"') == rows(utc)


def test_a_counter_becomes_a_rate(tmp_path):
    (tmp_path / "T1.csv").write_text(
        "time,Energy\n" + "\n".join(f"{t},{v}" for t, v in zip(TIMES, [100, 150, 250, 0, 10, 10], strict=True))
    )
    [(_, own)] = read_records(
        [tmp_path], parse_farm('name = "f"\n[signals]\nEnergy = {role = "power", counter = true}')
    )
    assert np.array_equal(own.values[:, 0], [np.nan, 300, 600, np.nan, 60, 0], equal_nan=True)


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=6), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_marks(tmp_path_factory, cents, marks):
    path = tmp_path_factory.mktemp("marks") / "T1.csv"
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    path.write_text("time;Power\n" + "\n".join(f"{t};{cell}" for t, cell in zip(TIMES, cells, strict=False)))
    assert next(read_records([path], farm()))[1].values[:, 1].tolist() == [value / 100 for value in cents]


def test_events_and_masks_share_the_reader(tmp_path):
    (tmp_path / "e.csv").write_text(
        "Logbook\nTurbine_ID;Component;Time;End;Remarks\nT1;GEARBOX;20.08.2017 06:08;;Ölwechsel\n", "utf-16"
    )
    pd.DataFrame({"turbine": [7], "signal": ["OIL_TEMP"], "start": [pd.Timestamp("2017-01-02")]}).to_excel(
        tmp_path / "m.xlsx"
    )
    notes = read_notes([tmp_path / "e.csv"], [tmp_path / "m.xlsx"], farm(BERLIN))
    assert notes.events == (Event("T1", "GEARBOX", parse_time("2017-08-20T04:08Z"), remarks="Ölwechsel"),)
    assert notes.masks == (Mask("7", "Oil temp", parse_time("2017-01-01T23:00Z")),)
    (tmp_path / "m.csv").write_text("turbine,signal,start\nT1,Oyl temp,2017-01-02\n")
    with pytest.raises(InputError, match=r"line 2: .* Did you mean 'Oil temp'"):
        read_notes([], [tmp_path / "m.csv"], farm())


def test_an_events_kind_is_repair_unless_it_says_fault(tmp_path):
    kinds = ["Fault ", "repair", "", "inspection"]
    lines = [f"T1,gearbox,2017-08-2{day},{kind}" for day, kind in enumerate(kinds)]
    (tmp_path / "e.csv").write_text("\n".join(["turbine,component,time,Kind", *lines, "T1,gearbox,2017-08-29"]))
    warnings = []
    notes = read_notes([tmp_path / "e.csv"], [], farm(), warnings.append)
    assert [event.kind for event in notes.events] == ["fault", "repair", "repair", "repair", "repair"]
    [warning] = warnings
    assert "'inspection' count as repairs" in warning


@pytest.mark.parametrize(
    "form", ["windows", "unit row", "two columns", "a file a turbine", "wide", "wide, two rows", "xlsx"]
)
def test_init_finds_the_signals_in_any_layout(read, tmp_path, form):
    read(SAME[form])
    placed = survey([tmp_path], Columns(), FileSettings(), lambda _: None).placed()
    assert [name.removesuffix(" (°C)") for name in placed] == ["Oil temp", "Power"]


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("Generator bearing front temperature (°C)", "generator_bearing"),
        ("Gear oil inlet temperature (°C)", "gearbox"),
        ("Stator temperature 1 (°C)", "generator"),
        ("Rotor bearing temp (°C)", "main_bearing"),
        ("Ambient temperature (°C)", "ambient_temperature"),
        ("Nacelle position (°)", "nacelle_direction"),
        ("Power (kW)", "power"),
        ("Power, Maximum (kW)", None),
        ("Reactive power (kvar)", None),
        ("Power factor (cosphi)", None),
        ("WTUR_W", "power"),
        ("WMET_HorWdSpd", "wind_speed"),
        ("WMET_HorWdDir", "wind_direction"),
        ("WMET_EnvTmp", "ambient_temperature"),
        ("WNAC.WdSpd", "wind_speed"),
        ("WNAC_Dir", "nacelle_direction"),
        ("WROT_RotSpd", "rotor_speed"),
        ("WROT_BlPthAngVal", "pitch"),
        ("WGEN_Spd", "generator_speed"),
        ("WGEN.GnTmpSta", "generator"),
        ("WTRM_TrmTmpGbxOil", "gearbox"),
        ("WTRM.TrmTmpShfBrg", "main_bearing"),
        ("WTRF_TrfTmpTrfTur", "transformer"),
        ("WCNV_CnvTmp", "converter"),
    ],
)
def test_recognition(name, meaning):
    signal = recognise(name)
    assert (signal and (signal.component or signal.role)) == meaning
