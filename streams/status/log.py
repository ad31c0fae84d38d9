"""One turbine's status log as it was sent, and its stored form. What a text means is decided when it is read."""

import logging
from collections.abc import Iterable, Sequence
from typing import Literal

import msgspec
from cramjam import DecompressionError, lz4
from msgspec import Struct, structs

from scada.farm import Farm
from scada.formats import Versioned, refuse_newer
from scada.status.entries import StatusEntry
from scada.status.meaning import entry_of
from streams.messages.status import Status

# About 100,000 entries. Only a log that is years ahead of its records, or a flood, comes near it.
MOST_BYTES = 8_000_000
_BYTES_BESIDE_TEXTS = 40
log = logging.getLogger("windwarden")

_Row = tuple[int, str, int | None, str, str]  # time, text, end, code, category


class _Stored(Struct):
    version: Literal[1]
    rows: bytes  # MessagePack in an LZ4 block


def meant(status: Status, farm: Farm) -> StatusEntry:
    return entry_of(
        farm, status.turbine, status.time, status.text, end=status.end, code=status.code, own_category=status.category
    )


def merged(arrivals: Iterable[Status]) -> list[Status]:
    """In time order, each entry once. A later message with its time and text replaces the fields that it has.

    So the copy of an entry that was still open takes no end away. Two codes make two entries.
    """
    found: dict[tuple[object, ...], Status] = {}
    for status in arrivals:
        key: tuple[object, ...] = status.time, status.text
        if key in found and status.code and found[key].code not in ("", status.code):
            key = *key, status.code
        if former := found.get(key):
            given = {name: value for name, value in structs.asdict(status).items() if value}
            status = structs.replace(former, **given)
        found[key] = status
    return sorted(found.values(), key=lambda status: status.time)


def bearing_on(statuses: Sequence[Status], farm: Farm, since: int) -> list[Status]:
    """Of one turbine's entries in time order, those that matter from that time on.

    The last earlier one that stops the turbine or says that it runs is among them: it tells whether a stop still lasts.
    """
    earlier = (status for status in reversed(statuses) if status.time < since)
    last = next((status for status in earlier if _starts_or_stops(status, farm)), None)
    return [status for status in statuses if (status.end or status.time) >= since or status is last]


def within_bounds(statuses: list[Status], farm: Farm) -> list[Status]:
    """The oldest give way, and first those that neither stop the turbine nor say that it runs."""
    excess = sum(map(_size, statuses)) - MOST_BYTES
    if excess <= 0:
        return statuses
    dropped = set()
    for status in sorted(statuses, key=lambda status: _starts_or_stops(status, farm)):
        if excess > 0:
            dropped.add(status)
            excess -= _size(status)
    return [status for status in statuses if status not in dropped]


def encode_log(statuses: Iterable[Status]) -> bytes:
    rows = msgspec.msgpack.encode([(own.time, own.text, own.end, own.code, own.category) for own in statuses])
    return msgspec.msgpack.encode(_Stored(1, bytes(lz4.compress_block(rows))))


def decode_log(key: str, stored: bytes | None) -> list[Status]:
    """`key` is `farm/turbine`. A damaged log counts as empty, and the next entry replaces it."""
    if not stored:
        return []
    farm, _, turbine = key.partition("/")
    try:
        refuse_newer("A status log", found=msgspec.msgpack.decode(stored, type=Versioned).version, newest=1)
        rows = lz4.decompress_block(msgspec.msgpack.decode(stored, type=_Stored).rows)
        return [Status(farm, turbine, *row) for row in msgspec.msgpack.decode(bytes(rows), type=list[_Row])]
    except (msgspec.MsgspecError, DecompressionError, UnicodeDecodeError) as error:
        log.error("the status log of %s is damaged in Redis, and is left out. Publish it again: %s", key, error)
        return []


def _starts_or_stops(status: Status, farm: Farm) -> bool:
    entry = meant(status, farm)
    return entry.is_stop or entry.category == "running"


def _size(status: Status) -> int:
    return _BYTES_BESIDE_TEXTS + len(status.text) + len(status.code) + len(status.category)
