"""A withdrawn entry is undone by a revision, and the farm then stands as in a backtest that never had it."""

import asyncio
import shutil
import time

import pytest
from msgspec.structs import replace

from console.cases.cases import cases_of
from models.life.folder import put_on_trial
from models.life.record import Act
from monitor.output.alerts import decode_alert
from monitor.state.stored import decode_state
from scada.events import Event
from scada.handling import FollowUp, Handling
from scada.logbook.book import Logbook
from scada.logbook.entries import Withdrawal, id_of
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, parse_time
from streams.redis import withdrawn_entries
from streams.redis.turbine_states import alarms_in
from tests.small_farm import SPLIT, retrained
from tests.streams.late.stream import stands_as_in_a_backtest
from tests.streams.late.test_late_records import alarms_of, days, hot, sent, shown
from tests.streams.test_end_to_end import valid

TURBINES = ("S01", "S03", "S04")


@pytest.fixture(autouse=True)
def _no_rest(monkeypatch):
    monkeypatch.setattr(withdrawn_entries, "_RESTS_PER_LOOK", 0)


@pytest.fixture(scope="module")
def records(three_weeks):
    """S01's hydraulic oil is critical from the second day on."""
    return days(hot(three_weeks, 1.5), 0, 21, TURBINES)


def at(day):
    return int(SPLIT + day * DAY)


def event(day, kind="repair", **more):
    return Event("S01", "hydraulic", at(day), kind=kind, **more)


async def take(stream, records, first, last):
    await stream.take(sent(records, first, last, TURBINES))


async def enter(stream, *events, masks=()):
    await stream.scoring.notes.add("simulated", Logbook(events=events, masks=masks))


async def withdraw(stream, note):
    withdrawal = Withdrawal(note.turbine, id_of(note), "wrong turbine", "Bo", int(time.time()))
    await stream.scoring.notes.add("simulated", Logbook(withdrawals=(withdrawal,)))


async def is_due(stream):
    await stream.scoring.poll()
    return any([await stream.scoring.is_due(partition) for partition in range(stream.rig.partitions)])


def hydraulic(rig):
    return alarms_of(rig.alerts().values(), "S01", "hydraulic")


def answers_to_alarm(since):
    alarm = {"turbine": "S01", "component": "hydraulic", "since": since, "stage": "critical", "reason": "", "by": "Ann"}
    acknowledged = Handling(**alarm, kind="acknowledged", until=None, at=1)
    shelved = Handling(**alarm, kind="shelved", until=2**32, at=2)
    assigned = FollowUp(**alarm, kind="assigned", assignee="Bo", hour=at(5), at=3)
    return Logbook(handling=(acknowledged, shelved), follow_ups=(assigned,))


def as_without_it(rig, monitor, records, until, notes=None):
    stands_as_in_a_backtest(rig, monitor, days(records, 0, until, TURBINES), notes, health_of=["S01"])


@pytest.mark.parametrize(
    ("kind", "withdrawn"),
    [("repair", 5 + 1 / 24), ("repair", 9), ("accepted", 9)],
    ids=["at once", "later", "accepted"],
)
def test_the_alarm_is_back_with_its_start_and_its_answers_though_no_hour_comes(
    rig, streaming, monitor, records, kind, withdrawn, tmp_path
):
    wrong = event(5, kind)

    async def scenario(stream):
        await take(stream, records, 0, 5)
        original = hydraulic(rig)[-1]
        await stream.scoring.notes.add("simulated", answers_to_alarm(parse_time(original["since"])))
        await enter(stream, wrong)
        await take(stream, records, 5, withdrawn)
        assert "normal" in [alarm["stage"] for alarm in hydraulic(rig)]
        assert not await is_due(stream)
        told = len(hydraulic(rig))
        await withdraw(stream, wrong)
        assert await is_due(stream)
        await stream.pause()
        assert not await is_due(stream)
        return original, hydraulic(rig)[told:], (await stream.scoring.notes.about(["simulated/S01"]))[0]

    original, [*endings, back], notes = streaming(scenario)
    # After a repair, heat that stays raises an alarm of its own within days.
    assert ["gives way" in own["message"] for own in endings] == [True] * ((kind, withdrawn) == ("repair", 9))
    as_without_it(rig, monitor, records, withdrawn)
    assert (back["stage"], back["since"], back["pattern"]) == ("critical", original["since"], original["pattern"])
    assert "logged for the hydraulic on 6 Jan" in back["message"]
    assert ("has been withdrawn" in back["message"], "late" in back["message"]) == (True, False)
    valid([*endings, back], "alerts")
    [shown_open] = [own for own in shown(rig, tmp_path / "history").open_alarms() if own.turbine == "S01"]
    assert shown_open.id == back["id"]
    case = cases_of([decode_alert(found.value) for found in rig.read("alerts")], notes)
    [open_case] = [own for own in case if own.first.turbine == "S01" and own.ended is None]
    answers = open_case.standing(time.time())
    assert (answers.acknowledged.by, answers.shelved.until, answers.assignee) == ("Ann", 2**32, "Bo")


def test_an_entry_that_was_made_late_is_undone_with_the_next_hour_and_its_correction_counts(
    rig, streaming, monitor, records
):
    """The snapshot of the fourth day is later than its date, and that of the eighth has taken it in."""
    wrong, right = event(3, "accepted"), event(8.5)

    async def scenario(stream):
        await take(stream, records, 0, 6)
        await enter(stream, wrong)
        await take(stream, records, 6, 9)
        await withdraw(stream, wrong)
        await enter(stream, right)
        await take(stream, records, 9, 9.25)
        assert not rig.awaits_revision()

    streaming(scenario)
    as_without_it(rig, monitor, records, 9.25, Notes(events=(right,)))


