"""Whatever happens to workers, servers and the order of the input, the alerts are those of a backtest.

`make chaos` runs these at full length.
"""

import json
import os
import random
import signal
import time

import pytest

from scada.hours import Records
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY, HOUR, iso, parse_time
from scada.windows import DEFAULT_GRACE
from tests.rig import Rig, Stack, messages_of, parts, wait_for
from tests.small_farm import FAULTS, NEW_OIL, SPLIT, as_json, changed, watch_farm
from tests.streams.late.stream import stands_as_in_a_backtest

LONG = bool(os.environ.get("WINDWARDEN_LONG"))
KILLS = 20 if LONG else 3
MASK = Mask("S01", "hydraulic_oil", SPLIT + 2 * DAY, SPLIT + 20 * DAY)


@pytest.fixture(scope="module")
def records():
    farm = simulate(turbines=6 if LONG else 4, days=485 if LONG else 391, faults=[*FAULTS, NEW_OIL], seed=1)
    return {name: own.between(SPLIT, None) for name, own in farm.items()}


@pytest.fixture(scope="module")
def messages(records):
    return messages_of(records)


@pytest.fixture(scope="module")
def expected(monitor, records, undisturbed):
    """The alerts and the farm-wide changes, each by id."""
    alerts = undisturbed(records, Notes(masks=(MASK,)))
    assert {alert["type"] for alert in alerts.values()} == {"alarm", "sensor", "concentration"}
    assert alerts != undisturbed(records), "the mask should matter"
    changes = as_json(watch_farm(monitor, records, Notes(masks=(MASK,)))[1])
    assert changes
    return alerts, {change["id"]: change for change in changes}


def add_mask(rig):
    times = ["--start", iso(MASK.start), "--end", iso(MASK.end)]
    rig.command("mask", "add", "--farm", "simulated", "--turbine", MASK.turbine, "--signal", MASK.signal, *times)


def nothing_was_lost(rig, expected, messages):
    rig.drained(600 if LONG else 180)
    assert (rig.alerts(), rig.alerts("fleet")) == expected
    hours = {}
    for found in rig.read("health"):
        assert hours.setdefault((found.key, json.loads(found.value)["time"]), found.value) == found.value
    assert len(hours) == len(messages) // 6


def under_way(rig, part):
    """Send messages, and return as soon as a worker is in the middle of them."""
    before = rig.offset("scada")
    rig.send(part)
    wait_for(lambda: rig.offset("scada") > before, lambda: rig.workers[-1].log)


def partitions_of(worker):
    return sum(sample.name == "windwarden_consumer_lag" for sample in worker.samples())


def test_kill_9_at_random_moments_then_sigterm(rig, messages, expected):
    chance, worker = random.Random(0), rig.worker()
    add_mask(rig)
    *killed_in, drained_in, last = parts(messages, KILLS + 2)
    for part in killed_in:
        worker.ready()
        under_way(rig, part)
        time.sleep(chance.uniform(0, 0.6))
        worker.stop(signal.SIGKILL)
        worker = rig.worker()
    worker.ready()
    under_way(rig, drained_in)
    assert worker.stop() == 0
    assert not any(rig.redis.hexists(key, "outbox") for key in rig.redis.scan_iter(f"{rig.prefix}:*:position:*"))
    assert [json.loads(line)["message"] for line in worker.log.splitlines()][-1] == "stopped"
    rig.send(last)
    rig.worker()
    nothing_was_lost(rig, expected, messages)


@pytest.mark.slow
def test_late_corrected_and_misdated_files_through_kills(rig, monitor, records):
    """Each turbine sends a file a day. Some come days late, some are first wrong, and one is dated a year ahead."""
    chance, worker = random.Random(0), rig.worker()
    add_mask(rig)
    files = []
    for day in range(SPLIT, int(records["S01"].time[-1]), DAY):
        for name, own in records.items():
            file = own.between(day, day + DAY)
            delay = chance.choice([0] * 12 + [2, 5, 13]) * (day > SPLIT)
            files.append((day + delay * DAY + 1, messages_of({name: file})))
            if delay and chance.random() < 0.5:
                files.append((day, messages_of({name: changed(file, ["hydraulic_oil"], lambda v, _: v + 30)})))
    bad = records["S01"].between(SPLIT, SPLIT + DAY)
    files.append((SPLIT + 9 * DAY + 2, messages_of({"S01": Records(bad.time + 400 * DAY, bad.values)})))
    ordered = [item for _, file in sorted(files, key=lambda pair: pair[0]) for item in file]
    for part in parts(ordered, KILLS + 1):
        worker.ready()
        under_way(rig, part)
        time.sleep(chance.uniform(0, 3))
        worker.stop(signal.SIGKILL)
        worker = rig.worker()
    rig.drained(600)
    stands_as_in_a_backtest(rig, monitor, records, Notes(masks=(MASK,)), once=False)


