"""The message of `wind.status`: one entry of a controller's log, as the log has it."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import Struct

from scada.farm import Farm
from scada.messages import Refusal, parse_body, sender_of, time_of
from scada.times import iso

MAX_TEXT_LENGTH = 2000


class Status(Struct, frozen=True, gc=False):
    farm: str
    turbine: str  # as it was sent
    time: int
    text: str
    end: int | None = None
    code: str = ""
    category: str = ""  # the log's own


def encode_status(status: Status) -> bytes:
    body = {"farm": status.farm, "turbine": status.turbine, "time": iso(status.time), "text": status.text}
    optional = {"end": status.end and iso(status.end), "code": status.code, "category": status.category}
    return msgspec.json.encode(body | {name: value for name, value in optional.items() if value})


def decode_status(key: bytes | None, value: bytes | None, farms: Mapping[str, Farm]) -> Status:
    """Read one message, or raise `Refusal`."""
    body = parse_body(value)
    if not isinstance(body, dict) or not (text := _text(body, "text")):
        raise Refusal("schema", "expected an object with farm, turbine, time and a text that is not empty")
    farm, turbine = sender_of(key, body, farms)
    time = time_of(body.get("time"), farm)
    return Status(farm.name, turbine, time, text, _end(body, time, farm), _text(body, "code"), _text(body, "category"))


def _end(body: dict[str, Any], time: int, farm: Farm) -> int | None:
    if body.get("end") in (None, ""):
        return None
    try:
        end = time_of(body["end"], farm)
    except Refusal as refusal:
        raise Refusal("time", f"the end: {refusal.detail}") from None
    if end < time:
        raise Refusal("time", f"the end, {iso(end)}, lies before the time, {iso(time)}")
    return end


def _text(body: dict[str, Any], field: str) -> str:
    """Empty if the message has none. A whole number counts as its digits."""
    given = body.get(field)
    if given is None:
        return ""
    if type(given) is int and abs(given) < 2**63:
        return str(given)
    if not isinstance(given, str):
        raise Refusal("schema", f"{field} must be a string")
    if len(given) > MAX_TEXT_LENGTH:
        raise Refusal("too_large", f"{field} has {len(given)} characters; the limit is {MAX_TEXT_LENGTH}")
    try:
        given.encode()
    except UnicodeEncodeError:
        raise Refusal("encoding", f"{field} holds half of a surrogate pair") from None
    return given.strip()
