"""A sensor that is off against the model: by a *jump*, a *gain* or a *drift*, each of which may prove to be another.

A monitored signal that reads *warm* is blamed on its sensor only for what heat cannot do: rise by
many degrees between two records, or between two scored hours while its twins stay put. A slow
rise fits a real fault as well, and is left to raise its alarm. Power, speeds and pitch are not
judged here: curtailment and storm control shift them for days, and all else is judged by them.
"""

from math import isnan, nan, sqrt

import numpy as np

from monitor.base.arithmetic import larger, weight_of
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning, lone
from monitor.base.records import Record, Table
from monitor.inputs.readings import Reading
from monitor.normal.line_fit import LineSums, add_point, clear_points, fit_line
from monitor.sensors.check import DRIFT, GAIN, JUMP, Review, Sensor, SensorHour, is_shift, report
from monitor.sensors.limits import Limits
from scada.arrays import Flags, Floats

CONFIRM_H = 6
GAIN_AFTER_H = 48
_WEIGHT = weight_of(12)
_DRIFT_WEIGHT = weight_of(48)
_DRIFT_WANDERS = 5
_LEAST_HEARD = 0.5  # an ambient sensor that drifts cold makes every part look warm, and must still be named
_KEPT = 0.6
_APART = 0.3
_GONE = 0.35
_BY_LOAD_AFTER_H = 12
_BY_GUSTS = 0.6


class ShiftState(Record):
    last_residual: float = nan  # in the last steady hour
    usual: float  # running mean of the residual, held while a shift is in question
    drift: float  # a slower one
    error: float  # the size of a suspected or named shift; 0 for none
    fit: LineSums  # of the shift against the expected value
    recent: float  # running mean of the shift


@compiled
def check(
    states: Table[ShiftState],
    sensors: Table[Sensor],
    readings: Table[Reading],
    meanings: Table[Meaning],
    limits: Table[Limits],
    twins: Flags,
    hour: SensorHour,
) -> None:
    """All of a turbine's signals together, since each is a witness for the others. `twins` is [signals, signals]."""
    for signal in range(len(states)):
        if sensors[signal].in_use:
            _notice_step(states[signal], readings[signal], limits[signal])
    if not hour.steady:
        return
    if hour.recent:
        _notice_leaps(states, sensors, meanings, limits, twins)
    for signal in range(len(states)):
        _follow(states[signal], sensors[signal])
        if _has_proved_a_gain(states[signal], sensors[signal], limits[signal]):
            report(sensors[signal], GAIN, 1, sensors[signal].fault != GAIN)
    # Before a suspicion is dropped below: that signal's drift has not followed this hour.
    drifted = _worst_drift(states, sensors, meanings, limits)
    _confirm_jumps(states, sensors, meanings, limits)
    if drifted < len(states):
        _name_drift(states, meanings, drifted)
        report(sensors[drifted], DRIFT, 1, False)


@compiled
def is_suspected(state: ShiftState, meaning: Meaning) -> bool:
    return state.error > 0 if meaning.monitored else state.error != 0


@compiled
def review(
    state: ShiftState, sensor: Sensor, reading: Reading, meaning: Meaning, limits: Limits, published: bool
) -> Review:
    """A `published` method's own errors follow the load too, so that says nothing of the sensor."""
    refuted = _swings_with_gusts(state, reading)
    if meaning.monitored and state.error > 0:
        refuted |= _is_outgrown(state, sensor, limits) or (not published and _follows_load(state, sensor, limits))
    calm = state.error == 0 or state.recent / state.error < _GONE
    return Review(telling=not isnan(sensor.expected), calm=calm, refuted=refuted)


@compiled
def _notice_step(state: ShiftState, reading: Reading, limits: Limits) -> None:
    """Suspect a jump, in any hour. A step back, as after a spike, ends the suspicion."""
    if abs(reading.step) > limits.step:
        if state.error == 0:
            _suspect(state, reading.step)
        elif state.error * reading.step < 0:
            state.error = 0.0
    if _swings_with_gusts(state, reading):
        state.error = 0.0


