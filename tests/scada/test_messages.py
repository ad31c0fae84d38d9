import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada.farm import parse_farm
from scada.messages import Record, Refusal, decode_record, encode_record

FARMS = {"f": parse_farm('name = "f"\ntimezone = "Europe/Berlin"\n[signals]\na = {component = "c"}\nb = {}')}
GOOD = {"farm": "f", "turbine": "t", "time": "2017-08-01T10:20:00Z", "values": {"a": 61, "b": None}}
RECORD = Record("f", "t", 1501582800, {"a": 61.0})


def body(**changes):
    return json.dumps(GOOD | changes).encode()


@pytest.mark.parametrize(
    "value",
    [
        body(),
        encode_record(RECORD),
        *(json.dumps(GOOD).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(body(time=t) for t in (1501582800, 1501582800000, 1501582800.4, "1501582800", "2017-08-01 12:20")),
        body(time="2017-08-01T15:50:00.123+05:30"),
        *(body(values={"a": " 61.0", "b": b}) for b in (float("nan"), float("inf"), "NaN", "-Infinity", "", 10**400)),
        body(values={"a": 61, "unlisted": {"any": ["thing"]}}, extra="[" * 50),
    ],
)
def test_these_all_mean_the_same_record(value):
    assert decode_record(b"f/t", value, FARMS) == RECORD


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "empty"),
        (b"{broken", "json"),
        (b"1" * 5000, "json"),
        (b"[1]", "schema"),
        (b'{"turbine": "\xe9"}', "encoding"),
        (b"[" * 100_000, "too_large"),
        (body(pad="x" * 300_000), "too_large"),
        (body(values={str(n): 1 for n in range(2001)}), "too_large"),
        (body(values=[61]), "schema"),
        (body(turbine=None), "schema"),
        (body(turbine="t" * 201), "name"),
        (body(turbine="a\nb"), "name"),
        (body(turbine="\ud800"), "name"),
        (body(turbine="other"), "key"),
        (body(farm="g"), "unknown_farm"),
        (body(values={"z": 1}), "unknown_signals"),
        *((body(values={"a": a}), "value") for a in ("61,5", "1_000", True, [61])),
        *((body(time=t), "time") for t in (0, None, True, float("nan"), "1970-01-01T00:00:00Z", "01/08/2017 10:20")),
        *(
            (body(time=t), "time")
            for t in ("2017-08-01", "2017-03-26T02:30:00", "2017-10-29T02:30:00", "0001-01-01T00:00")
        ),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_these_are_refused_with_a_reason(value, reason):
    with pytest.raises(Refusal) as refusal:
        decode_record(b"f/t", value, FARMS)
    assert refusal.value.reason == reason


def test_a_message_needs_its_key():
    with pytest.raises(Refusal, match="'f/t'"):
        decode_record(None, body(), FARMS)


anything = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists)


@given(st.binary() | st.builds(lambda k, v: body(**{k: v}), st.sampled_from(list(GOOD)), anything))
def test_anything_is_a_record_or_a_refusal(value):
    try:
        outcome = decode_record(b"f/t", value, FARMS)
    except Refusal as refusal:
        outcome = refusal
    assert isinstance(outcome, Record) or outcome.detail
