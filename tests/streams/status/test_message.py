import json

import pytest

from scada.messages import Refusal
from streams.messages.status import Status, decode_status, encode_status
from tests.small_farm import FARM

KEY = b"simulated/S01"
BODY = {"farm": "simulated", "turbine": "S01", "time": "2017-08-01T10:20:00Z", "text": "Overspeed"}
TIME = 1501582800


def decoded(key=KEY, **changes):
    return decode_status(key, json.dumps(BODY | changes).encode(), {FARM.name: FARM})


def test_an_entry_is_read_as_gateways_send_it_and_as_publish_does():
    assert decoded(end=None, code=None) == decoded(end="") == Status("simulated", "S01", TIME, "Overspeed")
    full = decoded(text=" 变桨 <b> ", end=(TIME + 60) * 1000, code=310, category="Forced outage")
    assert full == Status("simulated", "S01", TIME, "变桨 <b>", TIME + 60, "310", "Forced outage")
    assert decode_status(KEY, encode_status(full), {FARM.name: FARM}) == full


@pytest.mark.parametrize(
    ("changes", "reason", "cause"),
    [
        ({"text": " "}, "schema", "not empty"),
        ({"text": ["Stop"]}, "schema", "text must be a string"),
        ({"text": "x" * 2001}, "too_large", "2001 characters"),
        ({"code": "\ud800"}, "encoding", "code"),
        ({"time": "yesterday at noon"}, "time", "ISO 8601"),
        ({"end": "never, it seems"}, "time", "the end"),
        ({"end": TIME - 1}, "time", "lies before"),
        ({"farm": "other"}, "unknown_farm", "other"),
        ({"key": b"S01"}, "key", "simulated/S01"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(changes, reason, cause):
    with pytest.raises(Refusal, match=cause) as refusal:
        decoded(**changes)
    assert refusal.value.reason == reason
