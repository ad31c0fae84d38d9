"""What a follower has read, and the records that wait to be sent, in SQLite.

A file's new records, the marks that make them no longer new, and its signature are written in one transaction. A record
leaves once Kafka has acknowledged it. So a kill loses nothing, and repeats only the records that were in flight.
"""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record
from scada.times import DAY, HOUR, SLOT
from streams.folder import marks
from streams.folder.listing import Signature
from streams.kafka.publishing import in_time_order
from streams.local_files import open_database

FORMAT_VERSION = 1
_SCHEMA = """
CREATE TABLE IF NOT EXISTS files (name BLOB PRIMARY KEY, size INTEGER, modified INTEGER, changed INTEGER);
CREATE TABLE IF NOT EXISTS marks (turbine TEXT, day INTEGER, readings BLOB, PRIMARY KEY (turbine, day));
CREATE TABLE IF NOT EXISTS waiting (id INTEGER PRIMARY KEY, time INTEGER, turbine TEXT, readings BLOB);
CREATE INDEX IF NOT EXISTS waiting_in_order ON waiting (time, id);
CREATE TABLE IF NOT EXISTS spans (turbine TEXT, first INTEGER, last INTEGER, file BLOB);
CREATE TABLE IF NOT EXISTS turbines (turbine TEXT PRIMARY KEY, sent INTEGER, file BLOB);
CREATE TABLE IF NOT EXISTS deliveries (at REAL, seconds INTEGER);
CREATE TABLE IF NOT EXISTS signals (name TEXT PRIMARY KEY, since INTEGER);
"""
_PAGE = 2000
# More than a weekly export holds. It is a history, and says nothing of when the next file comes.
_BACKLOG = 8 * DAY
# A straggler after a nightly file does not make the feed a ten-minute one.
_REMEMBERED_SECONDS = 36 * HOUR


@dataclass(frozen=True)
class Span:
    """Of one file's new records of one turbine."""

    turbine: str
    first: int
    last: int


