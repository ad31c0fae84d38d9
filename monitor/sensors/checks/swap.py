"""Two temperature sensors whose wires are *swapped*, so that each signal reads what is expected of the other.

Heat never cools another sensor. So a pair is only named if one signal has fallen by just as much as the other has
risen, and by as much as lay between them. Less proof is asked if the two readings were seen to change places from one
record to the next. The alarms then read a named pair crosswise, so that a swap hides no real heat.
"""

from math import isnan, nan, sqrt
from typing import NamedTuple

from monitor.base.arithmetic import weight_of, within
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Count, Record, Single, Table, Whole
from monitor.inputs.readings import LEAST_APART_K, NO_SIGNAL, Reading
from monitor.sensors.check import SOUND, SWAPPED, Review, Sensor, is_shift, report
from monitor.sensors.limits import Limits
from scada.times import HOUR

# Evidence is the logarithm of how much better a swap explains a signal's readings than no swap. Errors of the model
# last for hours, so one hour counts for no more than `_OF_AN_HOUR`, and a pair is named before a jump would be.
_OF_AN_HOUR = 5.0
_PROOF = 5 * _OF_AN_HOUR
_LEAST_TO_SUSPECT = 0.3  # evidence that each signal must give in the hour in which a suspicion begins
_AGAINST_AN_EXCHANGE = -3 * _OF_AN_HOUR  # evidence at which an exchange that was seen is put down to chance
_STILL_SWAPPED = _PROOF - _OF_AN_HOUR / 2  # evidence that one signal of a named pair must keep, or the alarms wait
_AFTER_AN_EXCHANGE_H = 4  # judged hours that must bear out an exchange
# A signal's error is taken to have this many times the variance that it has lately shown. Heat under load, and a
# model's worst errors, come in a few hours that lie far beyond the average one.
_ROOM_TO_STRAY = 2
# Shares of the distance between the two signals, by which they may miss each other's expected values from hour to hour.
_MISS_TO_NAME = 0.25
_MISS_TO_WAIT = 0.35  # the alarms wait for the verdict on a pair that fits so closely
_MISS_TO_SUSPECT = 0.5
_SUSPECTED_FOR_H = 72  # a pair that is not proved by then is dropped
_USUAL_WEIGHT = weight_of(48)
_RECENT_WEIGHT = weight_of(6)


class SwapState(Record):
    usual: Single  # running mean of the residual, held while the signal is one of a pair
    strayed: Single  # running mean of the squared residual above `usual`, held likewise
    recent: Single  # a faster running mean of the residual above `usual`, which is never held
    # The hour in which the pair was first suspected, counted from 1970; 0 for none. Both signals have it, which is how
    # they find each other under a model that lists the signals in another order.
    pair: Whole
    exchanged: bool  # the two readings changed places between two records
    named: bool  # an alert has named the pair
    hours: Count  # the hours since then in which both signals had an expected value
    evidence: Single
    # Sums of squares over those hours: of how far the signal missed the other's expected value, and of the distance
    # between the two signals.
    missed: Single
    distance: Single


class _Move(NamedTuple):
    """Two signals in one hour."""

    distance: float  # by which a swap would shift the first up, and the second down
    first: float  # their shifts from what is usual for them
    second: float
    first_evidence: float
    second_evidence: float


