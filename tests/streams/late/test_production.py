"""`wind.status` in, `wind.production` out: the stream keeps the same books as a backtest."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from msgspec import structs

from models.bundle import load_model, save_model
from monitor.engine.monitor import Job, Monitor
from monitor.engine.rounds import FarmRun
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulated_log import status_log
from scada.simulation import Fault, simulate
from scada.status.entries import notable
from scada.status.meaning import entry_of
from scada.times import DAY, HOUR, iso
from streams.messages.status import Status, encode_status
from streams.renewing.own_past import OwnPast
from streams.served_farms import ServedFarms
from streams.status.log import decode_log
from tests.rig import in_own_loop, messages_of, wait_for
from tests.small_farm import FARM, ROOT, SPLIT, as_frame, as_json
from tests.streams.late.stream import stands_as_in_a_backtest
from tests.streams.test_end_to_end import days, valid

STOP = Fault("S02", "stop", ("power",), 367, 369, "Converter fault")
SERVICE = SPLIT + DAY + 9 * HOUR


@pytest.fixture(scope="module")
def records():
    return days(simulate(turbines=3, days=374, faults=[STOP], seed=1), 0, 9)


@pytest.fixture(scope="module")
def log():
    """The simulated one, and service time that only a later entry ends."""
    rows = [Status(FARM.name, r.turbine, r.time, r.text, r.end) for r in status_log(3, 374, [STOP], seed=1)]
    rows += [Status(FARM.name, "S01", SERVICE, "Manual stop for service")]
    rows += [Status(FARM.name, "S01", SERVICE + 5 * HOUR, "Turbine in operation")]
    return sorted((row for row in rows if row.time >= SPLIT - 20 * DAY), key=lambda row: row.time)


@pytest.fixture(scope="module")
def accounting(model):
    return Monitor.of([model])


def keyed(log):
    return [(f"{status.farm}/{status.turbine}".encode(), encode_status(status)) for status in log]


def notes_of(log):
    entries = [entry_of(FARM, status.turbine, status.time, status.text, end=status.end) for status in log]
    turbines = {entry.turbine for entry in entries}
    return Notes.joined(Notes(status=tuple(notable(e for e in entries if e.turbine == name))) for name in turbines)


def backtest(monitor, records, log=()):
    """By turbine, the messages of all days but the last two, which stay open in the stream."""
    run, notes = FarmRun(monitor), notes_of(log)
    list(run.outcomes(Job(name, resample(own, FARM), notes.about(name)) for name, own in records.items()))
    until = iso((max(own.time[-1] for own in records.values()) // DAY - 1) * DAY)
    return {name: [own for own in as_json(run.production(name)) if own["time"] < until] for name in records}


def last_days(messages):
    found = {(own["turbine"], own["time"]): own for own in messages if own["type"] == "day"}
    return {key: own | {"id": None, "revised": None} for key, own in found.items()}


def has_the_days_of(rig, expected):
    sent = rig.bodies("production")
    assert last_days(sent) == last_days(message for own in expected.values() for message in own)
    assert max(Counter(message["id"] for message in sent).values()) == 1
    return sent


def stops_told(messages):
    return [(own["state"], own["cause"]) for own in messages if own.get("kind") == "stopped"]


def test_a_worker_that_is_restarted_sends_the_backtests_messages(rig, records, log, accounting, tmp_path):
    rows = "".join(f"{s.turbine},{iso(s.time)},{iso(s.end) if s.end else ''},{s.text}\n" for s in log)
    (tmp_path / "status.csv").write_text(f"turbine,time,end,text\n{rows}")
    as_frame(days(records, 0, 3.5)).to_csv(tmp_path / "records.csv", index=False)
    rig.create_topics()
    rig.send([(b"simulated/S01", b'{"farm": "simulated", "turbine": "S01", "time": 1, "text": "x"}')], "status")
    options = ["--status", tmp_path / "status.csv", "--farm", rig.model_folder / "farm.toml"]
    assert f"{len(log)} status entries" in rig.command("publish", tmp_path / "records.csv", *options).stdout
    first = rig.worker()
    rig.drained()
    first.stop()
    rig.send(keyed(log), "status")
    rig.send(messages_of(days(records, 3.5, 9)))
    second = rig.worker()
    rig.drained()

    expected = backtest(accounting, records, log)
    sent = rig.read("production")
    for name, own in expected.items():
        assert [json.loads(found.value) for found in sent if found.key == f"simulated/{name}".encode()] == own
    assert stops_told(valid(expected["S02"], "production")) == [("begun", "fault"), ("ended", "fault")]
    valid(rig.bodies("status"), "status")
    stands_as_in_a_backtest(rig, accounting, records, notes_of(log), health_of=["S01"])
    assert [(own["reason"], own["origin"]["topic"]) for own in rig.bodies("rejected")] == [
        ("time", f"{rig.prefix}.status")
    ]
    assert "scored" not in first.log + second.log  # again

    # With no further record, the worker still finds that an entry changes a closed day.
    late = Status(FARM.name, "S02", SPLIT + 2 * DAY - 60, "Grid voltage too low", SPLIT + 4 * DAY)
    rig.send(keyed([late]), "status")
    wait_for(lambda: rig.end("production") > len(sent), lambda: second.log)
    rig.drained()
    has_the_days_of(rig, backtest(accounting, records, sorted([*log, late], key=lambda status: status.time)))


def test_a_late_log_gives_causes_and_service_time_and_repeats_no_finding(rig, streaming, records, log, accounting):
    async def scenario(stream):
        await stream.take(messages_of(days(records, 0, 8)))
        before = rig.bodies("production")
        still_open = [structs.replace(status, end=None) for status in log]
        rig.send(keyed([*still_open[::-1], *log, *still_open]), "status")
        await stream.pause()
        await stream.take(messages_of(days(records, 8, 9)))
        return before

    before = streaming(scenario)
    sent = has_the_days_of(rig, backtest(accounting, records, log))
    assert stops_told(before) == stops_told(sent) == [("begun", "unknown"), ("ended", "unknown")]
    again = [own for own in sent if own.get("revised")]
    assert {stop["cause"] for own in again if own["turbine"] == "S02" for stop in own["stops"]} >= {"fault"}
    assert 2 <= len(again) < len(last_days(before)) / 2
    stands_as_in_a_backtest(rig, accounting, records, notes_of(log), health_of=["S01"])
    in_service = [own for own in rig.bodies("health") if (own["turbine"], own["time"]) == ("S01", iso(SERVICE + HOUR))]
    assert [bool(own["unscored"]) for own in in_service] == [False, True]


def test_a_log_that_keeps_pace_with_the_records_causes_no_revision(rig, streaming, records, log, accounting):
    events = [(s.time, structs.replace(s, end=None)) for s in log] + [(s.end, s) for s in log if s.end]

    async def scenario(stream):
        for first, last in ((-20, 1.5), (1.5, 2.5), (2.5, 3.5), (3.5, 7)):
            rig.send(keyed(s for time, s in events if SPLIT + first * DAY <= time < SPLIT + last * DAY), "status")
            await stream.take(messages_of(days(records, first, last)))
        await stream.pause()

    streaming(scenario)
    sent = has_the_days_of(rig, backtest(accounting, days(records, 0, 7), log))
    assert not any(own.get("revised") for own in [*sent, *rig.bodies("health")])


def test_corrected_records_take_a_told_stop_back(rig, streaming, records, accounting):
    true = days(simulate(turbines=3, days=374, faults=(), seed=1), 0, 6)

    async def scenario(stream):
        await stream.take(messages_of(days(records, 0, 6)))
        await stream.take(messages_of({"S02": true["S02"].between(SPLIT + 2 * DAY, None)}))
        await stream.pause()

    streaming(scenario)
    sent = has_the_days_of(rig, backtest(accounting, true))
    begun, ended = valid([own for own in sent if own["type"] == "loss"], "production")
    assert (begun["state"], ended["state"], ended["lost_mwh"]) == ("begun", "ended", 0)
    assert "corrected records" in ended["message"]


@pytest.mark.slow
def test_the_days_of_a_misdated_file_become_unknown_time(rig, streaming, records, accounting):
    wrong = days(records, 3, 7)["S01"]

    async def scenario(stream):
        await stream.take(messages_of(days(records, 0, 3)))
        await stream.take(messages_of({"S01": Records(wrong.time + 365 * DAY, wrong.values)}))
        await stream.take(messages_of(days(records, 3, 4)), messages_of(days(records, 4, 9)))
        await stream.pause()

    streaming(scenario)
    found = last_days(valid(rig.bodies("production"), "production"))
    misdated = [found.pop(key) for key in list(found) if key[1] > iso(SPLIT + 300 * DAY)]
    assert [(own["produced_mwh"], own["unknown_hours"]) for own in misdated] == [(0, 24)] * 2
    assert found == last_days(message for own in backtest(accounting, records).values() for message in own)


def test_a_renamed_turbines_log_counts_under_either_name(rig, streaming, records, log, accounting, model, tmp_path):
    rig.model_folder = tmp_path / "model"
    save_model(replace(model, farm_text=f'{model.farm_text}\n[renamed]\n"WEA 1" = "S01"\n'), rig.model_folder)
    renamed = [structs.replace(s, turbine="WEA 1") if s.turbine == "S01" and s.time > SERVICE else s for s in log]

    async def scenario(stream):
        rig.send(keyed(renamed), "status")
        await stream.take(messages_of(days(records, 0, 2)))

    streaming(scenario)
    stands_as_in_a_backtest(rig, accounting, days(records, 0, 2), notes_of(log), health_of=["S01"])


def test_a_turbine_that_was_set_aside_gets_its_days_once_it_is_back(rig, streaming, records, log, accounting):
    damaged = f"{rig.prefix}:notes:simulated/S02"

    async def scenario(stream):
        rig.send(keyed(log), "status")
        await stream.take(messages_of(days(records, 0, 1)))
        rig.redis.hset(damaged, "mask:1:power", "?")
        await stream.take(messages_of(days(records, 1, 5)))
        await stream.pause()
        assert Counter(own["turbine"] for own in rig.bodies("production")) == {"S01": 3, "S02": 1, "S03": 3}
        rig.redis.delete(damaged)
        await stream.take(messages_of(days(records, 5, 7)))
        await stream.pause()

    streaming(scenario)
    sent = has_the_days_of(rig, backtest(accounting, days(records, 0, 7), log))
    assert stops_told(sent) == [("begun", "fault"), ("ended", "fault")]


def test_a_renewal_learns_with_the_whole_log(rig, log):
    async def notes():
        async with rig.worker_clients() as (services, client, _):
            return await OwnPast(client, services, FARM).notes()

    rig.create_topics()
    rig.send([*keyed(log[::-1]), *keyed(log), (b"simulated/S01", b"{broken")], "status")
    found = in_own_loop(notes())
    assert set(found.status) == set(notes_of(log).status)
    assert ("service", SERVICE + 5 * HOUR) in [(entry.category, entry.end) for entry in found.about("S01").status]


def test_a_worker_says_once_that_an_earlier_releases_model_needs_retraining(caplog):
    ServedFarms([ROOT / "tests/released/0.2.0/model"], load_model, None).refresh()
    assert caplog.text.count("needs retraining") == 1


def test_redis_keeps_only_the_entries_that_scoring_can_still_need(rig, streaming, records):
    old = [Status(FARM.name, "S01", SPLIT - days * DAY, f"Converter fault {days}") for days in (90, 80, 70)]
    lasting = Status(FARM.name, "S01", SPLIT - 100 * DAY, "Grid outage", SPLIT + 50 * DAY)
    new = [Status(FARM.name, "S01", SPLIT + 40 * DAY, text) for text in ("Automatic lubrication", "Converter fault")]

    def kept():
        return decode_log("simulated/S01", rig.redis.hget(f"{rig.prefix}:status:states:simulated", "S01"))

    async def scenario(stream):
        rig.send(keyed([*old, lasting]), "status")
        await stream.pause()
        assert kept() == [lasting, *old]
        own = records["S01"].between(None, SPLIT + HOUR)
        await stream.take(*(messages_of({"S01": Records(own.time + n * DAY, own.values)}) for n in (0, 10, 20, 30)))
        rig.send(keyed(new), "status")
        await stream.pause()

    streaming(scenario)
    assert kept() == [lasting, old[-1], new[-1]]
