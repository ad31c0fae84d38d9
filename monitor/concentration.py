"""Anomaly concentration: the share of a signal's scored hours, in one day, that are anomalous."""

import numpy as np

from monitor.alerts import Concentration, Sender
from monitor.state import HISTORY_DAYS, AnomalyState
from scada.arrays import Flags, Floats
from scada.times import DAY, HOUR

MIN_SCORED_H = 6


def skip_to(state: AnomalyState, last: int, time: int) -> None:
    """Mark the hours between `last` and `time` as not scored."""
    for skipped in range(max(last + HOUR, time - DAY), time, HOUR):
        state.last_day[skipped // HOUR % 24] = -1


def count(state: AnomalyState, time: int, scored: Flags, anomaly: Flags, residual: Floats) -> Floats:
    """Take one hour. Returns [signals], the concentration in the 24 hours that end with it."""
    state.last_day[time // HOUR % 24] = np.where(scored, anomaly, -1)
    state.day_sum[0] += scored
    state.day_sum[1] += np.where(scored, residual, 0.0)
    return _share(state.last_day)


def close_day(state: AnomalyState, last: int, sender: Sender) -> Concentration:
    """End the UTC day whose last hour on record is `last`."""
    share = _share(state.last_day[: last // HOUR % 24 + 1])
    hours, total = state.day_sum
    pass_days(state, 1)
    state.history[-1] = total / np.where(hours >= MIN_SCORED_H, hours, np.nan)
    state.day_sum[:] = 0
    signals = {
        name: None if np.isnan(value) else round(value, 3)
        for name, value, monitored in zip(sender.farm.names, share.tolist(), sender.farm.monitored, strict=True)
        if monitored
    }
    return Concentration(**sender.envelope(last // DAY * DAY, "concentration"), signals=signals)


def pass_days(state: AnomalyState, days: int) -> None:
    if days > 0:
        empty = np.full_like(state.history[: min(days, HISTORY_DAYS)], np.nan)
        state.history = np.concatenate([state.history[days:], empty])


def _share(marks: np.ndarray) -> Floats:
    scored = (marks >= 0).sum(0)
    return (marks > 0).sum(0) / np.where(scored >= MIN_SCORED_H, scored, np.nan)
