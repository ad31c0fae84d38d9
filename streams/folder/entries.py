"""The entries of the status logs in a followed folder: which have been taken, and which wait to be sent."""

import hashlib
import sqlite3
from collections import deque
from collections.abc import Iterator, Sequence

import msgspec

from streams.messages.status import Status

_PAGE = 2000
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Status).decode


class Entries:
    """An entry is remembered for as long as the file that brought it has it. One that is sent twice does no harm."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._db = database
        self._in_flight = deque[int]()

    @property
    def wait(self) -> bool:
        return bool(self._db.execute("SELECT 1 FROM waiting_entries LIMIT 1").fetchone())

    def take(self, file: bytes, statuses: Sequence[Status]) -> None:
        """All that the file has now. Those that are new, or have gained an end, are queued."""
        former = {digest for (digest,) in self._db.execute("SELECT digest FROM entry_marks WHERE file = ?", [file])}
        present = {_digest(packed): packed for packed in map(_encode, statuses)}
        self._db.executemany("DELETE FROM entry_marks WHERE digest = ?", ([gone] for gone in former - present.keys()))
        mark = "INSERT OR IGNORE INTO entry_marks VALUES (?, ?)"
        for digest, packed in present.items():
            if digest not in former and self._db.execute(mark, [digest, file]).rowcount:
                self._db.execute("INSERT INTO waiting_entries VALUES (NULL, ?)", [packed])

    def forget(self, file: bytes) -> None:
        self._db.execute("DELETE FROM entry_marks WHERE file = ?", [file])

    def waiting(self) -> Iterator[Status]:
        """`acknowledged` must be told of those that have arrived."""
        self._in_flight.clear()
        query = f"SELECT id, entry FROM waiting_entries WHERE id > ? ORDER BY id LIMIT {_PAGE}"
        after = 0
        while page := self._db.execute(query, [after]).fetchall():
            for after, packed in page:
                self._in_flight.append(after)
                yield _decode(packed)

    def acknowledged(self, count: int) -> None:
        with self._db:
            sent = [[self._in_flight.popleft()] for _ in range(count)]
            self._db.executemany("DELETE FROM waiting_entries WHERE id = ?", sent)


def _digest(packed: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(packed, digest_size=8).digest(), signed=True)