@compiled
def _notice_leaps(
    states: Table[ShiftState], sensors: Table[Sensor], meanings: Table[Meaning], limits: Table[Limits], twins: Flags
) -> None:
    """Suspect a jump since the last steady hour."""
    leaps = _residuals_in_use(sensors)
    for signal in range(len(states)):
        leaps[signal] -= states[signal].last_residual
    for signal in range(len(states)):
        leap = lone(leaps, signal, meanings)
        if not (abs(leap) > limits[signal].leap and states[signal].error == 0):
            continue
        witnesses = 0
        for twin in range(len(states)):
            witnesses += twins[signal, twin] and _is_judged_in_use(sensors[twin])
        if leap < 0 or witnesses >= 2 or not meanings[signal].monitored:  # none of these is like heat
            _suspect(states[signal], leap)


@compiled
def _follow(state: ShiftState, sensor: Sensor) -> None:
    residual = sensor.value - sensor.expected if sensor.checked else nan
    state.last_residual = residual
    if isnan(residual):
        return
    shift = residual - state.usual
    if sensor.in_use and state.error == 0:
        state.usual += _WEIGHT * shift
        state.drift += _DRIFT_WEIGHT * (residual - state.drift)
    elif sensor.in_use or is_shift(sensor.fault):
        add_point(state.fit, sensor.expected, shift)
        state.recent += _WEIGHT * (shift - state.recent)


@compiled
def _confirm_jumps(
    states: Table[ShiftState], sensors: Table[Sensor], meanings: Table[Meaning], limits: Table[Limits]
) -> None:
    # A context sensor that jumps moves the expected value of the others, but by less.
    context = len(states)
    greatest = 0.0
    for signal in range(len(states)):
        if not meanings[signal].monitored and _is_due(states[signal], sensors[signal]):
            size = abs(_kept_jump(signal, states, sensors, meanings, limits[signal])) / limits[signal].jump
            if size > greatest:
                context = signal
                greatest = size
    for signal in range(len(states)):
        if _is_due(states[signal], sensors[signal]):
            to_blame = context == signal or context == len(states)
            states[signal].error = _kept_jump(signal, states, sensors, meanings, limits[signal]) if to_blame else 0.0
            if states[signal].error != 0:
                report(sensors[signal], JUMP, CONFIRM_H, False)


@compiled
def _is_due(state: ShiftState, sensor: Sensor) -> bool:
    return state.error != 0 and state.fit.points >= CONFIRM_H and _is_judged_in_use(sensor)


@compiled
def _kept_jump(
    signal: int, states: Table[ShiftState], sensors: Table[Sensor], meanings: Table[Meaning], limits: Limits
) -> float:
    """The size of a suspected jump that has lasted, or 0."""
    mean = states[signal].fit.y / states[signal].fit.points
    kept = mean / states[signal].error
    if kept <= _KEPT or abs(mean) <= limits.least_kept:
        return 0.0
    if not meanings[signal].monitored:
        return mean
    # After a gap a part can be cooler than expected, which fades within hours.
    if mean < 0 and (states[signal].last_residual - states[signal].usual) / states[signal].error <= _KEPT:
        return 0.0
    # Heat goes on rising after its first ten minutes; a sensor's offset is all there at once.
    if mean > 0 and kept >= 1.6:
        return 0.0
    # A part that has cooled to its normal has no broken sensor, nor has one whose sensors all read alike.
    residuals = _residuals_in_use(sensors)
    apart = -lone(residuals, signal, meanings)
    if mean > 0:
        for other in range(len(states)):
            residuals[other] -= states[other].drift
        apart = larger(-apart, lone(residuals, signal, meanings))
    return mean if apart > _APART * limits.jump else 0.0


