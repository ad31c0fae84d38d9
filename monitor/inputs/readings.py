"""Describes how each sensor's ten-minute readings move within an hour. This evidence needs no model."""

from math import isnan, nan

import numpy as np

from monitor.base.arithmetic import larger, or_zero, within
from monitor.base.compiling import Entry, compiled
from monitor.base.meanings import Meaning, lone
from monitor.base.records import Record, Table, dtype_of
from monitor.inputs.operation import Operation
from scada.arrays import Flags, Floats
from scada.batch import Batch
from scada.farm import Farm
from scada.hours import in_range
from scada.times import SLOTS_PER_HOUR

# Two readings still count as consecutive if at most this many records between them are missing.
_BRIDGED_SLOTS = 2
# A reading counts as at most this many kelvin above the higher of the readings before and after it, so that a spike
# cannot reach a temperature limit.
_BORNE_OUT_K = 5
# A temperature's changes follow the load if the gusts explain more than this share of their sum of squares.
_EXPLAINED = 0.6
# Going from no load to full load is taken to warm a part by at most this many kelvin.
_MOST_LOAD_K = 60
# Changes give no `Reading.by_load` if the root of their sum of squares is below this many kelvin. A sensor that
# flickers between two whole degrees makes such changes too.
_LEAST_SWING_K = 5
# A change is judged by the changes before and after it. So each hour also looks at the last two changes of the hour
# before.
_CHANGES = SLOTS_PER_HOUR + 2
_FIRST = 2 * SLOTS_PER_HOUR - _CHANGES  # the slot of the first change, among the 12 slots of both hours
# Two temperatures that lie closer together than this cannot be seen to change places.
LEAST_APART_K = 4
# When two temperatures change places, each may miss the other's last reading by this share of the distance between
# them.
_MISS_IN_AN_EXCHANGE = 0.25
# Restless signals cross each other by chance. So an exchange must be this many times as large as either signal's other
# changes in that hour.
_EXCHANGE_STANDS_OUT = 1.5
NO_SIGNAL = -1


class Reading(Record):
    """How one signal's readings have moved in one hour.

    `step`, `spike`, `zigzag` and `by_load` count only the part of each change that the signal's siblings do not share.
    """

    absent: bool  # the hour has no reading at all
    invalid: float  # the share of the hour's six readings that is out of range or impossible
    highest: float  # the highest reading, as far as the reading before or after it bears it out
    unchanged: bool  # every reading equals the one before
    step: float  # the largest isolated change between two readings, with its sign; seen one record late
    spike: float  # the furthest that one reading lies above, or below, both the reading before and the reading after
    zigzag: float  # the mean of all such excursions, without the largest two; NaN with too few readings
    by_load: float  # the heat that the hour's highest load explains, if the readings swing with the gusts; else 0
    exchanged_with: int  # the signal that fell and changed places with this rising one, or `NO_SIGNAL`


def describe(batch: Batch, last_slots: Floats, operation: Operation, meanings: Table[Meaning]) -> Table[Table[Reading]]:
    """Returns the table of readings [rows, signals].

    `last_slots` [turbines, 6, signals] holds the readings of each turbine's last hour before the batch.
    """
    farm = operation.farm
    hours = batch.hours
    adjacent = batch.gap_h[:, None, None] == 0
    series = np.concatenate([np.where(adjacent, batch.before(hours.slots, last_slots), np.nan), hours.slots], axis=1)
    series = np.ascontiguousarray(np.where(_counted(series, farm), series, np.nan))
    table = np.zeros(hours.values.shape, dtype_of(Reading))
    _describe_each(series, np.ascontiguousarray(operation.load(series)), meanings, table)  # type: ignore[arg-type]
    present = ~np.isnan(hours.slots)
    table["absent"] = ~present.any(1)
    table["invalid"] = (present & ~in_range(hours.slots, farm)).sum(1) / SLOTS_PER_HOUR
    table["unchanged"] &= ~np.isnan(hours.values)
    return table  # type: ignore[return-value]


