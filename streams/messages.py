"""The messages of `wind.hourly` and `wind.rejected`."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from monitor.alerts import VERSION
from scada.farm import Farm
from scada.hours import Hours
from scada.messages import MAX_MESSAGE_BYTES, Reason, Refusal
from scada.times import SLOTS_PER_HOUR, to_datetime
from streams.ledger import Outgoing


class Incoming(Struct, array_like=True):
    """A message as Kafka delivered it."""

    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]] = ()


class HourMessage(Struct):
    """One turbine in the hour from `time`: each signal's mean, and its six ten-minute means."""

    version: Literal[1]
    farm: str
    turbine: str
    time: Annotated[datetime, Meta(tz=True)]
    values: dict[str, float | None]
    slots: dict[str, Annotated[list[float | None], Meta(min_length=SLOTS_PER_HOUR, max_length=SLOTS_PER_HOUR)]]


class Origin(Struct):
    topic: str
    partition: int
    offset: int


class Rejected(Struct):
    """A refused message. `encoding` applies to its key, value and headers; with `omitted`, see `origin`."""

    version: int
    id: str
    reason: Reason
    detail: str
    origin: Origin
    encoding: Literal["utf-8", "base64", "omitted"]
    key: str | None = None
    value: str | None = None
    headers: list[tuple[str, str | None]] = []


decode_hour = msgspec.json.Decoder(HourMessage).decode


def size_of(message: Incoming) -> int:
    size = len(message.key or b"") + len(message.value or b"")
    return size + sum(len(name) + len(value or b"") for name, value in message.headers) if message.headers else size


def hour_messages(farm: Farm, turbine: str, hours: Hours) -> Iterator[bytes]:
    by_signal = hours.slots.transpose(0, 2, 1).tolist()
    for time, values, slots in zip(hours.time.tolist(), hours.values.tolist(), by_signal, strict=True):
        named = (dict(zip(farm.names, part, strict=True)) for part in (values, slots))
        yield msgspec.json.encode(HourMessage(1, farm.name, turbine, to_datetime(time), *named))  # NaN becomes null


def as_hours(messages: Sequence[HourMessage], farm: Farm) -> Hours:
    """In time order, each hour once. A copy can only follow its original, so an earlier hour is one."""
    time = np.array([int(message.time.timestamp()) for message in messages])
    nothing = [None] * SLOTS_PER_HOUR
    values = np.array([[m.values.get(name) for name in farm.signals] for m in messages], dtype=float)
    slots = np.array([[m.slots.get(name, nothing) for name in farm.signals] for m in messages], dtype=float)
    new = np.diff(np.maximum.accumulate(time), prepend=0) > 0
    return Hours(time, values, np.ascontiguousarray(slots.transpose(0, 2, 1)))[new]


def rejection(message: Incoming, refusal: Refusal) -> Outgoing:
    parts = [message.key, message.value, *(value for _, value in message.headers)]
    encoding: Literal["utf-8", "base64"] = "utf-8" if all(map(_is_short_text, parts)) else "base64"
    key, value, *headers = (
        None if part is None else (part if encoding == "utf-8" else base64.b64encode(part)).decode() for part in parts
    )
    origin = Origin(message.topic, message.partition, message.offset)
    identity = hashlib.sha256(msgspec.json.encode([origin, refusal.reason, value])).hexdigest()[:24]
    named = [(name, header) for (name, _), header in zip(message.headers, headers, strict=True)]
    detail = refusal.detail.encode(errors="backslashreplace").decode()
    body = Rejected(VERSION, identity, refusal.reason, detail, origin, encoding, key, value, named)
    return Outgoing("rejected", message.key and message.key[:1000], msgspec.json.encode(body))


def without_original(rejected: Outgoing) -> Outgoing:
    """For a topic whose size limit the whole message would break."""
    body = msgspec.json.decode(rejected.value, type=Rejected)
    body = msgspec.structs.replace(body, encoding="omitted", key=None, value=None, headers=[])
    return Outgoing("rejected", rejected.key, msgspec.json.encode(body))


def _is_short_text(part: bytes | None) -> bool:
    # JSON can take six bytes for one, so long messages go as base64 too.
    try:
        return part is None or (len(part) <= MAX_MESSAGE_BYTES and part.decode() is not None)
    except UnicodeDecodeError:
        return False