@compiled
def check(
    states: Table[SwapState],
    sensors: Table[Sensor],
    readings: Table[Reading],
    meanings: Table[Meaning],
    limits: Table[Limits],
    time: int,
    published: bool,
) -> None:
    """Takes one hour of all of a turbine's signals. At most one new pair is suspected in an hour.

    A `published` method may expect one temperature from the reading of another, so that heat on one sensor makes the
    other look cold. Under such a method, only an exchange that was seen in the readings makes a pair suspect.
    """
    if not _notice_exchange(states, sensors, readings, time) and not published:
        _notice_crossing(states, sensors, meanings, limits, time)
    for signal in range(len(states)):
        state, sensor = states[signal], sensors[signal]
        other = partner_of(states, signal)
        shift = _shift(state, sensor)
        if not isnan(shift):
            state.recent += _RECENT_WEIGHT * (shift - state.recent)
        if other == NO_SIGNAL:
            state.pair = 0
            if sensor.in_use and not isnan(shift):
                state.usual += _USUAL_WEIGHT * shift
                state.strayed += _USUAL_WEIGHT * (shift * shift - state.strayed)
        elif other > signal:
            move = _move_of(states, sensors, meanings, limits, signal, other)
            is_judged = not isnan(move.distance + move.first + move.second)
            if is_judged:
                _weigh(state, move.first, move.distance, move.first_evidence)
                _weigh(states[other], move.second, -move.distance, move.second_evidence)
            if sensor.fault != SWAPPED or sensors[other].fault != SWAPPED:
                _judge(states, sensors, limits, signal, other, time)
            elif readings[signal].exchanged_with == other or readings[other].exchanged_with == signal:
                state.evidence = states[other].evidence = -_PROOF  # they were seen to change back
            elif not is_judged or max(state.evidence, states[other].evidence) < _STILL_SWAPPED:
                # The wires may be back in place, and a crosswise reading would then look like heat.
                sensor.in_doubt = sensors[other].in_doubt = True


@compiled
def review(states: Table[SwapState], signal: int) -> Review:
    """Whether a named swap is over. Both signals of a pair get the same verdict."""
    other = partner_of(states, signal)
    if other == NO_SIGNAL:  # a new model lacks the other signal
        return Review(telling=True, calm=True, refuted=False)
    first, second = states[signal], states[other]
    # Heat on one sensor also speaks against a swap. So if the exchange was seen, both signals must deny it.
    if first.exchanged:
        disproved = max(first.evidence, second.evidence) <= 0
    else:
        disproved = min(first.evidence, second.evidence) <= -_PROOF
    return Review(telling=True, calm=disproved, refuted=False)


@compiled
def partner_of(states: Table[SwapState], signal: int) -> int:
    if states[signal].pair:
        for other in range(len(states)):
            if other != signal and states[other].pair == states[signal].pair:
                return other
    return NO_SIGNAL


@compiled
def _notice_exchange(states: Table[SwapState], sensors: Table[Sensor], readings: Table[Reading], time: int) -> bool:
    for signal in range(len(states)):
        other = readings[signal].exchanged_with
        if other != NO_SIGNAL and _may_be_named(sensors[signal]) and _may_be_named(sensors[other]):
            _suspect(states, signal, other, time, True)
            return True
    return False


@compiled
def _notice_crossing(
    states: Table[SwapState], sensors: Table[Sensor], meanings: Table[Meaning], limits: Table[Limits], time: int
) -> None:
    """Suspect the two signals that come nearest to each other's expected values in this hour."""
    warm = cold = NO_SIGNAL
    least_miss = _MISS_TO_SUSPECT * _MISS_TO_SUSPECT
    for signal in range(len(states)):
        if not _free_shift(states[signal], sensors[signal], limits[signal]) > 0:
            continue
        for other in range(len(states)):
            if not _free_shift(states[other], sensors[other], limits[other]) < 0:
                continue
            move = _move_of(states, sensors, meanings, limits, signal, other)
            distance, rise, fall = move.distance, move.first, -move.second
            # A swap moves both at once, and leaves their sum as it was. Heat that came before the other fell is real.
            heat = max(states[signal].usual, states[signal].recent + states[other].recent)
            if distance < LEAST_APART_K * limits[signal].degree or heat > _MISS_TO_SUSPECT * distance:
                continue
            miss = (_squared(rise / distance - 1) + _squared(fall / distance - 1)) / 2
            if miss < least_miss and min(move.first_evidence, move.second_evidence) > _LEAST_TO_SUSPECT:
                warm = signal
                cold = other
                least_miss = miss
    if warm != NO_SIGNAL:
        _suspect(states, warm, cold, time, False)


@compiled
def _weigh(state: SwapState, shift: float, distance: float, evidence: float) -> None:
    """Add this hour to what is known of one signal of a pair, which a swap would shift by `distance`."""
    state.hours = min(state.hours + 1, _SUSPECTED_FOR_H)
    state.evidence = within(state.evidence + evidence, -_PROOF, _PROOF)
    state.missed += _squared(shift - distance)
    state.distance += distance * distance


