"""A signal's trend, and the dates on which it would reach the critical stage or its limit."""

from typing import Literal

import numpy as np

from monitor.output.alerts import Outlook
from scada.arrays import Floats
from scada.farm import Signal
from scada.times import DAY, to_datetime

MIN_DAYS = 10
HORIZON_DAYS = 365
# A healthy residual wanders for weeks, which looks like a trend. This many standard errors of the
# slope, computed as if days were independent, is therefore less generous than it seems.
_SLOPE_ERRORS = 2.5
_MIN_SLOPE_DOUBT = 0.3
_WANDERS = 1.5
# A stage follows a running mean, and must persist.
_ALARM_LAG_DAYS = 5


def outlook(
    name: str, signal: Signal, *, history: Floats, time: int, wander: float, critical: float | None, limit: float | None
) -> Outlook | None:
    """`history` [days] holds daily mean residuals, newest last. `critical` and `limit` are excesses."""
    days = np.flatnonzero(~np.isnan(history))
    if len(days) < MIN_DAYS:
        return None
    age = days - len(history) + 0.5
    excess = history[days].astype(np.float64)
    earlier, later = np.triu_indices(len(days), 1)
    slope = float(np.median((excess[later] - excess[earlier]) / (age[later] - age[earlier])))  # Theil-Sen
    now = float(np.median(excess - slope * age))
    result = Outlook(name, round(7 * slope, 2), signal.difference_unit)

    goals: dict[Literal["critical", "limit"], float | None] = {"critical": critical, "limit": limit}
    ahead = sorted((goal, kind) for kind, goal in goals.items() if goal is not None and goal > now)
    error = float(np.std(excess - slope * age) / (np.std(age) * np.sqrt(len(days))))
    doubt = max(_SLOPE_ERRORS * error, _MIN_SLOPE_DOUBT * slope)
    if not ahead or slope <= doubt:
        return result
    goal, kind = ahead[0]
    gap = goal - now
    soonest = max(gap - _WANDERS * wander, 0) / (slope + doubt)
    latest = (gap + _WANDERS * wander) / (slope - doubt) + _ALARM_LAG_DAYS
    if latest <= HORIZON_DAYS:
        result.reaches = kind
        result.earliest = to_datetime(time + round(soonest * DAY)).date()
        result.latest = to_datetime(time + round(latest * DAY)).date()
    return result


def outlook_in_words(ahead: Outlook | None) -> str:
    if ahead is None:
        return ""
    text = f" The trend is {ahead.trend_per_week:+.1f} {ahead.unit} a week"
    if ahead.earliest and ahead.latest:
        goal = "the critical stage" if ahead.reaches == "critical" else "its limit at full load"
        first, last = (f"{day.day} {day:%b %Y}" for day in (ahead.earliest, ahead.latest))
        text += f", which would reach {goal} between {first} and {last}"
    return text + "."
