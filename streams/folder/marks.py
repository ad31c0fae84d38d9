"""Which readings of one turbine's day have been taken. So exports may overlap, fill gaps, or split the signals."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from scada.arrays import Flags, Ints


class _Stored(msgspec.Struct):
    signals: list[str]
    steps: list[int]  # from 1970 to the first time, and from each time to the next
    taken: bytes  # bits [times, signals]


_decode = msgspec.msgpack.Decoder(_Stored).decode


@dataclass(frozen=True)
class News:
    records: Flags  # [rows], with a new time or a new reading
    readings: Flags  # [rows, signals]
    marks: bytes


def add(marks: bytes | None, time: Ints, present: Flags, signals: Sequence[str]) -> News:
    """`present` is [rows, signals].

    >>> first = add(None, np.array([0, 600]), np.array([[True, True], [True, False]]), "ab")
    >>> second = add(first.marks, np.array([0, 600, 1200]), np.ones((3, 2), bool), "ab")
    >>> second.records.tolist(), second.readings.astype(int).tolist()
    ([False, True, True], [[0, 0], [0, 1], [1, 1]])
    """
    known_time, known = _unpacked(marks, signals)
    all_time = np.union1d(known_time, time)
    taken = np.zeros((len(all_time), len(signals)), dtype=bool)
    taken[all_time.searchsorted(known_time)] = known
    rows = all_time.searchsorted(time)
    readings = present & ~taken[rows]
    taken[rows] |= present
    stored = _Stored(list(signals), np.diff(all_time, prepend=0).tolist(), np.packbits(taken).tobytes())
    return News(readings.any(1) | ~np.isin(time, known_time), readings, zlib.compress(msgspec.msgpack.encode(stored)))


def joined(marks: bytes | None, others: bytes, signals: Sequence[str]) -> bytes:
    """Of one turbine's day under two names."""
    return add(marks, *_unpacked(others, signals), signals).marks


def _unpacked(marks: bytes | None, signals: Sequence[str]) -> tuple[Ints, Flags]:
    """A signal that farm.toml has gained since counts as taken: its hours are closed."""
    stored = _decode(zlib.decompress(marks)) if marks else _Stored([], [], b"")
    shape = (len(stored.steps), len(stored.signals))
    bits = np.unpackbits(np.frombuffer(stored.taken, np.uint8), count=shape[0] * shape[1]).reshape(shape)
    padded = np.column_stack([bits.astype(bool), np.ones(shape[0], dtype=bool)])
    column = {name: number for number, name in enumerate(stored.signals)}
    return np.cumsum(stored.steps, dtype=np.int64), padded[:, [column.get(name, -1) for name in signals]]