class Progress:
    def __init__(self, path: Path) -> None:
        self._db = open_database(path, schema=_SCHEMA, version=FORMAT_VERSION, flag="--state")
        self._in_flight = deque[tuple[int, int, str]]()
        self._gained: dict[str, int] = {}  # signals, each with the newest time that had been sent without it
        [[self.waiting]] = self._db.execute("SELECT count(*) FROM waiting")

    def close(self) -> None:
        self._db.close()

    def describe(self, farm: Farm) -> None:
        """Take note of a farm.toml, which may have gained signals and renamed turbines since the last."""
        with self._db:
            [[listed_before]] = self._db.execute("SELECT count(*) FROM signals")
            since = max(self.sent_until().values(), default=0) if listed_before else 0
            self._db.executemany("INSERT OR IGNORE INTO signals VALUES (?, ?)", ((name, since) for name in farm.names))
            for sent, known in farm.renamed.items():
                self._rename(sent, known, farm)
        self._gained = dict(self._db.execute("SELECT name, since FROM signals WHERE since"))

    def files(self) -> dict[str, Signature]:
        """Those that were read to their end, as they were then."""
        return {os.fsdecode(name): Signature(*rest) for name, *rest in self._db.execute("SELECT * FROM files")}

    def forget(self, names: Iterable[str]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM files WHERE name = ?", ([os.fsencode(name)] for name in names))

    def take(
        self, name: str, signature: Signature | None, records: Mapping[str, Records], farm: Farm
    ) -> dict[str, Records]:
        """Queue what is new in a file, and return it. With no `signature`, the file is to be read again."""
        file = os.fsencode(name)
        with self._db:
            fresh = {
                turbine: self._mark(turbine, self._without_past(turbine, own, farm), farm)
                for turbine, own in records.items()
            }
            fresh = {turbine: own for turbine, own in fresh.items() if len(own)}
            rows = ((r.time, r.turbine, msgspec.msgpack.encode(r.values)) for r in in_time_order(fresh, farm))
            self._db.executemany("INSERT INTO waiting VALUES (NULL, ?, ?, ?)", rows)
            spans = ((turbine, int(own.time[0]), int(own.time[-1]), file) for turbine, own in fresh.items())
            self._db.executemany("INSERT INTO spans VALUES (?, ?, ?, ?)", spans)
            if signature:
                self._db.execute("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?)", [file, *signature])
        self.waiting += sum(map(len, fresh.values()))
        return fresh

    def spans(self) -> list[Span]:
        """Of the records that wait, by their beginning."""
        return [Span(*row) for row in self._db.execute("SELECT turbine, first, last FROM spans ORDER BY first")]

    def sent_until(self) -> dict[str, int]:
        """The time of each turbine's record that was sent last."""
        return dict(self._db.execute("SELECT turbine, sent FROM turbines"))

    def files_before(self, turbine: str, time: int) -> list[str]:
        """The one that ends just before that time, if it waits or was sent last."""
        found = self._db.execute(
            "SELECT file FROM (SELECT turbine, last, file FROM spans UNION ALL SELECT * FROM turbines) "
            "WHERE turbine = ? AND last < ? AND last >= ? AND file NOT NULL ORDER BY last DESC LIMIT 1",
            [turbine, time, time - 2 * SLOT],
        )
        return [os.fsdecode(file) for (file,) in found]

    def begin_delivery(self, now: float) -> int:
        """Returns the seconds until the next is to be expected: as long as recent ones covered."""
        [[slots]] = self._db.execute("SELECT count(DISTINCT time / ?) FROM waiting", [SLOT])
        with self._db:
            self._db.execute("DELETE FROM deliveries WHERE at < ?", [now - _REMEMBERED_SECONDS])
            # What a kill has left of a delivery says nothing of the next.
            [[resumed]] = self._db.execute(
                "SELECT (SELECT min(first) FROM spans) < (SELECT min(time) FROM waiting) AND count(*) FROM deliveries"
            )
            slots *= not resumed
            covered = slots * SLOT if slots * SLOT <= _BACKLOG else DAY
            self._db.execute("INSERT INTO deliveries VALUES (?, ?)", [now, covered])
        [[longest]] = self._db.execute("SELECT max(seconds) FROM deliveries")
        return longest

    def records(self, farm: str) -> Iterator[Record]:
        """All that wait, in the order of their times. `acknowledged` must be told of those that have arrived."""
        self._in_flight.clear()
        query = f"SELECT * FROM waiting WHERE (time, id) > (?, ?) ORDER BY time, id LIMIT {_PAGE}"
        after = (-1, -1)
        while page := self._db.execute(query, after).fetchall():
            for number, time, turbine, readings in page:
                self._in_flight.append((number, time, turbine))
                after = (time, number)
                yield Record(farm, turbine, time, msgspec.msgpack.decode(readings))

    def acknowledged(self, count: int) -> None:
        sent = [self._in_flight.popleft() for _ in range(count)]
        with self._db:
            self._db.executemany("DELETE FROM waiting WHERE id = ?", ([number] for number, _, _ in sent))
            last = {turbine: time for _, time, turbine in sent}
            self._db.executemany("INSERT OR REPLACE INTO turbines VALUES (?, ?, NULL)", last.items())
            if count == self.waiting:
                newest = self._db.execute("SELECT file, turbine, max(last) FROM spans GROUP BY turbine").fetchall()
                self._db.executemany("UPDATE turbines SET file = ? WHERE turbine = ?", (row[:2] for row in newest))
                self._db.execute("DELETE FROM spans")
        self.waiting -= count

    def _rename(self, sent: str, known: str, farm: Farm) -> None:
        """What was sent under the new name is not sent again under the known one, where it might come too late."""
        for day, readings in self._db.execute("SELECT day, readings FROM marks WHERE turbine = ?", [sent]).fetchall():
            both = marks.joined(self._marks(known, day), readings, farm.names)
            self._db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", [known, day, both])
        self._db.execute(
            "INSERT OR REPLACE INTO turbines SELECT ?, sent, file FROM turbines WHERE turbine IN (?, ?) "
            "ORDER BY sent DESC LIMIT 1",
            [known, known, sent],
        )
        for table in ("marks", "turbines"):
            self._db.execute(f"DELETE FROM {table} WHERE turbine = ?", [sent])
        for table in ("waiting", "spans"):
            self._db.execute(f"UPDATE {table} SET turbine = ? WHERE turbine = ?", [known, sent])

    def _without_past(self, turbine: str, records: Records, farm: Farm) -> Records:
        """A gained signal may have readings at past times that no other has, and so no mark. Their hours are closed."""
        if not self._gained:
            return records
        [[sent]] = self._db.execute("SELECT coalesce(max(sent), 0) FROM turbines WHERE turbine = ?", [turbine])
        since = np.minimum([self._gained.get(name, 0) for name in farm.names], sent)
        is_past = records.time[:, None] <= since
        kept = ~is_past.any(1) | (np.isfinite(records.values) & ~is_past).any(1)
        return Records(records.time[kept], records.values[kept])

    def _marks(self, turbine: str, day: int) -> bytes | None:
        found = self._db.execute("SELECT readings FROM marks WHERE turbine = ? AND day = ?", [turbine, day])
        return next(found, [None])[0]

    def _mark(self, turbine: str, records: Records, farm: Farm) -> Records:
        """Returns the records and readings that had no mark."""
        values = np.full(records.values.shape, np.nan)
        is_new = np.zeros(len(records), dtype=bool)
        days, firsts = np.unique(records.time // DAY, return_index=True)
        for day, rows in zip(days.tolist(), np.split(np.arange(len(records)), firsts[1:]), strict=False):
            present = np.isfinite(records.values[rows])
            news = marks.add(self._marks(turbine, day), records.time[rows], present, farm.names)
            is_new[rows] = news.records
            values[rows] = np.where(news.readings, records.values[rows], np.nan)
            if news.records.any():
                self._db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", [turbine, day, news.marks])
        return Records(records.time[is_new], values[is_new])