def _counted(slots: Floats, farm: Farm) -> Flags:
    """Returns which readings count: those in range, and an anemometer's readings below its range.

    An anemometer's range ends at calm, so its downward spikes would otherwise go unseen.
    """
    counted = in_range(slots, farm)
    for wind in farm.with_role("wind_speed"):
        counted[..., wind] |= (slots[..., wind] < farm.ranges[0][wind]) & (slots[..., wind] > -farm.ranges[1][wind])
    return counted


@Entry
def _describe_each(series: Floats, load: Floats, meanings: Table[Meaning], table: Table[Table[Reading]]) -> None:
    """Fills in `table`. Each row of `series` [rows, 12, signals] and `load` [rows, 12] begins with the hour before."""
    changes = np.empty((_CHANGES, len(meanings)))
    own = np.empty(_CHANGES)
    gusts = np.empty(_CHANGES)
    for row in range(len(series)):
        readings = series[row]
        heaviest = _find_gusts(load[row], gusts)
        for signal in range(len(meanings)):
            for slot in range(_CHANGES):
                before = _FIRST + slot - _records_back(readings[:, signal], _FIRST + slot)
                changes[slot, signal] = readings[_FIRST + slot, signal] - readings[before, signal]
        for signal in range(len(meanings)):
            meaning = meanings[signal]
            reading = table[row][signal]
            reading.unchanged = True
            for slot in range(_CHANGES):
                own[slot] = 0.0 if meaning.is_angle else lone(changes[slot], signal, meanings)
                if slot >= _CHANGES - SLOTS_PER_HOUR and abs(changes[slot, signal]) > 0:
                    reading.unchanged = False
            reading.highest = _highest(readings[:, signal], meaning)
            if meaning.monitored:
                # The largest change is left out, since it may be a sensor's step that happened to fall in a gust.
                reading.by_load = heaviest * _slope(own, gusts, meaning, _position_of_largest(own), _LEAST_SWING_K)
                _take_off_gusts(own, gusts, meaning)
            _measure_turns(reading, own, gusts, meaning)
            reading.step = _largest_step(own, readings[:, signal])
            reading.exchanged_with = _exchange_of(signal, readings, changes, meanings)


@compiled
def _records_back(readings: Floats, slot: int) -> int:
    """Returns how many records before `slot` the previous reading lies. Only a short gap is bridged."""
    back = 1
    while back <= _BRIDGED_SLOTS and isnan(readings[slot - back]):
        back += 1
    return back


@compiled
def _find_gusts(load: Floats, gusts: Floats) -> float:
    """Sets `gusts` to the changes in the square of the load, and returns the highest square.

    The square is used because a part's losses, and so its heat, grow with the square of the load.
    """
    heaviest = 0.0
    for slot in range(_CHANGES):
        now = load[_FIRST + slot]
        before = load[_FIRST + slot - _records_back(load, _FIRST + slot)]
        gusts[slot] = or_zero(now * now - before * before)
        heaviest = larger(heaviest, now * now)
    return heaviest


@compiled
def _highest(readings: Floats, meaning: Meaning) -> float:
    """Returns the hour's highest reading, as far as the reading before or after it bears it out.

    The last reading of the hour before counts too, because no later reading could bear it out in its own hour.
    """
    highest = nan
    for slot in range(SLOTS_PER_HOUR - 1, len(readings)):
        neighbour = larger(readings[slot - 1], readings[slot + 1] if slot + 1 < len(readings) else nan)
        if not isnan(neighbour) and not isnan(readings[slot]):
            highest = larger(highest, min(readings[slot], neighbour + _BORNE_OUT_K * meaning.per_kelvin))
    return highest


@compiled
def _position_of_largest(changes: Floats) -> int:
    largest = 0
    for slot in range(len(changes)):
        if abs(changes[slot]) > abs(or_zero(changes[largest])):
            largest = slot
    return largest


@compiled
def _slope(changes: Floats, gusts: Floats, meaning: Meaning, left_out: int, least_swing_k: int) -> float:
    """Returns the slope of the changes against the gusts if they go together, as heat under load does; else 0.

    The change at the position `left_out` is ignored.
    """
    xx = xy = yy = 0.0
    for slot in range(len(changes)):
        if slot != left_out and not isnan(changes[slot]):
            xx += gusts[slot] * gusts[slot]
            xy += gusts[slot] * changes[slot]
            yy += changes[slot] * changes[slot]
    least_swing = least_swing_k * meaning.per_kelvin
    if xy > 0 and xy * xy > _EXPLAINED * xx * yy and yy > least_swing * least_swing:
        return min(xy / xx, _MOST_LOAD_K * meaning.per_kelvin)
    return 0.0


