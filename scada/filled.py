"""Records that are no measurements. A historian fills an outage with straight lines, the last values, or zeros.

Wind and power never stay on a straight line for an hour. So an hour counts as filled if they do, and with them the
speeds, the pitch and every monitored signal. Other signals are not asked, since a met mast may go on measuring.
Each hour is judged by its own readings alone, so the verdict is the same in files, in training and in the stream.
"""

from typing import NamedTuple

import numpy as np

from scada.arrays import Flags, Floats, Ints, any_along
from scada.farm import Farm
from scada.hours import Hours, Records, resample
from scada.times import HOUR

# How an hour was filled. The monitor stores these numbers, so a new one goes at the end.
MEASURED, LINES, FROZEN, ZEROS = range(4)
FILLED_WITH = ("", "straight lines", "the last values", "zeros")
# A calm hour of standstill can look filled by chance, so people are only told of several hours in a row.
TOLD_AFTER_H = 3
_FEWEST_READINGS = 4  # in an hour. Three lie on a line by chance too often
_FEWEST_ZEROS = 4  # signals in one record. Power, speeds and wind are truly zero together in a calm
# Ten-minute means of faster records hide how those were rounded, so this much is always allowed. Power has no such
# allowance, since it may be in MW.
_USUAL_ROUNDING = 0.1
_MOST_DECIMALS = 5  # a reading with more counts as not rounded
# Single precision and stamps that are a few seconds off bend a line by these shares of its height and of its slope.
_BY_HEIGHT, _BY_SLOPE = 1e-6, 0.02


class Stretch(NamedTuple):
    """Filled hours in a row."""

    since: int
    hours: int
    filled_with: str

    @property
    def until(self) -> int:
        return self.since + self.hours * HOUR


def filling_of(hours: Hours, farm: Farm) -> Ints:
    """Returns [hours]: how each hour was filled, or `MEASURED`."""
    filling = np.full(len(hours), MEASURED)
    rows = np.flatnonzero(_is_straight(hours.slots, farm, farm.has_role("wind_speed", "power")))
    if len(rows):
        slots = hours.slots[rows]
        asked = slots[:, :, _asked(farm)]
        moves = (np.fmax.reduce(asked, 1) > np.fmin.reduce(asked, 1)).any(1)
        kinds = np.where(moves, LINES, np.where((np.abs(asked) > 0).any((1, 2)), FROZEN, ZEROS))
        is_filled = _is_straight(slots, farm, _asked(farm)) & (_has_a_witness(slots, farm) | (kinds == ZEROS))
        filling[rows] = np.where(is_filled, kinds, MEASURED)
    return filling


def without_filled(hours: Hours, filled: Flags, farm: Farm) -> Hours:
    """Leaves out the `filled` [hours], and single records of zeros, which would spoil the mean of a measured hour."""
    hours = hours.without(filled[:, None]) if filled.any() else hours
    zeros = (hours.slots[:, :, farm.monitored] == 0).any(2)
    if not zeros.any():
        return hours
    asked = hours.slots[zeros][:, _asked(farm)]
    zeros[zeros] = ((asked == 0).sum(1) >= _FEWEST_ZEROS) & ~(np.abs(asked) > 0).any(1)
    return hours.without_slots(np.broadcast_to(zeros[:, :, None], hours.slots.shape), farm)


def measured(hours: Hours, farm: Farm) -> Hours:
    """Returns the same hours with every reading missing that a historian has made up."""
    return without_filled(hours, filling_of(hours, farm) != MEASURED, farm)


def stretches_in(hours: Hours, farm: Farm) -> list[Stretch]:
    """Returns the stretches of filled hours that are long enough to tell people of."""
    filling = filling_of(hours, farm)
    rows = np.flatnonzero(filling)
    runs = np.split(rows, np.flatnonzero(np.diff(hours.time[rows]) > HOUR) + 1)
    return [
        Stretch(int(hours.time[run[0]]), len(run), FILLED_WITH[np.bincount(filling[run]).argmax()])
        for run in runs
        if len(run) >= TOLD_AFTER_H
    ]


def stretches_among(records: Records, farm: Farm) -> list[Stretch]:
    """Returns the same from records. To save time, only hours with straight wind and power are averaged whole."""
    gusty = farm.with_role("wind_speed", "power")
    if not gusty:
        return []
    of_gusty = Farm(farm.name, {farm.names[signal]: farm.signals[farm.names[signal]] for signal in gusty})
    hours = resample(Records(records.time, records.values[:, gusty]), of_gusty)
    rows = np.isin(records.time // HOUR * HOUR, hours.time[_is_straight(hours.slots, of_gusty, of_gusty.any_role)])
    return stretches_in(resample(Records(records.time[rows], records.values[rows]), farm), farm)


def _asked(farm: Farm) -> Flags:
    return farm.monitored | farm.controlled | farm.has_role("wind_speed")


def _has_a_witness(slots: Floats, farm: Farm) -> Flags:
    """Returns [hours]: whether the anemometer works, or the power is on a slope.

    With the anemometer dead or iced, a real standstill or a real hour at rated power is as flat as a filled one.
    """
    steps = np.diff(slots[:, :, farm.with_role("power")], axis=1)
    slopes = np.abs(np.sign(steps).sum(1)) == steps.shape[1]
    wind = np.fmax.reduce(slots[:, :, farm.with_role("wind_speed")], 1)
    return any_along(slopes, 1) | any_along(wind > 0, 1)


def _is_straight(slots: Floats, farm: Farm, signals: Flags) -> Flags:
    """Returns [hours]: whether one of the `signals` has enough readings to tell, and all that have lie on a line."""
    slots = slots[:, :, signals]
    order = np.argsort(np.isnan(slots), axis=1, kind="stable")
    steps = np.diff(np.take_along_axis(slots, order, 1), axis=1)
    noise = _BY_HEIGHT * (1 + np.fmax.reduce(np.abs(slots), 1))
    rounding = np.maximum(_resolution(slots, noise), np.where(farm.has_role("power"), 0.0, _USUAL_ROUNDING)[signals])
    # Two steps rest on four readings, each with its noise.
    allowed = rounding + 4 * noise + _BY_SLOPE * np.fmax.reduce(np.abs(steps), 1)
    # An empty slot is a lost record, which doubles a step, or belongs to a slower cadence, which does not.
    bend = np.fmin(_spread(steps), _spread(steps / np.diff(order, axis=1)))
    enough = (~np.isnan(slots)).sum(1) >= _FEWEST_READINGS
    return enough.any(1) & ~(enough & (bend > allowed)).any(1)


def _spread(steps: Floats) -> Floats:
    return np.fmax.reduce(steps, 1) - np.fmin.reduce(steps, 1)


def _resolution(slots: Floats, noise: Floats) -> Floats:
    """Returns [hours, signals]: the last decimal place in use, by which the steps of a rounded line differ."""
    resolution = np.zeros(noise.shape)
    for decimals in range(_MOST_DECIMALS, -1, -1):
        is_finer = (np.abs(slots - slots.round(decimals)) > noise[:, None]).any(1)
        resolution[~is_finer] = 1 / 10**decimals
    return resolution
