"""`init` places columns by their names and by their values, and says what it guessed."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from scada.drafting.draft import draft, farm_at_a_glance
from scada.farm import Columns, Farm, parse_farm
from scada.files.records import read_records
from scada.inspection import inspect
from tests.scada.files.test_records import SAME

ROWS = 600
NOISE = np.random.default_rng(3).normal(size=(4, ROWS))


def lagging(values, rows):
    return lfilter([1 / rows], [1, 1 / rows - 1], values - values[0]) + values[0]


WIND = (8 + 12 * lagging(np.append(0, NOISE[0, 1:]), 20)).clip(0.5)
POWER = 3000 * (WIND / 12).clip(0, 1) ** 3
AIR = 11 + 5 * np.sin(np.arange(ROWS) / 23)
HEAT = AIR + 30 + lagging(POWER, 8) / 100
EXPORT = pd.DataFrame(
    {
        "turbine": "K3",
        "time": pd.date_range("2022-06-14", periods=ROWS, freq="10min"),
        "Power": POWER,
        "Wind speed": WIND,
        "Ambient temp": AIR,
        "Gear oil temp": HEAT,
        "Stator temp": HEAT + 9,
    }
)


@pytest.fixture
def init(tmp_path):
    def init(frame, **others):
        for name, text in ({"export": frame.to_csv(index=False, float_format="%.3f")} | others).items():
            (tmp_path / f"{name}.csv").write_text(text)
        warnings = []
        return parse_farm(draft([tmp_path], Farm("f", {}), warnings.append).text), "\n".join(warnings)

    return init


def roles(farm):
    return {signal.role: name for name, signal in farm.signals.items() if signal.role}


def test_a_plain_export_needs_no_warning(init):
    farm, warnings = init(EXPORT)
    assert roles(farm) == {"power": "Power", "wind_speed": "Wind speed", "ambient_temperature": "Ambient temp"}
    assert (farm.owners, warnings) == ({"Gear oil temp": "gearbox", "Stator temp": "generator"}, "")


@pytest.mark.parametrize("impostor", [3000, 200 + 50 * NOISE[1], POWER.cumsum()], ids=["constant", "noise", "counter"])
def test_values_outrank_the_plainer_name(init, impostor):
    farm, _ = init(EXPORT.assign(**{"Power": impostor, "Power KQ": POWER}))
    assert roles(farm)["power"] == "Power KQ"
    assert "Power" not in farm.signals


@pytest.mark.parametrize(
    ("values", "said"),
    [(85, "is always 85"), (60 + 5 * NOISE[2], "jumps"), (HEAT / 50, "deviation"), (np.nan, "has no readings")],
    ids=["constant", "jagged", "small", "empty"],
)
def test_what_is_only_named_like_a_temperature_is_not_monitored(init, values, said):
    farm, warnings = init(EXPORT.assign(**{"Main bearing temp": values}))
    assert "Main bearing temp" not in farm.signals
    assert said in warnings


def test_what_is_not_named_a_temperature_must_behave_as_one(init):
    farm, warnings = init(
        EXPORT.assign(**{"Gen bearing DE": HEAT - 4, "Hydraulic": 180 + NOISE[1], "Trafo": POWER / 30})
    )
    assert farm.owners.keys() == {"Gear oil temp", "Stator temp", "Gen bearing DE"}
    assert "only its values say that it is a temperature: 'Gen bearing DE'" in warnings


def test_each_blades_pitch_is_kept_and_a_rate_is_not(init):
    pitch = (WIND - 8).clip(0) * 2
    farm, _ = init(EXPORT.assign(**{"Pitch V": NOISE[1], "Pitch A": pitch, "Pitch B": pitch + 0.1}))
    assert [farm.names[position] for position in farm.with_role("pitch")] == ["Pitch A", "Pitch B"]


def test_a_speeds_size_says_whose_it_is(init):
    farm, _ = init(EXPORT.assign(**{"Rot speed": WIND * 130, "Rotor speed 2": WIND * 1.2}))
    assert (roles(farm)["generator_speed"], roles(farm)["rotor_speed"]) == ("Rot speed", "Rotor speed 2")


@pytest.mark.parametrize(
    ("suffix", "convert", "unit", "plausible"),
    [
        (" (Fahrenheit)", lambda c: c * 1.8 + 32, "°F", (-22, 356)),
        ("_degF", lambda c: c * 1.8 + 32, "°F", (-22, 356)),
        ("", lambda c: c * 1.8 + 32, "°F", (-22, 356)),
        (" [degrees C]", lambda c: c, "°C", (-30, 180)),
        ("", lambda c: c + 273.15, "K", (243, 453)),
    ],
)
def test_a_scale_of_temperature_is_found_in_the_label_or_the_values(init, suffix, convert, unit, plausible):
    temperatures = EXPORT.filter(like="temp")
    farm, warnings = init(EXPORT.drop(columns=temperatures).join(convert(temperatures).add_suffix(suffix)))
    signal = farm.signals[f"Stator temp{suffix}"]
    assert (signal.unit, signal.range) == (unit, plausible)
    assert (f"the unit is {unit}" in warnings) == (not suffix)


def test_words_and_codes_for_no_reading_are_written(init, tmp_path):
    export = EXPORT.astype(object)
    export.loc[:400, "Stator temp"], export.loc[590, "Power"], export.loc[7, "Wind speed"] = (
        "Pt Created",
        "Shutdown",
        9999,
    )
    farm, _ = init(export)
    assert farm.files.missing == ("9999", "Pt Created", "Shutdown")
    warnings = []
    [(_, records)] = read_records([tmp_path], farm, warnings.append)
    assert (np.isnan(records.values).sum(), warnings) == (403, [])


def test_a_long_export_gives_power_a_range(init):
    month = pd.concat([EXPORT] * 8).assign(time=pd.date_range("2022-06-14", periods=8 * ROWS, freq="10min"))
    assert init(month)[0].signals["Power"].range == (-1500, 9000)
    assert init(EXPORT)[0].signals["Power"].range is None


def test_absent_roles_and_unplaced_temperatures_are_named(init):
    _, warnings = init(EXPORT.drop(columns=["Power", "Wind speed", "Ambient temp"]).assign(**{"XQ7 temp": HEAT}))
    assert all(f'role = "{role}"' in warnings for role in ("power", "wind_speed", "ambient_temperature"))
    assert "temperatures are not placed: 'XQ7 temp'" in warnings


@pytest.mark.parametrize("order", [["c1", "c2"], ["c2", "c1"]])
def test_time_and_turbine_are_found_by_their_content(init, order):
    both = pd.concat([EXPORT.assign(turbine=31), EXPORT.assign(turbine=32)]).assign(site=4)
    farm, _ = init(both.rename(columns={"turbine": "c1", "time": "c2"}).sort_values(order))
    assert farm.columns == Columns(turbine="c1", time="c2")


def test_a_file_of_descriptions_names_the_codes(init):
    coded = EXPORT.rename(columns={"Power": "a1_avg", "Stator temp": "a2_avg"}).assign(a2_max=HEAT + 12)
    described = (
        "Variable_name;Variable_long_name;Unit_long_name\na1;Active_power;kW\na2;Rotor_bearing_temperature;deg_C"
    )
    farm, _ = init(coded, description=described)
    assert (roles(farm)["power"], farm.owners) == ("a1_avg", {"Gear oil temp": "gearbox", "a2_avg": "main_bearing"})


def test_a_log_beside_the_records_is_passed_over(init):
    farm, warnings = init(EXPORT, alarms="On,Off,Code\n2022-06-14 03:12:47,2022-06-14 03:15:09,311")
    assert farm.columns.time == "time"
    assert "alarms.csv', which seems a log" in warnings


def test_values_that_need_a_setting_leave_the_names(init):
    farm, warnings = init(EXPORT[:50].assign(time=EXPORT.time.dt.strftime("01/02/2022 %H:%M")))
    assert roles(farm)["power"] == "Power"
    assert "date_order" in warnings


@pytest.mark.parametrize(
    "form", ["windows", "unit row", "two columns", "a file a turbine", "wide", "wide, two rows", "xlsx", "parquet"]
)
def test_the_signals_are_found_in_any_layout(tmp_path, form):
    for name, own in (SAME[form] if isinstance(SAME[form], dict) else {"a.csv": SAME[form]}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(own.encode() if isinstance(own, str) else own)
    assert [name.removesuffix(" (°C)") for name in farm_at_a_glance([tmp_path]).signals] == ["Oil temp", "Power"]


@pytest.mark.parametrize(("factor", "suspect"), [(1, False), (0.3, False), (0, False), (0.001, True), (1000, True)])
def test_check_suspects_a_power_that_changes_its_unit(init, tmp_path, factor, suspect):
    farm, _ = init(EXPORT.assign(Power=POWER * np.where(np.arange(ROWS) < 300, 1, factor)))
    [(_, records)] = read_records([tmp_path], farm)
    assert ("changes its unit" in str(inspect(records, farm).signals["Power"].suspect)) == suspect