@compiled
def _judge(
    states: Table[SwapState], sensors: Table[Sensor], limits: Table[Limits], signal: int, other: int, time: int
) -> None:
    """Name a suspected pair, drop the suspicion, or make the alarms wait."""
    first, second = states[signal], states[other]
    miss = sqrt((first.missed + second.missed) / (first.distance + second.distance))
    weaker = min(first.evidence, second.evidence)
    if first.exchanged:
        # Signals that a thermostat or a fan switches can change places by chance, so the hours after must agree.
        are_apart = first.distance >= first.hours * _squared(LEAST_APART_K * limits[signal].degree)
        is_likely = first.evidence + second.evidence >= _OF_AN_HOUR and weaker > -_OF_AN_HOUR
        proved = first.hours >= _AFTER_AN_EXCHANGE_H and are_apart and is_likely
        disproved = weaker <= _AGAINST_AN_EXCHANGE
    else:
        proved = weaker >= _PROOF and miss < _MISS_TO_NAME
        disproved = weaker < 0
    lasted_h = time // HOUR - first.pair + 1
    is_open = _may_be_named(sensors[signal]) and _may_be_named(sensors[other]) and lasted_h <= _SUSPECTED_FOR_H
    if disproved or first.named or not is_open:  # a pair that was named comes here once it is back in use
        first.pair = second.pair = 0
    elif proved and sensors[signal].found == SOUND and sensors[other].found == SOUND:
        for own in (signal, other):
            states[own].named = True
            states[own].evidence = _PROOF
            report(sensors[own], SWAPPED, lasted_h, True)
    elif first.exchanged or miss < _MISS_TO_WAIT:
        sensors[signal].in_doubt = sensors[other].in_doubt = True


@compiled
def _suspect(states: Table[SwapState], signal: int, other: int, time: int, exchanged: bool) -> None:
    for own in (signal, other):
        state = states[own]
        state.pair = time // HOUR
        state.exchanged = exchanged
        state.named = False
        state.hours = 0
        state.evidence = state.missed = state.distance = 0.0


@compiled
def _may_be_named(sensor: Sensor) -> bool:
    """Returns whether the signal is in use, or only masked for a shift. A swap may be taken for two jumps at first."""
    return sensor.in_use or (sensor.checked and is_shift(sensor.fault))


@compiled
def _free_shift(state: SwapState, sensor: Sensor, limits: Limits) -> float:
    """The shift of a temperature that could become one of a new pair; NaN for any other signal."""
    is_free = state.pair == 0 and _may_be_named(sensor) and not isnan(limits.scatter)
    return _shift(state, sensor) if is_free else nan


@compiled
def _shift(state: SwapState, sensor: Sensor) -> float:
    return sensor.value - sensor.as_trained - state.usual if sensor.checked else nan


@compiled
def _move_of(
    states: Table[SwapState],
    sensors: Table[Sensor],
    meanings: Table[Meaning],
    limits: Table[Limits],
    signal: int,
    other: int,
) -> _Move:
    """A component may run cooler than expected as a whole, which is taken off. Heat that both share is not."""
    distance = sensors[other].as_trained + states[other].usual - sensors[signal].as_trained - states[signal].usual
    first = _shift(states[signal], sensors[signal])
    second = _shift(states[other], sensors[other])
    shared = 0.0
    if meanings[signal].monitored and meanings[signal].component == meanings[other].component:
        shared = within((first + second) / 2, -_MISS_TO_SUSPECT * abs(distance), 0.0)
    first, second = first - shared, second - shared
    own, others = _variance(states[signal], limits[signal]), _variance(states[other], limits[other])
    return _Move(
        distance, first, second, _evidence(first, distance, own, others), _evidence(second, -distance, others, own)
    )


@compiled
def _variance(state: SwapState, limits: Limits) -> float:
    """A signal that has lately strayed from its expected value proves little by straying again."""
    return max(_squared(limits.scatter), _ROOM_TO_STRAY * state.strayed)


@compiled
def _evidence(shift: float, distance: float, variance: float, others_variance: float) -> float:
    """After a swap, a signal carries the other sensor's error."""
    evidence = (_squared(shift) / variance - _squared(shift - distance) / others_variance) / 2
    return within(evidence, -_OF_AN_HOUR, _OF_AN_HOUR)


@compiled
def _squared(number: float) -> float:
    return number * number
