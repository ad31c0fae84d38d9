"""When the rows of a logbook, a file of masks or a status log start and end."""

import re

import numpy as np
import pyarrow.compute as pc

from scada.arrays import Flags, Floats
from scada.files.chunks import Chunk
from scada.files.clocks import both_readings
from scada.files.dates import NOT_A_TIME, Dates, Stamps
from scada.files.labels import Column, When
from scada.files.tables import Table
from scada.files.zones import differ, zone_of
from scada.messages import MISSING_WORDS
from scada.times import DAY

# Databases write the first or the last day of their calendar for no time at all.
_NO_END = re.compile(
    r"\W*|open|ongoing|pending|active|now|present|tbd|nat|offen|aktiv|en cours|abierto|0|00\W00\W00\d\d.*"
    r"|(0000|0001|1900|1970|9999)-\d\d-\d\d([T ](00:00|23:59)\S*)?",
    re.IGNORECASE,
)
_OFFSET = r"(?i)(:\d\d(?:[.,]\d+)?) ?(?:z|utc|[+-]\d\d(?::?\d\d)?)$"


class LogClock:
    def __init__(self, table: Table, start: When, end: When | None, farm_zone: str) -> None:
        self._start, self._end = start, end
        self._dates = Dates(table, list(filter(None, [start, end])), farm_zone, clock_is_optional=True)
        self._zone = zone_of(table, start, farm_zone)
        if differ(self._zone, farm_zone):
            table.warn(f"{table.name} is read in {self._zone}, as it states, and not in the farm's {farm_zone}.")

    def starts_and_ends(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """In UTC, with NaN for no end. A row whose times cannot be used has NaN as its start, and is told of."""
        stamps = self._dates.read(chunk, self._start)
        # An hour's doubt at a change of the clocks does not matter to an entry, and is no reason to lose it.
        starts, ends = self._in_utc(stamps.seconds, stamps.local)[0], np.full(len(chunk), np.nan)
        chunk.leave_out(~stamps.present & stamps.written, self._start.date, NOT_A_TIME)
        chunk.leave_out(~stamps.present & ~stamps.written, self._start.date, "is empty.")
        if not self._end:
            return starts, ends
        column = self._end.clock if self._end.date == self._start.date and self._end.clock else self._end.date
        rows = stamps.present & ~_is_open(chunk, column)
        if rows.any():
            ends[rows] = self._ends(chunk[rows], self._end, stamps[rows], starts[rows])
        unreadable, reversed_ = rows & np.isnan(ends), ends.round() < starts.round()
        chunk.leave_out(unreadable, column, NOT_A_TIME)
        chunk.leave_out(reversed_, column, "lies before the start.")
        return np.where(unreadable | reversed_, np.nan, starts), ends

    def _ends(self, chunk: Chunk, when: When, starts: Stamps, starts_in_utc: Floats) -> Floats:
        ends = self._dates.read(chunk, when)
        last = ends.seconds
        if when.date == self._start.date:  # only a time of day, which may be one after midnight
            last = last + DAY * (last < starts.seconds)
        # A bare date that is also the start's means later on that day.
        last = np.where(
            (last % DAY == 0) & (last < starts.seconds) & (starts.seconds < last + DAY), last + DAY - 1, last
        )
        first_pass, second_pass = self._in_utc(last, ends.local)
        utc = np.where(first_pass < starts_in_utc, second_pass, first_pass)
        if (ends.local & ~starts.local).any():
            on_the_starts_clock = last - self._offsets(chunk, starts)
            utc = np.where(ends.local & ~np.isnan(on_the_starts_clock), on_the_starts_clock, utc)
        return utc

    def _offsets(self, chunk: Chunk, starts: Stamps) -> Floats:
        """Seconds ahead of UTC that each start states; NaN if none. An end that states none is on the same clock."""
        column = self._start.clock or self._start.date
        bare = pc.replace_substring_regex(chunk.cells(column), _OFFSET, r"\1")
        wall = self._dates.read(
            Chunk(chunk.omissions, chunk.lines, chunk.columns | {column.position: bare}), self._start
        )
        return np.where(wall.local & ~starts.local, wall.seconds - starts.seconds, np.nan)

    def _in_utc(self, seconds: Floats, local: Flags) -> tuple[Floats, Floats]:
        """By the clock before a change, and by the one after it."""
        if not local.any():
            return seconds, seconds
        wall = np.nan_to_num(seconds, nan=DAY).astype(np.int64)
        before, after = (seconds + local * (utc - wall) for utc in both_readings(wall, self._zone))
        return before, after


def _is_open(chunk: Chunk, column: Column) -> Flags:
    cells = chunk.cells(column)
    # Only the cells with no year of this century are looked at one by one.
    is_open = pc.binary_length(cells).to_numpy() == 0
    rest = np.flatnonzero(~is_open)
    doubtful = rest[~pc.match_substring_regex(cells.take(rest), r"20\d\d").to_numpy(zero_copy_only=False)]
    texts, text_of = chunk[doubtful].distinct(column)
    words = [text.lower() in MISSING_WORDS or bool(_NO_END.fullmatch(text)) for text in texts]
    is_open[doubtful] = np.array(words, bool)[text_of]
    return is_open
