"""Late and corrected records count, and the farm then stands as in a backtest of the same records."""

import time
from itertools import pairwise

import numpy as np
import pytest

from console.dashboard.context import Context
from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore
from console.dashboard.open_alarms import open_alarms
from scada.events import Event
from scada.handling import Handling, answers_to, standing
from scada.hours import Records
from scada.logbook.book import Logbook
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, SLOT, YEAR, iso, parse_time
from streams.metrics.summaries import decode_arrival
from tests.rig import message, messages_of, parts
from tests.small_farm import SPLIT, changed, watch_farm
from tests.streams.late.stream import stands_as_in_a_backtest
from tests.streams.test_end_to_end import valid
from tests.streams.test_join import backtest

ALL = ("S01", "S02", "S03", "S04")


def days(records, first, last, turbines=ALL):
    return {name: records[name].between(int(SPLIT + first * DAY), int(SPLIT + last * DAY)) for name in turbines}


def sent(*arguments):
    return messages_of(days(*arguments))


def others(turbine):
    return [name for name in ALL if name != turbine]


def hot(records, first, last=None):
    until = last and SPLIT + last * DAY
    heat = changed(
        records["S01"], ["hydraulic_oil"], lambda v, d: v + 30 * np.minimum(8 * d, 1), SPLIT + first * DAY, until
    )
    return records | {"S01": heat}


def alarms_of(alerts, turbine, component):
    return [alert for alert in alerts if (alert["turbine"], alert.get("component")) == (turbine, component)]


def shown(rig, path, topics=("alerts", "health")):
    history = HistoryStore(path)
    for topic in topics:
        store(history, rig.read(topic), f"{rig.prefix}.health")
    return history


def test_a_backlog_after_the_newest_file_gives_the_warning_at_its_own_hour(
    rig, streaming, monitor, three_weeks, tmp_path
):
    records = days(hot(three_weeks, 6), 0, 8.1)

    async def scenario(stream):
        # The link drops in mid-hour, and returns with ten minutes that are not the start of one either.
        dropped, back = 5 + 20 / 1440, 8 + 10 / 1440
        await stream.take(sent(records, 0, dropped), sent(records, dropped, back, others("S01")))
        await stream.take(sent(records, back, 8.05))
        await stream.take(sent(records, dropped, back, ["S01"]))
        await stream.pause()
        await stream.take(sent(records, 8.05, 8.1))

    streaming(scenario)
    records = days(records, 0, 8 + 2 / 24)  # the last hour is still open
    alerts = stands_as_in_a_backtest(rig, monitor, records, health_of=["S01"])
    first = alarms_of(alerts, "S01", "hydraulic")[0]
    assert (first["stage"] != "watch", parse_time(first["time"]) < SPLIT + 7 * DAY) == (True, True)
    assert rig.read("rejected") == []
    valid([hour for hour in rig.bodies("health") if "revised" in hour][:3], "health")
    valid([hour for hour in rig.bodies("hourly") if "revision" in hour][:3], "hourly")
    history = shown(rig, tmp_path / "history")
    assert len(history.hours("simulated", "S01", "hydraulic_oil", 0, SPLIT + YEAR)[0]) == 8 * 24 + 2
    assert history.turbine("simulated", "S01").components["hydraulic"].stage in ("warning", "critical")


@pytest.mark.parametrize("wrong", ["too cool", "too warm"])
def test_a_corrected_file_counts_and_one_further_alarm_puts_the_stage_right(
    rig, streaming, monitor, three_weeks, wrong
):
    plain, warm = days(three_weeks, 0, 5), days(hot(three_weeks, 3), 0, 5)
    first, corrected = (plain, warm) if wrong == "too cool" else (warm, plain)

    async def scenario(stream):
        await stream.take(messages_of(first))
        before = rig.alerts()
        await stream.take(sent(corrected, 3, 5, ["S01"]))
        await stream.pause()
        return before, stream.metrics.text().decode()

    before, metrics = streaming(scenario)
    alerts = stands_as_in_a_backtest(rig, monitor, corrected, health_of=["S01"])
    news = alarms_of([alert for alert in alerts if alert["id"] not in before], "S01", "hydraulic")
    assert (news[-1]["stage"] == "normal") == (wrong == "too warm")
    valid(news, "alerts")
    assert 'windwarden_records_amending_total{kind="corrected"} 287' in metrics