@compiled
def _take_off_gusts(changes: Floats, gusts: Floats, meaning: Meaning) -> None:
    """Shrinks each change by as much as its gust explains, so that real heat does not look like a sensor's fault."""
    slope = _slope(changes, gusts, meaning, len(changes), 0)
    for slot in range(len(changes)):
        explained = abs(slope * gusts[slot])
        changes[slot] -= within(changes[slot], -explained, explained)


@compiled
def _measure_turns(reading: Reading, changes: Floats, gusts: Floats, meaning: Meaning) -> None:
    """Sets the reading's `spike` and `zigzag` from the hour's turns.

    A turn is a reading that lies above, or below, both the reading before and the reading after.
    """
    count = 0
    total = largest = second = 0.0
    for slot in range(1, _CHANGES - 1):
        into = changes[slot]
        out = changes[slot + 1]
        if isnan(into) or isnan(out):
            continue
        count += 1
        if into * out >= 0:
            continue
        turn = min(abs(into), abs(out))
        total += turn
        second = max(second, min(turn, largest))
        largest = max(largest, turn)
        if meaning.monitored:
            # A single gust or lull can make a real spike, even if the hour's other changes do not follow the load.
            sign = 1.0 if into > 0 else -1.0
            gust = min(sign * gusts[slot], -sign * gusts[slot + 1])
            turn -= max(gust, 0.0) * _MOST_LOAD_K / 2 * meaning.per_kelvin
        reading.spike = max(reading.spike, turn)
    # The two largest turns are left out, so that one spike does not make an hour noisy.
    reading.zigzag = max(total - largest - second, 0.0) / (count - 2) if count > 3 else nan


@compiled
def _largest_step(changes: Floats, readings: Floats) -> float:
    """Returns the largest change that stands alone, with its sign.

    Changes in the same direction just before and after are taken off. Even a bearing that seizes goes on warming over
    several records, while a sensor's step is over in one.
    """
    largest = 0.0
    for slot in range(1, _CHANGES - 1):
        sign = 1.0 if changes[slot] > 0 else -1.0
        tails = larger(sign * changes[slot - 1], 0.0) + larger(sign * changes[slot + 1], 0.0)
        step = abs(changes[slot]) - tails * _records_back(readings, _FIRST + slot)
        if step > abs(largest):
            largest = sign * step
    return largest


@compiled
def _exchange_of(signal: int, readings: Floats, changes: Floats, meanings: Table[Meaning]) -> int:
    """Returns the temperature with which this signal has changed places, or `NO_SIGNAL`.

    Within one record, this signal must rise to the other's last reading, and the other must fall to this signal's.
    """
    if not meanings[signal].is_temperature:
        return NO_SIGNAL
    found = NO_SIGNAL
    least_miss = _MISS_IN_AN_EXCHANGE
    for slot in range(_CHANGES - SLOTS_PER_HOUR, _CHANGES):
        rise = changes[slot, signal]
        if not rise >= LEAST_APART_K * meanings[signal].per_kelvin:
            continue
        for other in range(len(meanings)):
            fall = -changes[slot, other]
            if meanings[other].is_temperature and fall > 0:
                distance = readings[_FIRST + slot, signal] - readings[_FIRST + slot, other]
                miss = max(abs(rise / distance - 1), abs(fall / distance - 1))
                if miss < least_miss and distance >= _EXCHANGE_STANDS_OUT * _unrest(changes, signal, other, slot):
                    found = other
                    least_miss = miss
    return found


@compiled
def _unrest(changes: Floats, signal: int, other: int, left_out: int) -> float:
    """Returns the largest change of either signal, apart from those at the position `left_out`."""
    largest = 0.0
    for slot in range(_CHANGES):
        if slot != left_out:
            largest = larger(largest, larger(abs(changes[slot, signal]), abs(changes[slot, other])))
    return largest
