"""Heat that is left from a gap in the records.

Nobody knows how hard a turbine ran while it sent nothing. So what a part has gained when the records resume is no
evidence, as far as a hard day could explain it. That heat must then fade as the thermal memory does.
"""

from math import isnan

from monitor.base.arithmetic import weight_of
from monitor.base.compiling import compiled
from monitor.base.records import Record, Single
from scada.features import HALF_LIVES_H, WARM_UP_H

_WEIGHT = weight_of(float(HALF_LIVES_H[-2]))


class Leftover(Record):
    """Of one signal."""

    unknown: Single  # the share of its thermal past that lies in a gap, until it next has a residual
    heat: Single
    usual: Single  # running mean of the residual without that heat


@compiled
def pass_gap(leftover: Leftover, hours: int) -> None:
    for _ in range(min(hours, WARM_UP_H)):
        leftover.unknown += _WEIGHT * (1.0 - leftover.unknown)
        leftover.heat -= _WEIGHT * leftover.heat


@compiled
def heat_left(leftover: Leftover, residual: float, below_hard_day: float) -> float:
    """Take one hour. `below_hard_day` is how much warmer the part would be expected to run at full load."""
    if not isnan(residual):
        possible = max(leftover.heat, leftover.unknown * below_hard_day)
        leftover.heat = max(min(possible, residual - max(leftover.usual, 0.0)), 0.0)
        leftover.unknown = 0.0
        leftover.usual += _WEIGHT * (residual - leftover.heat - leftover.usual)
    heat = leftover.heat
    leftover.heat -= _WEIGHT * heat
    leftover.unknown -= _WEIGHT * leftover.unknown
    return heat
