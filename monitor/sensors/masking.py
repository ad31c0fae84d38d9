"""Runs the sensor checks, masks a sensor that they find faulty, and unmasks the sensor when it is well again."""

from typing import NamedTuple

import numpy as np

from models.calibration import Calibration
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Count, Record, Table, reset
from monitor.inputs.readings import NO_SIGNAL, Reading
from monitor.sensors.check import (
    DEAD,
    KINDS,
    NOT_TO_BLAME,
    POWER_GAIN,
    SOUND,
    SWAPPED,
    UNKNOWN_KIND,
    WELL_AGAIN,
    Review,
    Sensor,
    SensorHour,
    is_shift,
)
from monitor.sensors.checks import flatline, noise, out_of_range, outliers, power, shift, swap
from monitor.sensors.limits import Limits, limits_of
from scada.arrays import Flags
from scada.farm import Farm
from scada.times import HOUR

_CALM_H = np.array([kind.calm_h for kind in KINDS])
_NO_POWER = -1


class SensorState(Record):
    """One signal's mask, and what each check remembers of the signal."""

    fault: Count  # the kind of fault for which the signal is masked, or `SOUND`
    since: int  # when the fault began
    calm_h: Count  # the hours since the fault last showed, counting only those that could have shown it
    out_of_range: out_of_range.OutOfRangeState
    flatline: flatline.FlatlineState
    noise: noise.NoiseState
    outliers: outliers.OutliersState
    power: power.PowerState
    shift: shift.ShiftState
    swap: swap.SwapState


class Checks(NamedTuple):
    """What the checks know of a farm."""

    limits: Table[Table[Limits]]  # [turbines trained on, signals]
    twins: Flags  # [signals, signals], the pairs that read nearly the same, as a generator's phases do
    power: int  # the power signal that is compared with wind and speed, or `_NO_POWER`
    published: bool  # the expected values come from a published method


def checks_of(farm: Farm, calibration: Calibration) -> Checks:
    powers = [signal for signal in farm.with_role("power") if calibration.envelope.known[signal]]
    return Checks(
        limits=limits_of(farm, calibration),
        twins=np.array(calibration.sensors.twins, order="C"),
        power=powers[0] if powers else _NO_POWER,
        published=bool(calibration.residuals.published[0]),
    )


@compiled
def check_sensors(
    states: Table[SensorState],
    sensors: Table[Sensor],
    readings: Table[Reading],
    meanings: Table[Meaning],
    checks: Checks,
    trained_as: int,
    hour: SensorHour,
    time: int,
) -> bool:
    """Checks a turbine's sensors in one hour. Returns whether any sensor was `named`, or has `recovered`."""
    limits = checks.limits[trained_as]
    silent = True
    for reading in readings:
        silent &= reading.absent
    if silent:  # a turbine with no reading at all says nothing about any one sensor
        return False

    # The order of the checks matters: if several find a fault in the same hour, the first check names the fault.
    curtailed = flatline.is_curtailed(sensors, meanings, limits, hour)
    of_power = Review(telling=False, calm=False, refuted=False)
    for signal in range(len(sensors)):
        state, sensor, reading, meaning = states[signal], sensors[signal], readings[signal], meanings[signal]
        if not sensor.checked:
            state.flatline.absent_h = 0
            continue
        out_of_range.check(state.out_of_range, sensor, reading, meaning)
        flatline.check(state.flatline, sensor, reading, meaning, limits[signal], hour, curtailed)
        noise.check(state.noise, sensor, reading, limits[signal], hour)
        outliers.check(state.outliers, sensor, reading, limits[signal], hour)
        if signal == checks.power:
            of_power = power.compare(signal, sensors, reading, meanings, limits, hour)
            power.check(state.power, sensor, of_power)
    swaps: Table[swap.SwapState] = states["swap"]  # type: ignore[assignment]
    swap.check(swaps, sensors, readings, meanings, limits, time, checks.published)
    shift.check(states["shift"], sensors, readings, meanings, limits, checks.twins, hour)  # type: ignore[arg-type]

    news = False
    for signal in range(len(sensors)):
        state, sensor, reading, meaning = states[signal], sensors[signal], readings[signal], meanings[signal]
        if not sensor.checked:
            continue
        if sensor.found != SOUND and (sensor.fault == SOUND or sensor.corrects):
            _mask(state, sensor, time)
        if state.fault == SWAPPED:
            _review(state, sensor, swap.review(swaps, signal))
        elif sensor.fault != SOUND and not reading.absent:
            if state.fault == POWER_GAIN:
                review = of_power
            elif is_shift(state.fault):
                review = shift.review(state.shift, sensor, reading, meaning, limits[signal], checks.published)
            else:  # only an hour of turning can clear a fault, but a dead sensor shows life at a standstill too
                review = Review(telling=hour.turning or state.fault == DEAD, calm=sensor.found == SOUND, refuted=False)
            _review(state, sensor, review)
        if state.fault != SWAPPED:
            sensor.in_doubt = state.fault == SOUND and (sensor.in_doubt or shift.is_suspected(state.shift, meaning))
        news |= sensor.named or sensor.recovered > 0
    return news


