import pandas as pd
import pytest

from scada.changes.advice import about_columns
from scada.drafting.draft import draft
from scada.farm import Farm, Signal, load_farm, parse_farm
from scada.files.records import read_records
from scada.files.unlisted import UnlistedColumns
from scada.times import DAY, SLOT, iso, parse_time
from tests.small_farm import ROOT

TEXT = """name = "f"
[signals.Gear_Oil_Temp]
component = "Getriebe"
unit = "°F"
range = [-20, 350]
[signals.Power]
role = "power"
"""
START, ROWS = parse_time("2024-03-01"), 3 * 144


def frame(**more):
    times = [iso(START + row * SLOT) for row in range(ROWS)]
    columns = {"time": times, "Gear_Oil_Temp": 120.5, "Power": 900} | more
    return pd.concat(pd.DataFrame({"turbine": name} | columns) for name in ("T01", "T02"))


def unlisted_in(paths, farm, described=None):
    unlisted, warnings = UnlistedColumns(described or farm), []
    assert list(read_records(paths, farm, warnings.append, unlisted=unlisted))
    assert warnings == []
    return unlisted.found()


def found(folder, table, text=TEXT):
    table.to_csv(folder / "a.csv", index=False)
    return unlisted_in([folder], parse_farm(text))


def as_long(table):
    return table.melt(["turbine", "time"], var_name="tag")


def as_wide(table):
    wide = table.pivot(index="time", columns="turbine")
    return wide.set_axis([f"{turbine}.{signal}" for signal, turbine in wide.columns], axis=1).reset_index()


@pytest.mark.parametrize("layout", [lambda table: table, as_long, as_wide], ids=["rows", "long", "wide"])
def test_a_new_temperature_is_named_with_its_first_day_in_any_layout(tmp_path, layout):
    table = frame(Gear_Bear_Temp=130.5, Main_Bear_Temp=[None] * 144 + [0] * 144 + [90.5] * 144, Gear_Oil_Temp_Max=125)
    columns = found(tmp_path, layout(table))
    assert [(c.name, c.since) for c in columns] == [("Gear_Bear_Temp", None), ("Main_Bear_Temp", START + 2 * DAY)]


def test_one_that_only_a_later_file_has_is_dated(tmp_path):
    frame(Main_Bear_Temp=90.5).loc[200].to_parquet(tmp_path / "0.parquet")
    assert [column.since for column in found(tmp_path, frame().loc[0])] == [START + 200 * SLOT]


def test_the_advice_can_be_pasted_and_follows_the_farms_own_words(tmp_path):
    odd = 'Main bearing "A" temp \\ [°C]'
    table = frame(Gear_Bear_Temp=130.5, Brake_Temp=70.5, **{odd: 40.5})
    [advice] = about_columns(found(tmp_path, table))
    mended = TEXT + advice.partition("\n")[2]
    assert list(parse_farm(mended).signals.items())[2:] == [
        ("Brake_Temp", Signal(unit="°F")),
        ("Gear_Bear_Temp", Signal("Getriebe", unit="°F", range=(-20, 350))),
        (odd, Signal("main_bearing", unit="°C")),
    ]
    assert found(tmp_path, table, mended) == []


def test_what_is_no_reading_of_a_temperature_is_not_named(tmp_path):
    table = frame(
        Gear_Oil_Temp_Std=1.5,
        Gear_Oil_Temp_Setpoint=120,
        Gear_Oil_Pressure=3.5,
        Gearbox_Oil=50,
        Gen_Temp=None,
        Trafo_Temp=-999,
        Hyd_Oil_Temp="ok",
        Main_Bear_Temp="5 kW",
    )
    assert found(tmp_path, table) == []


def test_a_comment_in_farm_toml_leaves_one_out_unless_it_had_no_readings(tmp_path):
    text = TEXT + '# [signals."Gen Temp"]  # is always 20\n# [signals.Trafo_Temp]  # has no readings\n# [signals.oops\n'
    assert [column.name for column in found(tmp_path, frame(Gen_Temp=20, Trafo_Temp=60), text)] == ["Trafo_Temp"]


def test_one_that_is_listed_but_not_yet_learned_is_not_named(tmp_path):
    assert found(tmp_path, frame(Gen_Temp=90))
    assert unlisted_in([tmp_path], parse_farm(TEXT), parse_farm(TEXT + '[signals."gen temp"]')) == []


def test_real_files_with_their_usual_farm_toml_give_one_short_line_at_most(real_data):
    edp = [real_data / "formats/edp-all-columns.csv"]
    assert unlisted_in(edp, parse_farm(draft(edp, Farm("edp", {}), lambda _: None).text)) == []
    farm = load_farm(ROOT / "benchmarks/detection/la_haute_borne.toml")
    [line] = about_columns(unlisted_in([real_data / "la-haute-borne/R80711.csv.gz"], farm))
    assert "[signals.Rt_avg]" in line
    assert len(line) < 100
