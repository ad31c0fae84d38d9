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
from scada.times import DAY

if TYPE_CHECKING:
    from monitor.alarms.rule import Evidence

RECENT_HALF_LIFE_DAYS = 1.5
LASTING_HALF_LIFE_DAYS = 10
_RECENT_WEIGHT = 1 - 0.5 ** (1 / RECENT_HALF_LIFE_DAYS)
_LASTING_WEIGHT = 1 - 0.5 ** (1 / LASTING_HALF_LIFE_DAYS)
# One wild day counts as at most this many of the level's thresholds. Larger heat is for the other rules.
_MOST = 1.5
# The days that an allowance was for are still in the means after it has ended.
_ALLOWANCE_KEPT = 0.5 ** (1 / 72)


@dataclass
class Gap(Arrays):
    day: Ints = per_turbine(dtype=np.int64)  # of the last hour
    fresh: Flags = per_signal(dtype=np.bool_)  # a day has entered in this hour, and had a reference
    recent: Floats = per_signal(dtype=np.float32)  # running means
    lasting: Floats = per_signal(dtype=np.float32)
    # A normal that is learned live takes in what the farm shared meanwhile. This is the mean gap of those days.
    zero: Floats = per_signal(dtype=np.float32)
    zero_days: NDArray[np.uint8] = per_signal(dtype=np.uint8)
    spoilt_days: NDArray[np.uint8] = per_signal(dtype=np.uint8)  # still to come, with a faulty sensor's readings
    allowance: Floats = per_signal(dtype=np.float32)

    def widened(self, threshold: Floats, alone: Floats) -> Floats:
        """A threshold, with the variance that has widened the threshold of a turbine on its own from `alone`."""
        return np.sqrt(threshold**2 + self.allowance * (self.allowance + 2 * alone))


def follow(state: Gap, hour: "Evidence") -> None:
    """Take one hour."""
    np.maximum(state.allowance * _ALLOWANCE_KEPT, hour.allowance, out=state.allowance, casting="same_kind")
    state.fresh[:] = False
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
    state.zero_days += counted
    state.zero += np.where(counted, gap - state.zero, 0) / np.maximum(state.zero_days, 1)

    state.fresh[:] = ~np.isnan(gap) & ~learning
    most = _MOST * hour.threshold
    gap = np.clip(gap - state.zero, -most, most)
    # With no neighbours a day cannot show a gap, but it can show that the heat has gone.
    alone = ~np.isnan(own) & ~hour.reference.known
    for mean, weight in ((state.recent, _RECENT_WEIGHT), (state.lasting, _LASTING_WEIGHT)):
        mean += weight * np.where(state.fresh, gap - mean, np.where(alone, np.minimum(own - mean, 0), 0))
