"""A power signal that wind and speed contradict, as when its unit changes from kW to MW.

All else is judged by the power. One that reads too low would stop all scoring, or make every part look hot.
A turbine that truly gives less, as with ice on its blades, runs no hotter for it, and its power is left in use.
"""

from math import isnan, nan

from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Count, Record, Table
from monitor.inputs.operation import PRODUCING_SHARE
from monitor.inputs.readings import Reading
from monitor.sensors.check import POWER_GAIN, SOUND, Review, Sensor, SensorHour, report
from monitor.sensors.limits import Limits
from scada.arrays import Floats

CONTRADICTED_H = 8
# Times the wind in which a turbine starts to produce.
_ENOUGH_WIND = 1.1
# Healthy power is within this factor of the expected one in nearly all hours, and in every run of several.
_FACTOR = 1.5
_LEAST_LOAD = 0.1
_UNIT_STEP = 1000
_HOT_K = 2.0


class PowerState(Record):
    wrong_h: Count  # contradicted hours since the last that agreed
    too_high: bool


@compiled
def check(state: PowerState, sensor: Sensor, compared: Review) -> None:
    if compared.calm:
        state.wrong_h = 0
    elif compared.telling:
        state.wrong_h = min(state.wrong_h + 1, CONTRADICTED_H)
        state.too_high = sensor.value > sensor.expected
    if state.wrong_h >= CONTRADICTED_H:
        report(sensor, POWER_GAIN, CONTRADICTED_H, False)
    if state.wrong_h > 0:
        sensor.in_doubt = True


@compiled
def compare(
    power: int,
    sensors: Table[Sensor],
    reading: Reading,
    meanings: Table[Meaning],
    limits: Table[Limits],
    hour: SensorHour,
) -> Review:
    """The hour is `calm` if it bears the power out, and `telling` also if it contradicts it."""
    rated = limits[power].running_above / PRODUCING_SHARE
    load = sensors[power].value / rated
    expected = sensors[power].expected / rated
    # Pitch holds the power back in curtailment, and also at rated power. In MW, that reads as a thousandth of it.
    held_back = hour.pitched and not abs(_UNIT_STEP * load - 1) < 0.5
    # With no speed to ask, a standstill is told by what it gives: no power, or a little less than none.
    moving = (load > 0 or load < -_LEAST_LOAD) and not reading.unchanged
    wrong = load <= PRODUCING_SHARE and not held_back and _should_produce(sensors, meanings, limits, moving)
    off = load > _FACTOR * expected or _FACTOR * load < expected
    agrees = load > PRODUCING_SHARE and not off
    if off and not isnan(expected) and max(load, expected) > _LEAST_LOAD and not (held_back and load < expected):
        # Once the power is masked, the parts are no longer expected from it, and cannot speak for it.
        may_be_true = PRODUCING_SHARE < load < expected and sensors[power].fault == SOUND and hour.warmth < _HOT_K
        wrong |= not may_be_true
        agrees = may_be_true and hour.warmth <= 0
    return Review(telling=wrong or agrees, calm=agrees, refuted=False)


@compiled
def warmth_of(sensors: Table[Sensor], expected: Floats, meanings: Table[Meaning], limits: Table[Limits]) -> float:
    total = 0.0
    parts = 0
    for signal in range(len(sensors)):
        residual = (sensors[signal].value - expected[signal]) / limits[signal].degree
        if meanings[signal].monitored and sensors[signal].in_use and not isnan(residual):
            total += residual
            parts += 1
    return total / parts if parts else nan


@compiled
def _should_produce(sensors: Table[Sensor], meanings: Table[Meaning], limits: Table[Limits], moving: bool) -> bool:
    windy = False
    for signal in range(len(sensors)):
        sensor = sensors[signal]
        running_above = limits[signal].running_above
        if sensor.in_use and meanings[signal].is_speed:
            if sensor.value <= running_above:
                return False
            moving |= sensor.value > running_above
        if sensor.in_use and meanings[signal].is_wind:
            windy |= sensor.value > _ENOUGH_WIND * running_above
    return moving and windy