def test_an_entry_at_the_same_time_keeps_its_effect_or_takes_its_place(rig, streaming, monitor, records):
    first, same, other = event(3, by="Ann"), event(3, by="Bo"), event(3, "accepted")

    async def scenario(stream):
        await enter(stream, first, same)
        await take(stream, records, 0, 3.5)
        await withdraw(stream, first)
        await stream.pause()
        assert not any(hour.get("revised") for hour in rig.bodies("health"))
        await withdraw(stream, same)
        await enter(stream, other)
        await stream.pause()

    streaming(scenario)
    as_without_it(rig, monitor, records, 3.5, Notes(events=(other,)))


def test_it_is_undone_once_if_the_worker_dies_before_each_commit(rig, streaming, monitor, records):
    wrong = event(3, "accepted")

    async def begin(stream):
        await enter(stream, wrong)
        await take(stream, records, 0, 3.5)
        await withdraw(stream, wrong)

    async def die(stream):
        await stream.scoring.poll()
        return [await stream.scoring.revise_due(partition) for partition in range(rig.partitions)]

    async def ask(stream):
        await stream.scoring.poll()
        for partition in range(rig.partitions):
            await stream.score.when_caught_up(partition, 0, lambda p=partition: stream.scoring.revise_due(p))
        assert rig.awaits_revision()
        await asyncio.sleep(0.3)

    async def finish(stream):
        await stream.pause()
        sent_before = rig.end("health")
        await take(stream, records, 3.5, 4)
        assert (rig.end("health") - sent_before, await is_due(stream)) == (12 * len(TURBINES), False)

    for life in (begin, die, ask):
        streaming(life)
    assert any(message.topic == "alerts" for result in streaming(die) for message in result.outbox)
    streaming(finish)
    as_without_it(rig, monitor, records, 4)


def test_a_candidate_begins_again_from_the_revised_state(rig, streaming, model, records, tmp_path):
    rig.model_folder = shutil.copytree(rig.model_folder, tmp_path / "model")
    put_on_trial(retrained(model), rig.model_folder, Act("Cy", 0))
    wrong = event(2.5, "accepted")

    def on_trial():
        stored = decode_state(rig.redis.hget(f"{rig.prefix}:hourly:states:/simulated", "S01").partition(b"\n")[2])
        return stored.repairs, alarms_in(stored)

    async def scenario(stream):
        await enter(stream, wrong)
        await take(stream, records, 0, 3)
        assert on_trial() == ([("hydraulic", wrong.time)], {})
        await withdraw(stream, wrong)
        await take(stream, records, 3, 3.25)
        await take(stream, records, 3.25, 3.5)

    streaming(scenario)
    assert on_trial() == ([], {"hydraulic": (parse_time(hydraulic(rig)[0]["since"]), "critical")})


def test_the_hours_that_a_withdrawn_mask_had_hidden_are_scored(rig, streaming, monitor, records):
    mask = Mask("S01", "hydraulic_oil", at(1))

    async def scenario(stream):
        await enter(stream, masks=(mask,))
        await take(stream, records, 0, 3)
        assert hydraulic(rig) == []
        await withdraw(stream, mask)
        await stream.pause()

    streaming(scenario)
    as_without_it(rig, monitor, records, 3)
    assert hydraulic(rig)[-1]["message"].endswith("now that a mask of hydraulic_oil has been withdrawn.")


def test_so_are_those_after_an_unmasking_that_is_withdrawn(rig, streaming, monitor, records):
    mask = Mask("S01", "hydraulic_oil", at(0.5))

    async def scenario(stream):
        await enter(stream, masks=(mask, replace(mask, end=at(1), ended_by="Ann", ended_at=5)))
        await take(stream, records, 0, 3)
        [book] = await stream.scoring.notes.logbooks(["simulated/S01"])
        [ending] = [entry for entry in book.entries if entry.kind == "unmask"]
        await stream.scoring.notes.add("simulated", Logbook(withdrawals=(Withdrawal("S01", ending.id, "no", "Bo", 6),)))
        await stream.pause()

    streaming(scenario)
    as_without_it(rig, monitor, records, 3, Notes(masks=(mask,)))


@pytest.mark.parametrize("lost", ["the snapshot before it", "all snapshots", "the hours"])
def test_out_of_a_revisions_reach_the_heat_raises_its_alarm_afresh(rig, streaming, records, lost):
    wrong = event(3, "accepted")

    async def scenario(stream):
        await enter(stream, wrong)
        await take(stream, records, 0, 7)
        assert hydraulic(rig)[-1]["stage"] == "normal"
        if lost == "the hours":
            rig.delete_records("hourly")
        else:
            which = "*" if lost == "all snapshots" else "0:*"
            rig.redis.delete(*rig.redis.keys(f"{rig.prefix}:hourly:snapshots:{which}"))
            rig.redis.delete(f"{rig.prefix}:hourly:snapshots:{SPLIT // DAY}:simulated")
        await withdraw(stream, wrong)
        await stream.pause()
        assert not await is_due(stream)
        assert (hydraulic(rig)[-1]["stage"] == "critical") == (lost == "the snapshot before it")
        await take(stream, records, 7, 8)

    streaming(scenario)
    last = hydraulic(rig)[-1]
    assert (last["stage"], parse_time(last["since"]) >= wrong.time) == ("critical", True)
    assert decode_state(rig.redis.hget(f"{rig.prefix}:hourly:states:simulated", "S01")).repairs == []
