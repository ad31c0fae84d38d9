"""Turbines in labels, in tags and in files' names."""

import pandas as pd
import pytest

from scada.farm import parse_farm
from scada.files.records import read_records
from tests.scada.files.exports import CLEAN, WIDE, one, rows

LONG = CLEAN.melt(["turbine", "time"], var_name="tag").dropna().sort_values("time")


def renamed(first, second):
    return rows(CLEAN.replace({"turbine": {"T01": first, "T02": second}}))


@pytest.mark.parametrize(
    ("label", "first", "second"),
    [
        ("Moor.{t}.{s}", "WTG07", "WTG08"),
        ("MOR-{t}-{s}", "WT7", "WT8"),
        ("Moor/{t}/{s}", "Alder", "Birch"),
        ("{t}_{s} ({n})", "WTG07", "WTG08"),
        ("{t} - {s}", "Moor 1", "Moor 2"),
        ("{t}: {s}", "781204", "781205"),
        ("{s}_{t}", "007", "008"),
        ("{s} [{t}]", "A1", "B1"),
        ("{s}.{t}", "K04", "K05"),
        (r"\\PI\Moor\{t}|{s}", "E14", "E15"),
    ],
)
def test_the_turbines_part_of_a_label_is_found_wherever_it_stands(read, label, first, second):
    names = {"T01": first, "T02": second}
    labels = [label.format(t=names[turbine], s=signal, n=n) for n, (turbine, signal) in enumerate(WIDE, 1)]
    assert read(WIDE.set_axis(labels, axis=1).to_csv()) == renamed(first, second)


def test_a_turbines_name_in_the_middle_of_a_signals(read):
    labels = [f"Oil {turbine} temp" if signal == "Oil temp" else f"{turbine} Power" for turbine, signal in WIDE]
    assert read(WIDE.set_axis(labels, axis=1).to_csv()) == rows(CLEAN)


def test_a_farm_that_lists_whole_labels_means_what_it_meant_and_is_told(tmp_path):
    WIDE.set_axis([f"Moor.{t}.{s}" for t, s in WIDE], axis=1).to_csv(tmp_path / "moor.csv")
    farm, warnings = parse_farm('name = "f"\n[signals]\n"Moor.T01.Power" = {}\n"Moor.T02.Power" = {}'), []
    [(name, records)] = read_records([tmp_path], farm, warnings.append)
    assert (name, records.values[0].tolist()) == ("moor", [1234.5, 1])
    assert "its labels name several turbines" in warnings[0]


LONG_FORMS = {
    "a turbine column": LONG,
    "turbines in the tags": LONG.assign(tag="Moor." + LONG.turbine + "." + LONG.tag).drop(columns="turbine"),
    "other labels": LONG.rename(columns={"tag": "TagName", "time": "DateTime", "value": "Val", "turbine": "Asset"}),
    "sorted by tag": LONG.sort_values("tag"),
    "a second apart": LONG.assign(time=LONG.time + pd.to_timedelta(LONG.tag.str.len(), "s")),
    "units": LONG.assign(unit=LONG.tag.map({"Power": "kW", "Oil temp": "degC"})),
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_a_long_table(read, form):
    assert read(LONG_FORMS[form].to_csv(index=False)) == rows(CLEAN)


def test_a_tag_of_the_whole_farm_serves_every_turbine(tmp_path):
    mast = pd.DataFrame({"time": CLEAN.time[:6], "tag": "Mast.Air", "value": 3.5})
    pd.concat([LONG.assign(tag=LONG.turbine + "." + LONG.tag).drop(columns="turbine"), mast]).to_csv(tmp_path / "a.csv")
    found = read_records([tmp_path], parse_farm('name = "f"\n[signals]\nPower = {}\n"Mast.Air" = {}'))
    assert {name: own.values[0].tolist() for name, own in found} == {"T01": [1234.5, 3.5], "T02": [1, 3.5]}


def test_a_long_table_for_each_turbine(read):
    files = {f"{name}.csv": own.drop(columns="turbine").to_csv(index=False) for name, own in LONG.groupby("turbine")}
    assert read(files) == rows(CLEAN)


@pytest.mark.parametrize(
    ("good", "bad", "settings"),
    [
        ("Good", "Bad - comm", ""),
        (192, 24, ""),
        (0, 1, ""),
        (True, False, ""),
        (7, 192, '[files]\ngood_quality = ["7"]'),
    ],
)
def test_a_reading_of_bad_quality_is_left_out_and_counted(read, good, bad, settings):
    wrong = pd.DataFrame([["T01", CLEAN.time[1], "Oil temp", 0, bad]], columns=[*LONG, "Quality"])
    warnings = []
    assert read(pd.concat([LONG.assign(Quality=good), wrong]).to_csv(index=False), settings, warnings) == rows(CLEAN)
    [warning] = warnings
    assert f"1 readings are left out, whose 'Quality' is '{bad}'" in warning


@pytest.mark.parametrize(
    ("paths", "first", "second"),
    [
        (("Moor B1 March", "Moor B1 April", "Moor B2 March", "Moor B2 April"), "Moor B1", "Moor B2"),
        (("V2008_2021-02", "V2008_2021-03", "V2009_2021-02", "V2009_2021-03"), "V2008", "V2009"),
        (("ash_Q1_2021", "ash_Q2_2021", "oak_20210203", "oak_20210204 (2)"), "ash", "oak"),
        (("B1/2021/data", "B1/2022/data", "B2/2021/data", "B2/2022/data"), "B1", "B2"),
    ],
)
def test_files_names_neither_merge_nor_split_turbines(read, paths, first, second):
    halves = [own[half] for own in (one("T01"), one("T02")) for half in (slice(3), slice(3, 6))]
    files, warnings = {f"{path}.csv": own.to_csv(index=False) for path, own in zip(paths, halves, strict=True)}, []
    assert read(files, warnings=warnings) == renamed(first, second)
    [warning] = warnings
    assert f"named after their files: '{first}', '{second}'" in warning