@compiled
def source_of(states: Table[SensorState], sensors: Table[Sensor], signal: int) -> int:
    """Returns the signal whose column holds this signal's true reading in this hour.

    That is the signal itself if its sensor is sound, and its partner if the two are swapped. Otherwise the result is
    `NO_SIGNAL`.
    """
    if states[signal].fault != SWAPPED:
        return signal if states[signal].fault == SOUND else NO_SIGNAL
    other = swap.partner_of(states["swap"], signal)  # type: ignore[arg-type]
    is_sound = other != NO_SIGNAL and sensors[signal].checked and sensors[other].found in (SOUND, SWAPPED)
    return other if is_sound else NO_SIGNAL


@compiled
def is_pitched(sensors: Table[Sensor], limits: Table[Limits], hidden: Flags) -> bool:
    for signal in range(len(sensors)):
        if not hidden[signal] and sensors[signal].value > limits[signal].pitched_above:
            return True
    return False


@compiled
def _mask(state: SensorState, sensor: Sensor, time: int) -> None:
    if state.fault == SOUND:
        state.since = time - (sensor.lasted_h - 1) * HOUR
    state.fault = sensor.found
    state.calm_h = 0
    sensor.named = True


@compiled
def _review(state: SensorState, sensor: Sensor, review: Review) -> None:
    """Counts a masked signal's calm hours, and unmasks the signal once it has recovered."""
    if state.fault >= len(_CALM_H):
        sensor.recovered = UNKNOWN_KIND
    elif review.telling and review.refuted:
        sensor.recovered = NOT_TO_BLAME
    elif review.telling:
        state.calm_h = state.calm_h + 1 if review.calm else 0
        if state.calm_h >= _CALM_H[state.fault]:
            sensor.recovered = WELL_AGAIN
    if sensor.recovered:
        state.fault = SOUND
        state.shift.error = 0.0


def with_swapped(states: Table[SensorState], signals: Flags) -> Flags:
    """Returns the `signals` [signals], and those that are swapped with one of them."""
    pairs = np.where(states["fault"] == SWAPPED, states["swap"]["pair"], 0)
    return signals | ((pairs > 0) & np.isin(pairs, pairs[signals]))


def release(states: Table[SensorState], signals: Flags, farm: Farm) -> None:
    """Unmasks these signals and starts their checks afresh, after a repair or on a person's word."""
    # A warm part keeps its usual residual, so that heat which outlasts a repair is not taken for a new shift.
    usual = np.where(farm.monitored, np.maximum(states["shift"]["usual"], 0), 0.0)
    reset(states, SensorState, signals)
    states["shift"]["usual"][signals] = usual[signals]