def test_one_three_two_workers_and_one_paused_past_its_timeout(rig, messages, expected):
    first = rig.worker()
    add_mask(rig)
    first.ready()
    alone, joining, leaving, paused, resumed = parts(messages, 5)
    under_way(rig, alone)
    second, third = rig.worker(), rig.worker()
    for part in parts(joining, 8):
        rig.send(part)
        time.sleep(1)
    for worker in (first, second, third):
        wait_for(
            lambda worker=worker: worker.ready().metric("consumer_lag") is not None, "each worker to own a partition"
        )
    under_way(rig, leaving)
    assert third.stop() == 0
    wait_for(lambda: partitions_of(first) + partitions_of(second) == 6, "the two to take over the third's partitions")
    # A partition may have no turbine, and which worker gets it is chance. Pause one that has work.
    first = max((first, second), key=lambda worker: worker.metric("last_record_timestamp_seconds") or 0)

    under_way(rig, paused)
    first.process.send_signal(signal.SIGSTOP)
    rig.drained()  # so the other has taken over all partitions
    states = rig.redis.hgetall(f"{rig.prefix}:hourly:states:simulated")
    first.process.send_signal(signal.SIGCONT)
    time.sleep(3)
    assert rig.redis.hgetall(f"{rig.prefix}:hourly:states:simulated") == states
    rig.send(resumed)
    nothing_was_lost(rig, expected, messages)
    first.ready()


@pytest.fixture
def own_rig(tmp_path, model_folder):
    rig = Rig(Stack(tmp_path / "stack"), tmp_path, model_folder)
    yield rig
    rig.close()
    rig.stack.run("stop")


def test_servers_absent_at_start_and_restarted_under_load(own_rig, messages, expected):
    rig, stack = own_rig, own_rig.stack
    worker = rig.worker()
    worker.waiting_for("Redis")
    stack.run("start", "--only", "redis")
    worker.waiting_for("Kafka")
    assert worker.get("/healthz")[0] == 200
    add_mask(rig)
    stack.run("start")
    worker.ready()

    before_kafka, before_redis, without_redis = parts(messages, 3)
    under_way(rig, before_kafka)
    stack.run("stop", "--only", "kafka")
    worker.waiting_for("Kafka")
    stack.run("start")
    worker.ready()

    under_way(rig, before_redis)
    os.kill(stack.facts("redis")["pid"], signal.SIGKILL)
    worker.waiting_for("Redis")
    scored = len(rig.read("health"))
    rig.send(without_redis)
    time.sleep(2)
    assert len(rig.read("health")) == scored
    stack.run("start")
    nothing_was_lost(rig, expected, messages)
    worker.ready()


def test_an_emptied_redis_halts_scoring_until_the_masks_are_restored(rig, messages, expected, tmp_path):
    worker = rig.worker()
    add_mask(rig)
    worker.ready()
    before, after = parts(messages, 2)
    rig.send(before)
    rig.drained()
    rig.command("backup", tmp_path / "notes.json")
    rig.redis.delete(*rig.redis.scan_iter(f"{rig.prefix}:*"))
    scored = len(rig.read("health"))
    rig.send(after)
    worker.waiting_for("windwarden restore")
    rig.command("backup", tmp_path / "notes.json", ok=False)
    assert len(rig.read("health")) == scored
    assert "Restored 1 mask and" in rig.command("restore", tmp_path / "notes.json").stdout
    nothing_was_lost(rig, expected, messages)


def test_input_shuffled_within_the_grace_with_a_turbine_nearly_a_day_behind_and_sent_twice(rig, messages, expected):
    chance = random.Random(0)

    def arrival(item):
        return (
            parse_time(json.loads(item[1])["time"])
            + chance.uniform(0, DEFAULT_GRACE)
            + 23 * HOUR * (item[0] == b"simulated/S02")
        )

    worker = rig.worker()
    add_mask(rig)
    worker.ready()
    rig.send(sorted(messages, key=arrival) + messages)
    nothing_was_lost(rig, expected, messages)
    assert (
        worker.metric("records_rejected_total")
        == worker.metric("records_rejected_total", reason="late")
        == len(messages)
    )
