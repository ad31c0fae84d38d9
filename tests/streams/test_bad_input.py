import base64
import json
import random

from scada.times import DAY, iso, parse_time
from tests.rig import message, messages_of
from tests.small_farm import FARM, SPLIT

KEY = b"simulated/S01"


def dressed(item, chance):
    """The same record as another gateway would send it."""
    key, body = item[0], json.loads(item[1])
    time, values = parse_time(body["time"]), body["values"]
    forms = [
        [body | {"time": time}],
        [body | {"time": time * 1000}],
        [body | {"time": body["time"].rstrip("Z")}],
        [body | {"values": {name: str(value) for name, value in values.items()} | {"unlisted": "text"}}],
        [body | {"values": {name: values[name] for name in names}} for names in (FARM.names[:5], FARM.names[5:])],
        [body | {"values": {"power": float("nan"), "pitch": float("inf")}}, body],
    ]
    return [
        (key, json.dumps(form).encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))) for form in chance.choice(forms)
    ]


def test_rubbish_is_rejected_whole_and_changes_no_other_result(rig, live, undisturbed):
    records = {"S01": live["S01"].between(None, SPLIT + 6 * DAY)}
    good = message("S01", iso(SPLIT + 60), {"power": 5.0})[1]
    first = [
        ("future", message("S01", "2099-01-01T00:00:00Z", {"power": 1})),
        ("ahead", message("S01", iso(SPLIT + 3 * DAY), {"power": 1})),
    ]
    rubbish = [
        ("time", message("S01", "1970-01-01T00:00:00Z", {"power": 1})),
        ("late", message("S01", iso(SPLIT - 400 * DAY), {"power": 1})),
        ("empty", (KEY, None)),
        ("json", (KEY, good[:-5])),
        ("encoding", (KEY, b'{"farm": "\xe6\xff"}')),
        ("key", (None, good)),
        ("key", (b"simulated/S02", good)),
        ("too_large", (KEY, b"[" * 50_000)),
        ("too_large", (KEY, b"\x01" * 1_000_000)),
        ("unknown_signals", message("S01", iso(SPLIT), {"\ud800": 1})),
        ("value", message("S01", iso(SPLIT), {"power": "\ud800"})),
        ("name", message("x" * 1000, iso(SPLIT), {"power": 1})),
        *(("unknown_farm", message("S01", iso(SPLIT), {"power": 1}, f"farm{number}")) for number in range(50)),
    ]
    chance = random.Random(0)
    stream = [form for item in messages_of(records) for form in dressed(item, chance)]
    for _, item in rubbish:
        stream.insert(chance.randrange(20, len(stream)), item)
    worker = rig.worker().ready()
    rig.send([item for _, item in first] + stream)
    rig.drained()

    assert rig.alerts() == undisturbed(records)

    def original(entry):
        decode = base64.b64decode if entry["encoding"] == "base64" else str.encode
        return entry["reason"], tuple(entry[part] and decode(entry[part]) for part in ("key", "value"))

    assert sorted(map(original, rig.bodies("rejected")), key=repr) == sorted(first + rubbish, key=repr)
    assert {sample.labels["farm"] for sample in worker.samples() if "farm" in sample.labels} == {"simulated"}


def test_odd_names_stay_text_in_keys_messages_and_labels(rig, live, undisturbed):
    names = ['Tø"1\\ {a=b}/*:', "风机 1", "S01 "]
    records = {name: live["S01"].between(None, SPLIT + DAY) for name in names}
    worker = rig.worker().ready()
    rig.send(messages_of(records))
    rig.drained()
    assert rig.alerts() == undisturbed(records)
    assert {sample.labels["turbine"] for sample in worker.samples() if "turbine" in sample.labels} == set(names)


def test_a_farm_cannot_grow_past_its_limit(rig):
    worker = rig.worker().ready()
    rig.send([message(f"T{number}", iso(SPLIT), {"power": 1}) for number in range(5010)])
    rig.drained()
    assert worker.metric("records_rejected_total", reason="too_many_turbines") == 10
