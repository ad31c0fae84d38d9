"""Anomaly concentration: the share of a signal's scored hours, in one day, that are anomalous.

Arrays start with [turbines].
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.anomalies.scores import Scores
from monitor.output.alerts import Concentration
from monitor.state.arrays import Arrays, per_signal
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, positions
from scada.times import DAY, HOUR

MIN_SCORED_H = 6
HISTORY_DAYS = 35
_HOURS = np.arange(24)


@dataclass
class AnomalyState(Arrays):
    # By hour of the day: 1 anomalous, 0 not, -1 not scored.
    last_day: np.ndarray = per_signal(24, dtype=np.int8, blank=-1)
    day_sum: Floats = per_signal(2)  # today's scored hours and the sum of their residuals
    history: np.ndarray = per_signal(HISTORY_DAYS, dtype=np.float32, blank=np.nan)  # daily mean residuals, newest last


def count(state: AnomalyState, time: Ints, scores: Scores) -> Floats:
    """Take one hour. Returns the concentration in the 24 hours that end with it."""
    state.last_day[np.arange(len(time)), time // HOUR % 24] = np.where(scores.scored, scores.anomaly, -1)
    state.day_sum[:, 0] += scores.measured
    state.day_sum[:, 1] += scores.known_residual
    return share(state.last_day)


def share(marks: np.ndarray) -> Floats:
    """[turbines, hours, signals] -> [turbines, signals]"""
    scored = (marks >= 0).view(np.uint8).sum(1, dtype=np.uint8)
    anomalous = (marks > 0).view(np.uint8).sum(1, dtype=np.uint8)
    return anomalous / np.where(scored >= MIN_SCORED_H, scored, np.nan)


def last_days_mean(state: AnomalyState, turbine: int) -> Floats:
    """[signals]: today's mean residual, or yesterday's while today has too few hours; NaN if that had too."""
    hours, total = state.day_sum[turbine]
    return np.where(hours >= MIN_SCORED_H, total / np.maximum(hours, 1), state.history[turbine, -1])


def skip(state: AnomalyState, turbines: Sequence[Turbine], *, paused: Flags, last: Ints, time: Ints) -> None:
    """For the `paused` turbines, account for the hours between `last` and `time`, which have no record."""
    days = (time // DAY - last // DAY) * paused
    close_days(state, turbines, ending=(days > 0) & ((last + HOUR) % DAY > 0), last=last)
    for number in positions(days > 1):
        _pass_days(state.history, [number], days[number] - 1)
    skipped = (_HOURS - last[:, None] // HOUR - 1) % 24 < ((time - last) // HOUR - 1)[:, None]
    state.last_day[skipped & paused[:, None]] = -1


def close_days(state: AnomalyState, turbines: Sequence[Turbine], *, ending: Flags, last: Ints) -> None:
    """For the `ending` turbines, end the UTC day whose last hour on record is `last`."""
    if not (numbers := positions(ending)):
        return
    farm = turbines[0].sender.farm
    today = (last[numbers, None] // HOUR % 24) >= _HOURS
    shares = share(np.where(today[..., None], state.last_day[numbers], -1))[:, farm.monitored].tolist()
    hours, total = state.day_sum[numbers].swapaxes(0, 1)
    _pass_days(state.history, numbers, 1)
    state.history[numbers, -1] = total / np.where(hours >= MIN_SCORED_H, hours, np.nan)
    state.day_sum[numbers] = 0
    for number, own in zip(numbers, shares, strict=True):
        signals = {name: round(part, 3) if part >= 0 else None for name, part in zip(farm.owners, own, strict=True)}
        heading = turbines[number].sender.heading(int(last[number]) // DAY * DAY, "concentration")
        turbines[number].alerts.append(Concentration(**heading, signals=signals))


def _pass_days(history: np.ndarray, numbers: list[int], days: int) -> None:
    kept = max(0, HISTORY_DAYS - days)
    history[numbers, :kept] = history[numbers, HISTORY_DAYS - kept :]
    history[numbers, kept:] = np.nan
