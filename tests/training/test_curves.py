"""The power curves that training learns."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from models.bundle import load_model
from monitor.engine.monitor import Monitor
from monitor.production.curves import WINDS
from scada.farm import parse_farm
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import RATED_KW, START, Fault, simulate
from scada.times import DAY
from tests.books import account, farm_with, on
from tests.small_farm import FARM, FARM_TEXT, SPLIT, changed
from training.curves.learn import learn_curves

TRUE_KW = RATED_KW * np.clip((WINDS**3 - 3.5**3) / (12**3 - 3.5**3), 0, 1)


def curves_of(model, records, farm=FARM):
    hours = {name: resample(own, farm) for name, own in records.items()}
    return learn_curves(hours, farm, Notes(), model.calibration.envelope)


@pytest.fixture(scope="module")
def year(simulated):
    return {name: simulated[name].between(None, SPLIT) for name in ("S01", "S02", "S03")}


def test_the_curve_is_the_turbines_own_and_is_stored_with_the_model(model, model_folder):
    curves = load_model(model_folder).calibration.curves
    assert curves.learned.tolist() == [True, True, True, False]
    assert np.array_equal(curves.power, model.calibration.curves.power)
    off = np.abs(curves.power - TRUE_KW) / RATED_KW
    assert off.max() < 0.05
    assert off[:, np.abs(WINDS - 12) > 1].max() < 0.015


def test_stops_caps_ice_and_poor_months_are_not_learned(model):
    faults = [
        Fault("S01", "ice", ("power",), 0, 60, "Ice", 0.3),
        Fault("S01", "stop", ("power",), 70, 110, "Stop"),
        Fault("S01", "cap", ("power",), 120, 200, "Cap", 1500),
        Fault("S01", "underperformance", ("power",), 240, 300, "Yaw", 0.08),
    ]
    curves = curves_of(model, simulate(3, 365, faults, seed=1))
    assert np.abs(curves.power[0] - model.calibration.curves.power[0]).max() < 0.015 * RATED_KW


def test_cold_air_carries_more_power(model, year):
    def in_real_air(records):
        kelvin = records.values[:, [FARM.position("ambient")]] + 273.15
        return changed(records, ["wind_speed"], lambda wind, _: wind * (kelvin / 284) ** (1 / 3), START)

    curves = curves_of(model, {name: in_real_air(own) for name, own in year.items()})
    # The simulation knows no density, so its own curves need a correction that these do not.
    assert np.abs(curves.per_kelvin).max() < 0.2 * model.calibration.curves.per_kelvin.min()


def test_a_turbine_that_never_met_strong_wind_reaches_rated_power_like_the_others(model, year):
    light = year["S01"].values[:, FARM.position("wind_speed")] < 9
    curves = curves_of(model, year | {"S01": Records(year["S01"].time[light], year["S01"].values[light])})
    assert curves.power[0, -1] == pytest.approx(RATED_KW, rel=0.01)


def test_a_week_is_too_little(model, year):
    week = {name: own.between(None, START + 7 * DAY) for name, own in year.items()}
    assert curves_of(model, week) is None
    assert curves_of(model, year | {"S02": week["S02"]}).learned.tolist() == [True, False, True, False]


@pytest.mark.parametrize(("unit", "size"), [("MW", 1e-3), ("W", 1e3), ("", 1e-3), ("", 1e3)])
def test_energy_is_in_mwh_whatever_the_unit_of_the_power(model, year, unit, size):
    def scaled(records):
        return {name: changed(own, ["power"], lambda power, _: power * size, START) for name, own in records.items()}

    factors = np.where(FARM.has_role("power"), size, 1)
    envelope = model.calibration.envelope
    envelope = replace(envelope, bounds=envelope.bounds * factors, running_above=envelope.running_above * factors)
    other = replace(
        model,
        farm_text=FARM_TEXT.replace('unit = "kW"', f'unit = "{unit}"'),
        calibration=replace(model.calibration, envelope=envelope),
    )
    other = replace(other, calibration=replace(other.calibration, curves=curves_of(other, scaled(year), other.farm)))
    records = {name: own.between(None, on(380)) for name, own in farm_with().items()}
    found, plain = account(other, scaled(records)), account(model, records)
    assert (found.produced_mwh, found.lost_mwh.total) == pytest.approx((plain.produced_mwh, plain.lost_mwh.total), 0.01)


def test_a_model_without_curves_says_why(model, year):
    assert Monitor.of([model]).no_production is None
    bare = replace(model, calibration=replace(model.calibration, curves=None))
    earlier = replace(bare, training=msgspec.structs.replace(model.training, days_met=None))
    assert "earlier release" in Monitor.of([earlier]).no_production
    assert "180 hours" in Monitor.of([bare]).no_production
    for role in ("power", "wind_speed"):
        text = FARM_TEXT.replace(f'role = "{role}"\n', "")
        assert curves_of(model, year, parse_farm(text)) is None
        assert f'role = "{role}"' in Monitor.of([replace(bare, farm_text=text)]).no_production
