"""Whether a candidate should be trained, from a look at the system's own hours once a week."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.bundle import Model
from models.life.experience import Experience
from models.life.record import Entry
from scada.errors import some_of
from scada.hours import Hours
from scada.times import DAY, HOUR
from training.seasons import days_met

LOOK_EVERY = 7 * DAY
# A candidate learns from this much: a year, and room for the time that is left out. `wind.hourly` keeps as much.
WINDOW = 400 * DAY
# The median turbine's drift, in thresholds, from which a model is stale. Prometheus's rule goes by the same.
STALE_DRIFT = 0.5
# No candidate is trained sooner than this after the one before, whatever became of that.
_PAUSE = 30 * DAY
# A turbine or a signal is worth learning once it has been read for this long.
_NEW_FOR_DAYS = 60


class Due(NamedTuple):
    reasons: list[str]  # none if nothing is due
    obstacle: str | None = None  # why no candidate can be trained all the same


def why_due(current: Model, hours: Mapping[str, Hours], history: Sequence[Entry], *, drifts: bool) -> Due:
    """`hours` are those of the last `WINDOW`, in the columns of the model's whole farm.toml."""
    hours = {turbine: own for turbine, own in hours.items() if len(own)}
    if not hours:
        return Due([])
    known = current.experience
    now = max(int(own.time[-1]) for own in hours.values()) + HOUR
    # A candidate that was dropped, or a model that a person has gone back from, counts as an attempt.
    new = now - max([known.until, *(entry.model.until for entry in history if entry.model.until <= now)])
    if new < _PAUSE:
        return Due([])
    reasons = list(_news(current, hours))
    if drifts:
        reasons.append("The model has drifted from the farm's temperatures for over a week.")
    if new >= known.days_met * DAY / 2:
        reasons.append(f"{(now - known.until) // DAY} days of records have come since its training ended.")
    return Due(reasons, _obstacle(known, hours) if reasons else None)


def is_stale(drifts: Sequence[float]) -> bool:
    """From each turbine's drift."""
    return bool(len(drifts) and np.median(drifts) > STALE_DRIFT)


def _news(current: Model, hours: Mapping[str, Hours]) -> Iterator[str]:
    known = current.experience
    days = {turbine: len(np.unique(own.time // DAY)) for turbine, own in hours.items()}
    if turbines := sorted(name for name in hours if name not in known.turbines and days[name] >= _NEW_FOR_DAYS):
        yield f"The model does not know {some_of(turbines)}."
    signals = []
    for signal, name in enumerate(current.described.names):
        if name not in known.signals:
            read = np.concatenate([own.time[~np.isnan(own.values[:, signal])] for own in hours.values()])
            signals += [name] * (len(np.unique(read // DAY)) >= _NEW_FOR_DAYS)
    if signals:
        yield f"The model has not learned {some_of(signals)}."


def _obstacle(known: Experience, hours: Mapping[str, Hours]) -> str | None:
    days = days_met(np.concatenate([own.time for own in hours.values()]))
    if not known.has_met_more_than(days):
        return None
    return (
        f"The system's own hours cover {days} days of the year, and the model has met {known.days_met}. "
        "A candidate would know less, so renewal waits for more."
    )
