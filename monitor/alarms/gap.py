"""Each signal's gap: its residual above the farm's on the same day. Weather that all have met cancels out.

A day enters when its reference is fixed, on the next day but one. Arrays are [turbines, signals].
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from monitor.fleet.reference import LAG_DAYS
from monitor.state.arrays import Arrays, per_signal, per_turbine
from scada.arrays import Flags, Floats, Ints
from scada.events import on_drivetrain
from scada.farm import Farm
from scada.times import DAY

if TYPE_CHECKING:
    from monitor.alarms.rule import Evidence

RECENT_HALF_LIFE_DAYS = 1.5
LASTING_HALF_LIFE_DAYS = 10
_RECENT_WEIGHT = 1 - 0.5 ** (1 / RECENT_HALF_LIFE_DAYS)
_LASTING_WEIGHT = 1 - 0.5 ** (1 / LASTING_HALF_LIFE_DAYS)
# One wild day counts as at most this many of the level's thresholds. Larger heat is for the other rules.
_MOST = 1.5
# The days that an allowance was for are still in the means after it has ended. It comes sooner than they enter.
_ALLOWANCE_WEIGHTS = 1 - 0.5 ** (1 / np.array([24, 60]))  # for a scored hour, as it rises and as it falls
_HALF_WIDTH_WEIGHT = 1 - 0.5 ** (1 / 48)
# A change of the whole farm is not quite the same on each turbine. Thresholds widen by this share of it.
_UNEVEN = 0.4
# A normal that was learned live rests on three weeks, not on a year.
_RENEWED = 1.5
# Cabinets and their coolers move by a degree with each filter, door and fan setting, on one turbine at a time.
_OFF_THE_DRIVETRAIN = 2.0


@dataclass
class Gap(Arrays):
    day: Ints = per_turbine(dtype=np.int64)  # of the last hour
    moved: Flags = per_signal(dtype=np.bool_)  # the means, in this hour
    fresh: Flags = per_signal(dtype=np.bool_)  # the same, by a day that had a reference
    recent: Floats = per_signal(dtype=np.float32)  # running means
    lasting: Floats = per_signal(dtype=np.float32)
    # A normal that is learned live takes in what the farm shared meanwhile. This is the mean gap of those days.
    zero: Floats = per_signal(dtype=np.float32)
    zero_days: NDArray[np.uint8] = per_signal(dtype=np.uint8)
    spoilt_days: NDArray[np.uint8] = per_signal(dtype=np.uint8)  # still to come, with a faulty sensor's readings
    allowance: Floats = per_signal(dtype=np.float32)  # this and the next are running means of the scored hours'
    half_width: Floats = per_signal(dtype=np.float32)


def leeway(farm: Farm) -> Floats:
    """[signals]: a factor on the least gap that means something."""
    return np.where(on_drivetrain(farm), 1, _OFF_THE_DRIVETRAIN)


def widened(threshold: Floats, hour: "Evidence") -> Floats:
    """A gap's threshold in this hour. An allowance adds the variance that it adds to the level's threshold."""
    allowance = hour.gap.allowance
    innocent = allowance * (allowance + 2 * (hour.threshold - hour.allowance))
    threshold = threshold * np.where(hour.renewed, _RENEWED, 1)
    return np.sqrt(threshold**2 + innocent + (_UNEVEN * hour.reference.level) ** 2)


def follow(state: Gap, hour: "Evidence") -> None:
    """Take one hour."""
    change = hour.allowance - state.allowance
    state.allowance += hour.scoring[:, None] * np.where(change > 0, *_ALLOWANCE_WEIGHTS) * change
    state.half_width += hour.scores.measured * _HALF_WIDTH_WEIGHT * (hour.scores.half_width - state.half_width)
    state.fresh[:] = False
    state.moved[:] = hour.shifted
    if hour.shifted.any():
        state.spoilt_days[hour.shifted | (hour.shifted & ~hour.monitored).any(1, keepdims=True)] = LAG_DAYS
        for mean in (state.recent, state.lasting):
            np.minimum(mean, np.fmax(hour.before_shift, 0), out=mean, where=hour.shifted, casting="same_kind")
    day = hour.time // DAY
    if (begins := day != state.day).any():
        state.day[:] = day
        _take_day(state, hour, begins[:, None])


def _take_day(state: Gap, hour: "Evidence", begins: Flags) -> None:
    own = np.where(begins & (state.spoilt_days == 0), hour.past.history[:, -LAG_DAYS], np.nan)
    state.spoilt_days -= begins & (state.spoilt_days > 0)
    gap = own - hour.reference.day
    learning = hour.learning & ~hour.cure_unproven
    counted = ~np.isnan(gap) & learning & (state.zero_days < np.iinfo(np.uint8).max)
    state.zero_days[:] = (state.zero_days + counted) * (hour.renewed | ~begins)  # a new model brings its own normals
    state.zero += np.where(counted, gap - state.zero, 0) / np.maximum(state.zero_days, 1)

    state.fresh[:] = ~np.isnan(gap) & ~learning
    most = _MOST * hour.threshold
    gap = np.clip(gap - state.zero * (state.zero_days > 0), -most, most)
    # With no neighbours a day cannot show a gap, but it can show that the heat has gone.
    alone = ~np.isnan(own) & ~hour.reference.known
    state.moved |= state.fresh | alone
    for mean, weight in ((state.recent, _RECENT_WEIGHT), (state.lasting, _LASTING_WEIGHT)):
        mean += weight * np.where(state.fresh, gap - mean, np.where(alone, np.minimum(own - mean, 0), 0))