@compiled
def _worst_drift(
    states: Table[ShiftState], sensors: Table[Sensor], meanings: Table[Meaning], limits: Table[Limits]
) -> int:
    """The signal that has drifted furthest beyond its limit; the number of signals if none has."""
    drifts = np.empty(len(states))
    monitored = heard = 0
    for signal in range(len(states)):
        drifts[signal] = states[signal].drift if sensors[signal].in_use else nan
        monitored += meanings[signal].monitored
        heard += meanings[signal].monitored and not sensors[signal].withheld
    worst = len(states)
    greatest = 1.0
    for signal in range(len(states)):
        if states[signal].error != 0 or not _is_judged_in_use(sensors[signal]):
            continue
        if meanings[signal].monitored:
            drift = -lone(drifts, signal, meanings)  # only towards cold
            wander = limits[signal].wander
        else:
            drift = abs(drifts[signal])
            # The parts witness for the context, whose expected value wanders more when fewer are heard.
            wander = limits[signal].wander / sqrt(max(heard / monitored, _LEAST_HEARD))
        size = drift / max(limits[signal].least_drift, _DRIFT_WANDERS * wander)
        if size > greatest:
            worst = signal
            greatest = size
    return worst


@compiled
def _name_drift(states: Table[ShiftState], meanings: Table[Meaning], drifted: int) -> None:
    _suspect(states[drifted], states[drifted].drift)
    for signal in range(len(states)):
        # The other context signals were judged by the one that drifted.
        if signal == drifted or not (meanings[signal].monitored or meanings[drifted].monitored):
            states[signal].usual = 0.0
            states[signal].drift = 0.0


@compiled
def _has_proved_a_gain(state: ShiftState, sensor: Sensor, limits: Limits) -> bool:
    """Whether a named shift grows with the reading, as a proportional error would."""
    if not is_shift(sensor.fault) or state.fit.points != GAIN_AFTER_H or isnan(sensor.value - sensor.expected):
        return False
    return 0.5 < _proportional_share(state, limits) < 2


@compiled
def _follows_load(state: ShiftState, sensor: Sensor, limits: Limits) -> bool:
    """Warm by far more on a hard day than a wrong gain would make it, and hardly at all in this hour."""
    gone = sensor.value - sensor.expected - state.usual < _GONE * state.error
    return gone and state.fit.points >= _BY_LOAD_AFTER_H and _proportional_share(state, limits) > 2.5


@compiled
def _proportional_share(state: ShiftState, limits: Limits) -> float:
    """The shift that its slope by the expected value implies, over the shift itself: 1 for a wrong gain."""
    _, slope = fit_line(state.fit, max(state.fit.points, 1.0) * limits.degree * limits.degree)
    return slope * state.fit.x / state.fit.y


@compiled
def _is_outgrown(state: ShiftState, sensor: Sensor, limits: Limits) -> bool:
    """Warmer than the offset or gain that was named can explain: this may be heat after all."""
    mean_expected = state.fit.x / max(state.fit.points, 1.0)
    by_gain = state.error * sensor.expected / max(mean_expected, limits.jump)
    return state.recent > larger(state.error, by_gain) + limits.jump


@compiled
def _swings_with_gusts(state: ShiftState, reading: Reading) -> bool:
    """From record to record, by so much that the load explains most of a warm shift."""
    return state.error > 0 and reading.by_load > _BY_GUSTS * state.error


@compiled
def _is_judged_in_use(sensor: Sensor) -> bool:
    return sensor.in_use and not isnan(sensor.value - sensor.expected)


@compiled
def _residuals_in_use(sensors: Table[Sensor]) -> Floats:
    residuals = np.empty(len(sensors))
    for signal in range(len(sensors)):
        residuals[signal] = sensors[signal].value - sensors[signal].expected if sensors[signal].in_use else nan
    return residuals


@compiled
def _suspect(state: ShiftState, size: float) -> None:
    state.error = size
    state.recent = size
    clear_points(state.fit)
