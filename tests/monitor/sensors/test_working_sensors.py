"""What looks like a sensor's fault on real turbines, and is none."""

import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace

from monitor.inputs.readings import Readings
from monitor.sensors.check import SensorHour
from monitor.sensors.checks.flatline import Flatline
from monitor.sensors.checks.shift import Shift
from tests.small_farm import FARM

NONE = np.zeros((1, len(FARM.signals)), dtype=bool)
YES, NO = np.array([[True]]), np.array([[False]])
HOUR = SensorHour(
    time=np.array([0]),
    trained_as=np.array([0]),
    readings=Readings(*[NONE] * len(Readings.__struct_fields__)),
    values=NONE + 1.0,
    expected=NONE + 1.0,
    checked=~NONE,
    withheld=NONE,
    fault=np.full(NONE.shape, b""),
    steady=YES,
    turning=YES,
    pitched=NO,
    recent=YES,
)


def calibrated(model, part, **changes):
    changed = dataclasses.replace(getattr(model.calibration, part), **changes)
    return dataclasses.replace(model.calibration, **{part: changed})


def named(check, hours):
    state, found = check.state_type.blank(signals=len(FARM.signals), components=len(FARM.components)), set()
    for hour in hours:
        check.follow(state, hour)
        found |= {(FARM.names[s], own.kind) for own in check.judge(state, hour) for s in np.flatnonzero(own.signals)}
    return found


@pytest.mark.parametrize(("turning", "dead"), [(NO, ["ambient"]), (YES, ["ambient", "generator_speed"])])
def test_a_speed_may_be_absent_at_a_standstill(model, turning, dead):
    absent = NONE | FARM.has_role("generator_speed", "ambient_temperature")
    hour = replace(HOUR, readings=replace(HOUR.readings, absent=absent), turning=turning)
    assert named(Flatline(FARM, model.calibration), [hour] * 12) == {(signal, "dead") for signal in dead}


@pytest.mark.parametrize(("degrees", "stuck"), [(3, set()), (8, {("pitch", "stuck")})])
def test_blades_may_rest_on_their_stop_until_they_are_clearly_due_to_turn(model, degrees, stuck):
    calibration = calibrated(model, "sensors", flat_span=NONE[0] + 2.0)
    pitch = NONE | FARM.has_role("pitch")
    resting = replace(HOUR, readings=replace(HOUR.readings, flat=pitch))
    hours = [replace(resting, expected=HOUR.expected + pitch * rise) for rise in np.linspace(0, degrees, 12)]
    assert named(Flatline(FARM, calibration), hours) == stuck


@pytest.mark.parametrize(
    ("in_alarm", "kelvin", "drifted"),
    [([], 10.5, True), (["generator"], 10.5, False), (["generator"], 13, True), (list(FARM.components), 15, True)],
)
def test_a_part_in_alarm_does_not_make_the_ambient_sensor_seem_to_drift(model, in_alarm, kelvin, drifted):
    calibration = calibrated(model, "residuals", wander=np.full_like(model.calibration.residuals.wander, 2))
    withheld = NONE.copy()
    withheld[0, [signal for name in in_alarm for signal in FARM.components[name]]] = True
    errors = np.minimum(np.arange(900) / 20, kelvin)
    ambient = FARM.has_role("ambient_temperature")
    hours = [replace(HOUR, withheld=withheld, expected=HOUR.expected + ambient * error) for error in errors]
    assert (("ambient", "drift") in named(Shift(FARM, calibration), hours)) == drifted
