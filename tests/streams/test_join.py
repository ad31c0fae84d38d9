"""The join of a farm's turbines in the stream. `make chaos` runs these too."""

import json
import shutil

import numpy as np
import pytest

from models.bundle import load_model
from monitor.engine.monitor import Monitor
from scada.hours import Records, resample
from scada.simulation import simulate
from scada.times import DAY, HOUR, iso, parse_time
from streams.agents.wiring import scoring_agent
from streams.messages.envelopes import Delivery
from streams.messages.hourly import hour_messages
from streams.metrics.collector import Metrics
from streams.served_farms import ServedFarms
from tests.rig import in_own_loop, message, messages_of, wait_for
from tests.small_farm import FARM, FARM_TEXT, FAULTS, NEW_OIL, SPLIT, as_json, changed, watch_farm
from tests.streams.late.stream import stands_as_in_a_backtest
from tests.streams.test_end_to_end import valid
from tests.watchers import dashboard, fleet
from training.evaluation.scenarios import Neighbourhood


@pytest.fixture(scope="module")
def records():
    farm = simulate(turbines=4, days=385, faults=[*FAULTS, NEW_OIL], seed=1)
    return {name: own.between(SPLIT, None) for name, own in farm.items()}


def backtest(monitor, records):
    outcomes, changes = watch_farm(monitor, records)
    assert changes
    return by_id(alert for outcome in outcomes.values() for alert in outcome.alerts), by_id(changes)


def by_id(messages):
    return {own["id"]: own for own in as_json(messages)}


def send(rig, messages, partitions):
    """In their order within each partition, but one partition after another."""
    gateway = rig.gateway()
    for partition in sorted(set(partitions.values())):
        gateway.send([(k, v) for k, v in messages if partitions[k.decode()[-3:]] == partition], partition=partition)


def stored_reference(rig, monitor):
    return monitor.join.fleet(rig.redis.hget(f"{rig.prefix}:hourly:states:", "simulated")).references


def reference_of(monitor, records):
    outcomes, _ = watch_farm(monitor, records)
    last = max(int(own.time[-1]) for own in records.values()) // DAY
    return Neighbourhood(monitor, list(outcomes.values()), [], []).fleet_before(last + 1).references


def test_a_backlog_with_silences_and_a_wrong_date_gives_the_backtest_and_tells_everyone(
    rig, monitor, records, tmp_path
):
    def without(own, first, last):
        kept = (own.time < first) | (own.time >= last)
        return Records(own.time[kept], own.values[kept])

    producing = next(t for t in range(SPLIT + 6 * DAY, SPLIT + 9 * DAY, HOUR) if _steady(records["S01"], t))
    # S01 falls silent in mid-hour for three days, and S04 for good. Only the farm's time can end those hours.
    records = records | {
        "S01": without(records["S01"], producing + 2400, producing + 3 * DAY),
        "S04": records["S04"].between(None, SPLIT + 12 * DAY + 2400),
    }
    messages = messages_of(records)
    messages.insert(900, message("S02", iso(SPLIT + 200 * DAY), {"power": 1}))
    rig.create_topics()
    send(rig, messages, {"S01": 0, "S02": 1, "S03": 2, "S04": 2})
    worker = rig.worker()
    rig.drained()

    alerts, changes = backtest(monitor, records)
    assert rig.alerts() == alerts
    assert rig.alerts("fleet") == changes
    expected = reference_of(monitor, records)
    assert {day: own for day, own in stored_reference(rig, monitor).items() if day in expected} == expected
    assert [entry["reason"] for entry in rig.bodies("rejected")] == ["ahead"]

    last = valid(rig.bodies("fleet"), "fleet")[-1]
    assert {(found.key, dict(found.headers)["type"]) for found in rig.read("fleet")} == {(b"simulated", b"farm")}
    assert (last["type"], last["component"]) == ("farm", "gearbox")
    assert worker.metric("farm_stage", component="gearbox") == ["normal", "watch", "warning", "critical"].index(
        last["stage"]
    )
    assert worker.metric("farm_stage", component="generator") == 0
    assert worker.metric("reference_turbines", farm="simulated") == 3
    assert worker.metric("reference_timestamp_seconds") == SPLIT + 18 * DAY
    assert last["message"] in rig.command("alerts", "--full", "--idle", 1.5).stdout
    types = [
        {json.loads(line)["type"] for line in rig.command("alerts", "--idle", 1.5, *flags).stdout.splitlines()}
        for flags in (["--json"], ["--json", "--fleet"])
    ]
    assert types[1] - types[0] == {"farm"}
    with dashboard("--history", tmp_path / "history", env=rig.env) as port:
        wait_for(lambda: fleet(port)["farm_changes"] == [last], "the dashboard's line")