@pytest.mark.parametrize("corrected_from", [12.5, 15.5], ids=["the whole farm", "one turbine"])
def test_a_backlog_that_ends_with_a_correction_sends_all_its_hours_and_alerts(
    rig, streaming, monitor, three_weeks, corrected_from
):
    """The revision begins in the middle of the batch, after an alarm has been raised and the farm has run warm."""
    records = days(hot(three_weeks, 2), 0, 16)
    wrong = changed(records["S01"], ["gearbox_oil"], lambda v, _: v + 0.5, SPLIT + corrected_from * DAY)

    async def scenario(stream):
        await stream.take(sent(records, 0, 1))
        await stream.score_at_once(sent(records | {"S01": wrong}, 1, 16), sent(records, corrected_from, 16, ["S01"]))
        await stream.pause()

    streaming(scenario)
    alerts, changes = backtest(monitor, records)
    for messages in (alarms_of(alerts.values(), "S01", "hydraulic"), changes.values()):
        assert min(parse_time(own["time"]) for own in messages) < SPLIT + 12 * DAY
    assert (rig.alerts(), rig.alerts("fleet")) == (alerts, changes)
    stands_as_in_a_backtest(rig, monitor, records, health_of=ALL)
    assert len(rig.read("health")) == len(ALL) * 16 * 24


def test_a_number_that_was_cut_short_is_mended_in_an_open_hour_and_in_a_closed_one(
    rig, streaming, monitor, three_weeks
):
    records = days(three_weeks, 0, 1)
    cut = [SPLIT + 5 * HOUR + 5 * SLOT, SPLIT + 7 * HOUR + SLOT]

    async def scenario(stream):
        start = SPLIT
        for when in cut:
            upto = {name: own.between(start, when + 1) for name, own in records.items()}
            upto["S01"] = changed(upto["S01"], ["gearbox_oil"], lambda v, _: v * 0 + 1, when)
            await stream.take(messages_of(upto))
            start = when
        await stream.take(messages_of({name: own.between(start, None) for name, own in records.items()}))
        await stream.pause()

    streaming(scenario)
    stands_as_in_a_backtest(rig, monitor, records, health_of=ALL)


def test_fourteen_days_count_and_more_do_not_and_the_state_stays_bounded(rig, streaming, monitor, three_weeks):
    turbines = ["S02", "S03", "S04"]
    records = days(three_weeks, 0, 21, turbines)
    missing = (records["S02"].time >= SPLIT + 5 * DAY) & (records["S02"].time < SPLIT + 7 * DAY)
    kept = Records(records["S02"].time[~missing], records["S02"].values[~missing])

    async def scenario(stream):
        await stream.take(messages_of(records | {"S02": kept}), sent(records, 5, 7, ["S02"]))
        await stream.pause()

    streaming(scenario)
    counted = Records.joined(
        [records["S02"].between(None, SPLIT + 5 * DAY), records["S02"].between(SPLIT + 6 * DAY, None)]
    )
    stands_as_in_a_backtest(rig, monitor, records | {"S02": counted}, health_of=["S02"])
    assert [entry["reason"] for entry in rig.bodies("rejected")] == ["late"] * 144
    assert len(rig.redis.keys(f"{rig.prefix}:hourly:snapshots:*")) == 5


