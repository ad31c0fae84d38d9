"""What looks like a sensor's fault on real turbines, and is none."""

import dataclasses

import numpy as np
import pytest

from monitor.base.meanings import meanings_of
from monitor.base.records import blank, table_of
from monitor.inputs.readings import Reading
from monitor.sensors.check import KINDS, Sensor, SensorHour
from monitor.sensors.masking import SensorState, check_sensors, checks_of
from tests.small_farm import FARM

NONE = np.zeros(len(FARM.signals), dtype=bool)
OIL = np.array(FARM.names) == "hydraulic_oil"


def hour(*, value=1.0, expected=1.0, absent=NONE, unchanged=NONE, withheld=False, turning=True):
    sensors = table_of(Sensor, value=NONE + value, expected=expected, checked=True, in_use=True, withheld=withheld)
    readings = table_of(Reading, absent=absent, unchanged=unchanged)
    return sensors, readings, SensorHour(steady=True, turning=turning, pitched=False, recent=True, warmth=0.0)


def calibrated(model, part, **changes):
    changed = dataclasses.replace(getattr(model.calibration, part), **changes)
    return dataclasses.replace(model.calibration, **{part: changed})


def named(calibration, hours):
    states, found = blank(SensorState, len(FARM.signals)), set()
    meanings, checks = meanings_of(FARM), checks_of(FARM, calibration)
    for sensors, readings, own in hours:
        check_sensors(states, sensors, readings, meanings, checks, 0, own, 0)
        found |= {(FARM.names[s], KINDS[sensors[s].found].name) for s in np.flatnonzero(sensors["named"])}
    return found


@pytest.mark.parametrize(("turning", "dead"), [(False, ["ambient"]), (True, ["ambient", "generator_speed"])])
def test_a_speed_may_be_absent_at_a_standstill(model, turning, dead):
    absent = FARM.has_role("generator_speed", "ambient_temperature")
    hours = [hour(absent=absent, turning=turning) for _ in range(12)]
    assert named(model.calibration, hours) == {(signal, "dead") for signal in dead}


@pytest.mark.parametrize(("degrees", "stuck"), [(3, set()), (8, {("pitch", "stuck")})])
def test_blades_may_rest_on_their_stop_until_they_are_clearly_due_to_turn(model, degrees, stuck):
    calibration = calibrated(model, "sensors", flat_span=NONE + 2.0)
    pitch = FARM.has_role("pitch")
    hours = [hour(unchanged=pitch, expected=1 + pitch * rise) for rise in np.linspace(0, degrees, 12)]
    assert named(calibration, hours) == stuck


@pytest.mark.parametrize(("hours", "stuck"), [(6, set()), (12, {("hydraulic_oil", "stuck")})])
def test_a_thermostat_may_hold_a_temperature_for_some_hours_against_the_model(model, hours, stuck):
    held = [hour(unchanged=OIL, expected=1 + OIL * min(2 * number, 7)) for number in range(hours)]
    assert named(model.calibration, held) == stuck


@pytest.mark.parametrize(("after", "stuck"), [(2.0, set()), (1.0, {("hydraulic_oil", "stuck")})])
def test_a_reading_that_has_moved_during_a_gap_is_not_stuck(model, after, stuck):
    flat = [hour(unchanged=OIL, value=np.where(OIL, value, 1)) for value in [1.0] * 15 + [after] * 15]
    assert named(model.calibration, flat) == stuck


@pytest.mark.parametrize(
    ("in_alarm", "kelvin", "drifted"),
    [([], 10.5, True), (["generator"], 10.5, False), (["generator"], 13, True), (list(FARM.components), 15, True)],
)
def test_a_part_in_alarm_does_not_make_the_ambient_sensor_seem_to_drift(model, in_alarm, kelvin, drifted):
    calibration = calibrated(model, "residuals", wander=np.full_like(model.calibration.residuals.wander, 2))
    withheld = NONE.copy()
    withheld[[signal for name in in_alarm for signal in FARM.components[name]]] = True
    errors = np.minimum(np.arange(900) / 20, kelvin)
    ambient = FARM.has_role("ambient_temperature")
    hours = (hour(withheld=withheld, expected=1 + ambient * error) for error in errors)
    assert (("ambient", "drift") in named(calibration, hours)) == drifted