def _steady(records, time):
    return (records.between(time - 3 * HOUR, time + HOUR).values[:, FARM.position("power")] > 200).all()


def test_a_turbine_a_week_behind_is_scored_in_full_and_then_joins_the_reference(rig, monitor, records):
    def arrival(item):
        return parse_time(json.loads(item[1])["time"]) + (7 * DAY + 1200) * (item[0] == b"simulated/S02")

    rig.worker().ready()
    # In a partition of its own it would be waited for, as long as its records lie in Kafka.
    send(rig, sorted(messages_of(records), key=arrival), dict.fromkeys(records, 1))
    rig.drained()

    alerts = stands_as_in_a_backtest(rig, monitor, records)
    assert any((alert["type"], alert["turbine"]) == ("alarm", "S02") for alert in alerts)
    assert stored_reference(rig, monitor).items() >= reference_of(monitor, records).items()
    assert len([hour for hour in rig.bodies("health") if "revised" not in hour]) == 4 * 20 * 24
    assert rig.read("rejected") == []


def test_two_farms_in_different_years_on_one_worker(rig, monitor, records, tmp_path):
    second = shutil.copytree(rig.model_folder, tmp_path / "second")
    (second / "farm.toml").write_text(FARM_TEXT.replace('name = "simulated"', 'name = "second"'))
    later = {name: Records(own.time + 365 * DAY, own.values) for name, own in records.items() if name != "S04"}
    rig.create_topics()
    one, other = messages_of(records), messages_of(later, "second")
    turns = sorted([(n / len(own), item) for own in (one, other) for n, item in enumerate(own)], key=lambda t: t[0])
    rig.send([item for _, item in turns])
    rig.worker(models=[rig.model_folder, second])
    rig.drained()
    expected = backtest(monitor, records), backtest(Monitor(load_model(second)), later)
    assert rig.alerts() == expected[0][0] | expected[1][0]
    assert rig.alerts("fleet") == expected[0][1] | expected[1][1]


def test_a_sudden_alarm_waits_for_no_other_turbine(rig, live):
    rig.worker().ready()
    rig.send(messages_of({name: own.between(None, SPLIT + 3 * DAY) for name, own in live.items()}))
    rig.drained()
    hot = changed(live["S01"], ["hydraulic_oil"], lambda v, d: v + 30 * np.minimum(8 * d, 1), SPLIT + 5 * DAY)
    rig.send(messages_of({"S01": hot.between(SPLIT + 3 * DAY, SPLIT + 7 * DAY)}))
    rig.drained(30)
    assert "sudden" in {alert.get("pattern") for alert in rig.alerts().values() if alert["turbine"] == "S01"}


def spread_hours(rig, records, cut):
    """Release 0.1.0 spread a farm's hours over the partitions of `wind.hourly`."""
    hours = [
        (time, f"simulated/{name}".encode(), body)
        for name, own in records.items()
        for early in [resample(own.between(None, cut), FARM)]
        for time, body in zip(early.time.tolist(), hour_messages(FARM, name, early), strict=True)
    ]
    gateway = rig.gateway()
    gateway.topic = f"{rig.prefix}.hourly"
    for day in range(SPLIT, cut, DAY):
        for number, name in enumerate(records):
            own = [(k, v) for t, k, v in hours if day <= t < day + DAY and k.endswith(name.encode())]
            gateway.send(own, partition=number % rig.partitions)


def test_hours_that_the_first_release_left_unscored_are_taken_before_the_new_ones(rig, monitor, records):
    cut = SPLIT + 8 * DAY
    worker = rig.worker().ready()
    worker.stop()
    spread_hours(rig, records, cut)
    rig.send(messages_of({name: own.between(cut, None) for name, own in records.items()}))
    rig.worker()
    rig.drained()
    assert (rig.alerts(), rig.alerts("fleet")) == backtest(monitor, records)


def test_spread_hours_stay_in_order_when_their_partition_is_delivered_in_two_parts(rig, monitor, records):
    """After the first part the farm is no longer new to the partition, and its hours still wait in the others."""
    rig.create_topics()
    spread_hours(rig, records, SPLIT + 20 * DAY)

    async def score():
        served = ServedFarms([rig.model_folder], load_model, None)
        async with rig.worker_clients() as (services, client, kafka):
            checkpointer, _ = scoring_agent(services, client, kafka, served, Metrics(served))
            for partition, end in [(0, 150), *enumerate(await kafka.ends(checkpointer.topic, range(3)))]:
                await checkpointer.process({partition: Delivery([], end)})

    in_own_loop(score())
    assert (rig.alerts(), rig.alerts("fleet")) == backtest(monitor, records)