@pytest.mark.parametrize("misdated", [["S01"], ALL], ids=["one turbine", "all"])
def test_a_file_dated_a_year_ahead_loses_only_itself(rig, streaming, monitor, three_weeks, misdated, tmp_path):
    records = days(three_weeks, 0, 8)
    bad = {
        name: Records(own.time + YEAR // DAY * DAY, own.values)
        for name, own in days(hot(three_weeks, 6), 3, 8, misdated).items()
    }

    async def scenario(stream):
        await stream.take(sent(records, 0, 4.51), messages_of(bad))
        assert alarms_of(rig.alerts().values(), "S01", "hydraulic")
        await stream.take(sent(records, 4.51, 4.6), sent(records, 4.6, 8))
        await stream.pause()

    streaming(scenario)
    stands_as_in_a_backtest(rig, monitor, records, health_of=misdated)
    rejected = rig.bodies("rejected")
    assert [entry["reason"] for entry in rejected] == ["ahead"] * len(misdated)
    assert "misdated" in rejected[0]["detail"]
    assert int(rig.redis.hget(f"{rig.prefix}:scada:days", "simulated")) == SPLIT // DAY + 7
    for number, topics in enumerate([("alerts", "health"), ("health", "alerts")]):
        history = shown(rig, tmp_path / f"history{number}", topics)
        assert {turbine.time for turbine in history.turbines()} == {SPLIT + 8 * DAY - HOUR}
        assert "hydraulic" not in {alarm.component for alarm in history.open_alarms()}


def test_in_a_backlog_a_misdated_file_does_not_leave_its_partition_weeks_behind(rig, streaming, monitor, three_weeks):
    records = days(three_weeks, 0, 20, ["S01", "S02"])
    bad = days(three_weeks, 0, 1)["S01"]
    first = sent(records, 0, 1, records) + sent(records, 1, 2, ["S02"]) + sent(records, 2, 3, records)
    after = sent(records, 3, 4, records) + sent(records, 1, 2, ["S01"]) + sent(records, 4, 20, records)

    async def scenario(stream):
        gateway = rig.gateway()
        for messages in (first, messages_of({"S01": Records(bad.time + 400 * DAY, bad.values)}), after):
            for partition, name in enumerate(records):
                gateway.send([item for item in messages if item[0].endswith(name.encode())], partition=partition)
        await stream.take([])
        await stream.pause()

    streaming(scenario)
    stands_as_in_a_backtest(rig, monitor, records, health_of=["S01"])
    assert [entry["reason"] for entry in rig.bodies("rejected")] == ["ahead"]


def test_an_alarm_stays_acknowledged_when_late_records_move_its_start(rig, streaming, monitor, three_weeks, tmp_path):
    records = days(hot(three_weeks, 3), 0, 6)

    def start(outcomes):
        return int(outcomes["S01"].health.since[-1, list(monitor.farm.components).index("hydraulic")])

    async def scenario(stream):
        await stream.take(sent(records, 0, 2), sent(records, 2, 4, others("S01")), sent(records, 4, 6))
        since = parse_time(alarms_of(rig.alerts().values(), "S01", "hydraulic")[-1]["since"])
        done = Handling("S01", "hydraulic", "acknowledged", since, "critical", None, "", "Ann", 0)
        await stream.scoring.notes.add("simulated", Logbook(handling=(done,)))
        await stream.take(sent(records, 2, 4, ["S01"]))
        await stream.pause()
        return since, (await stream.scoring.notes.about(["simulated/S01"]))[0].handling

    told, handling = streaming(scenario)
    true = start(watch_farm(monitor, records)[0])
    assert true < told
    assert standing(answers_to(handling, "S01", "hydraulic", true), "warning", time.time()).acknowledged.by == "Ann"
    history = shown(rig, tmp_path / "history")
    context = Context(
        live=True, farms={"simulated": monitor.farm}, notes={"simulated": Notes(handling=handling)}, problems=[]
    )
    [alarm] = alarms_of(open_alarms(history, context, history.turbines()), "S01", "hydraulic")
    assert (alarm["since"], alarm["acknowledged"]["by"]) == (iso(true), "Ann")


def test_an_alarm_that_ends_within_a_revised_backlog_leaves_its_answers_to_no_later_one(
    rig, streaming, monitor, three_weeks
):
    records = days(hot(hot(three_weeks, 1, 4), 6), 0, 8)
    wrong = changed(records["S01"], ["gearbox_oil"], lambda v, _: v + 0.5, SPLIT + 7.5 * DAY)
    repair = Event("S01", "hydraulic", SPLIT + 4 * DAY, kind="repair")

    async def scenario(stream):
        await stream.take(sent(records, 0, 3))
        since = parse_time(alarms_of(rig.alerts().values(), "S01", "hydraulic")[-1]["since"])
        done = Handling("S01", "hydraulic", "acknowledged", since, "critical", None, "", "Ann", 0)
        await stream.scoring.notes.add("simulated", Logbook(events=(repair,), handling=(done,)))
        await stream.score_at_once(sent(records | {"S01": wrong}, 3, 8), sent(records, 7.5, 8, ["S01"]))
        await stream.pause()
        return since, (await stream.scoring.notes.about(["simulated/S01"]))[0].handling

    first, handling = streaming(scenario)
    alerts = stands_as_in_a_backtest(rig, monitor, records, Notes(events=(repair,)))
    last = alarms_of(alerts, "S01", "hydraulic")[-1]
    assert (last["stage"] != "normal", parse_time(last["since"]) >= SPLIT + 6 * DAY) == (True, True)
    assert [answer.since for answer in handling] == [first]


def test_after_an_upgrade_late_records_count_from_the_next_midnight(rig, streaming, monitor, three_weeks):
    async def scenario(stream):
        await stream.take(sent(three_weeks, 0, 1.25))
        rig.redis.delete(f"{rig.prefix}:hourly:states:/", *rig.redis.keys(f"{rig.prefix}:hourly:snapshots:*"))
        await stream.take(sent(three_weeks, 1.25, 1.5), sent(three_weeks, 1.75, 2.25), sent(three_weeks, 2.5, 5))
        await stream.take(sent(three_weeks, 1.5, 1.75), sent(three_weeks, 2.25, 2.5))
        await stream.pause()

    streaming(scenario)
    before, after = days(three_weeks, 0, 1.5), days(three_weeks, 1.75, 5)
    stands_as_in_a_backtest(
        rig, monitor, {name: Records.joined([before[name], after[name]]) for name in ALL}, health_of=ALL
    )
    assert [entry["reason"] for entry in rig.bodies("rejected")] == ["late"] * 6 * len(ALL)


def test_a_turbine_whose_records_are_all_rejected_is_not_fresh(rig, streaming, three_weeks):
    good = sent(three_weeks, 0, 0.1, ["S01"])

    async def arrived(stream):
        return decode_arrival((await stream.resample.store.all_summaries())["simulated/S01"]).arrived

    async def scenario(stream):
        await stream.take(good)
        first = await arrived(stream)
        await stream.take([message("S01", iso(SPLIT - YEAR), {"power": 1}), *good])
        second = await arrived(stream)
        await stream.take(sent(three_weeks, 0.1, 0.11, ["S01"]))
        return first, second, await arrived(stream)

    first, second, third = streaming(scenario)
    assert first == second < third


def test_a_late_record_is_rejected_if_kafka_has_lost_the_rest_of_its_hour(rig, streaming, three_weeks):
    first, *rest = sent(three_weeks, 0, 0.2, ["S01"])

    async def scenario(stream):
        await stream.take(rest)
        rig.delete_records("scada")
        await stream.take([first])

    streaming(scenario)
    [rejected] = rig.bodies("rejected")
    assert (rejected["reason"], "Kafka no longer has" in rejected["detail"]) == ("late", True)


def test_no_state_is_revised_from_hours_that_kafka_has_lost(rig, streaming, three_weeks, caplog):
    async def scenario(stream):
        await stream.take(sent(three_weeks, 0, 1), sent(three_weeks, 1.5, 2))
        rig.delete_records("hourly")
        before = rig.redis.hgetall(f"{rig.prefix}:hourly:states:simulated")
        await stream.take(sent(three_weeks, 1, 1.5))
        await stream.pause()
        assert rig.redis.hgetall(f"{rig.prefix}:hourly:states:simulated") == before

    streaming(scenario)
    assert "no longer holds all the hours" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_files_within_the_window_gives_the_backtest(rig, streaming, monitor, three_weeks, seed):
    chance = np.random.default_rng(seed)
    records = hot(three_weeks, 12, 15)
    files = []
    for name, own in records.items():
        edges = [0, *np.sort(chance.choice(np.arange(3, len(own) - 3, 3), 40, replace=False)), len(own)]
        for first, end in pairwise(edges):
            delay = chance.choice([0, 0, 0, HOUR, DAY, 4 * DAY, 11 * DAY])
            file = Records(own.time[first:end], own.values[first:end])
            files.append((own.time[end - 1] + delay, messages_of({name: file})))
            if chance.random() < 0.1:
                wrong = changed(file, ["generator_bearing_front"], lambda v, _: v + 25)
                files.append((own.time[end - 1] - 1, messages_of({name: wrong})))
    ordered = [item for _, file in sorted(files, key=lambda pair: pair[0]) for item in file]

    async def scenario(stream):
        for part in parts(ordered, 30):
            await stream.take(part)
            if chance.random() < 0.3:
                await stream.pause()
        await stream.pause()

    streaming(scenario)
    stands_as_in_a_backtest(rig, monitor, records)
