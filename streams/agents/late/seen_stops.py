"""Which stops of its status log a turbine's recent hours were scored with. A log that comes late changes them."""

import zlib
from collections.abc import Iterable

import msgspec
import numpy as np
from msgspec import Struct

from scada.status.entries import StatusEntry
from scada.status.service import in_service
from scada.times import DAY, HOUR


class SeenStops(Struct, array_like=True):
    until: int = 0  # the end of the newest hour
    days: dict[int, int] = {}  # a digest for each day with a stop, counted from 1970

    def first_change(self, entries: Iterable[StatusEntry], since: int) -> int | None:
        """The start of the first day from `since` on whose scored hours now have other stops."""
        now = digests(entries, since, self.until)
        days = (day for day in now.keys() | self.days.keys() if now.get(day) != self.days.get(day))
        return min((day * DAY for day in days if day >= since // DAY), default=None)


def digests(entries: Iterable[StatusEntry], since: int, until: int) -> dict[int, int]:
    """From the midnight `since`. A stop is cut at each day's end, so learning when it ends changes no earlier day."""
    found: dict[int, int] = {}
    for stop in (entry for entry in entries if entry.is_stop and entry.overlaps(since, until)):
        end = until if stop.end is None else min(stop.end, until)
        for day in range(max(stop.time, since) // DAY, max(stop.time, end - 1) // DAY + 1):
            cut = min(end, (day + 1) * DAY)
            last_hour = (cut - 1) // HOUR * HOUR
            # Service time lasts longer if the log itself gives its end.
            still_service = stop.category == "service" and bool(in_service([stop], np.array([last_hour]))[0])
            facts = stop.time, cut, stop.category, stop.text, still_service
            found[day] = zlib.crc32(msgspec.msgpack.encode(facts), found.get(day, 0))
    return found
