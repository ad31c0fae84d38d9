"""Service time, which is left out of training and scoring: with hatches open and cables off, readings mean little."""

from collections.abc import Iterable

import numpy as np

from scada.arrays import Flags, Ints
from scada.status.entries import StatusEntry
from scada.times import DAY, HOUR

# Of an entry with no end of its own. A log may never say that the work is over, and must not blind the monitor for it.
LONGEST_OPEN_SERVICE = DAY


def in_service(entries: Iterable[StatusEntry], hour: Ints) -> Flags:
    """[hours]: those that overlap one turbine's entries of service."""
    spans = [
        (entry.time, _end_of(entry)) for entry in entries if entry.category == "service" and entry.end != entry.time
    ]
    if not spans:
        return np.zeros(len(hour), dtype=bool)
    starts, ends = np.sort(spans, axis=0).T
    return starts.searchsorted(hour + HOUR) > ends.searchsorted(hour, "right")


def _end_of(entry: StatusEntry) -> int:
    latest = entry.time + LONGEST_OPEN_SERVICE
    if entry.end is None:
        return latest
    return min(entry.end, latest) if entry.end_is_inferred else entry.end
