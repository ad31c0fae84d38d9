"""Anomaly concentration, the share of a day's scored hours that are anomalous, and each day's mean residual."""

from math import isnan, nan
from typing import Annotated

import numpy as np

from monitor.anomalies.scores import Score
from monitor.base.compiling import compiled
from monitor.base.records import Count, Record
from scada.arrays import Floats, Ints
from scada.times import DAY, HOUR

MIN_SCORED_H = 6
HISTORY_DAYS = 35
_UNSCORED = -1


class Days(Record):
    """Of one signal."""

    marks: Annotated[Ints, np.int8, 24] = _UNSCORED  # type: ignore[assignment] # by hour of the day; 1 is an anomaly
    hours: Count  # today's scored ones
    total: float  # of their residuals
    history: Annotated[Floats, np.float32, HISTORY_DAYS] = nan  # type: ignore[assignment] # daily means, newest last


@compiled
def count_hour(days: Days, time: int, score: Score) -> None:
    days.marks[time // HOUR % 24] = int(score.anomaly) if score.scored else _UNSCORED
    if score.scored and not isnan(score.residual):
        days.hours += 1
        days.total += score.residual


@compiled
def concentration(days: Days, hours: int) -> float:
    """In that many hours from midnight; with 24, in the last 24."""
    scored = anomalous = 0
    for hour in range(hours):
        scored += days.marks[hour] != _UNSCORED
        anomalous += days.marks[hour] > 0
    return anomalous / scored if scored >= MIN_SCORED_H else nan


@compiled
def close_day(days: Days) -> None:
    _pass_days(days, 1)
    if days.hours >= MIN_SCORED_H:
        days.history[-1] = days.total / days.hours
    days.hours = 0
    days.total = 0.0


@compiled
def cuts_a_day_short(last: int, time: int) -> bool:
    """Whether a day has ended between two hours on record, without its last."""
    return time // DAY > last // DAY and (last + HOUR) % DAY > 0


@compiled
def skip(days: Days, last: int, time: int) -> None:
    """Account for the hours between `last` and `time`, which have no record."""
    if cuts_a_day_short(last, time):
        close_day(days)
    if time // DAY > last // DAY + 1:
        _pass_days(days, time // DAY - last // DAY - 1)
    for missing in range(last + HOUR, min(time, last + HOUR + DAY), HOUR):
        days.marks[missing // HOUR % 24] = _UNSCORED


@compiled
def _pass_days(days: Days, count: int) -> None:
    for day in range(HISTORY_DAYS):
        days.history[day] = days.history[day + count] if day + count < HISTORY_DAYS else nan


def last_days_mean(days: Days) -> float:
    """Today's mean residual, or yesterday's while today has too few hours; NaN if that had too."""
    return float(days.total / days.hours if days.hours >= MIN_SCORED_H else days.history[-1])
