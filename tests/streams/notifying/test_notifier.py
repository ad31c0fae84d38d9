"""`alerts --notify` as a process, against real Kafka and Redis."""

import asyncio
import csv
import hashlib
import json
import re
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

import msgspec
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from confluent_kafka import TopicPartition as Offset

from monitor.output.fleet import FarmChange
from scada.errors import InputError
from scada.events import Event
from scada.handling import FollowUp, Handling
from scada.logbook.book import Logbook
from scada.times import DAY, HOUR
from streams.notifying import outbox, relay
from streams.notifying.notifier import Notifier
from streams.notifying.receivers import receivers_of
from streams.redis.connection import connect
from streams.redis.note_store import NoteStore
from streams.settings import Services
from tests.alerts import CHANGE, HEADING, ODD, SECRET, WHEN, alarm, anemometer, day, loss, sensor, warm
from tests.receivers import mail_server, web_server
from tests.rig import free_port, get, in_own_loop, settled, wait_for
from tests.small_farm import command

ADVICE = "In alarm since 1 Mar 2024. Look at it."


@pytest.fixture
def rig(rig, tmp_path):
    rig.env["WINDWARDEN_STATE"] = str(tmp_path / "state")
    return rig


def send(rig, *alerts, topic="alerts"):
    """All to one partition, which keeps their order."""
    rig.send([(b"north", msgspec.json.encode(alert)) for alert in alerts], topic)


def note(rig, **notes):
    async def add():
        services = Services(redis=rig.stack.redis, prefix=rig.prefix)
        async with connect(services) as client:
            await NoteStore(client, services).add("north", Logbook(**notes))

    asyncio.run(add())


def shelve(rig, turbine):
    shelf = Handling(turbine, "main_bearing", "shelved", int(WHEN.timestamp()), "warning", 2**32, "parts", "me", 1)
    note(rig, handling=(shelf,))


@pytest.fixture
def notify(rig, monkeypatch, tmp_path):
    """Runs a notifier in this process until `until` says so, or else until it has nothing left to do."""
    monkeypatch.setattr(outbox, "_QUIET_SECONDS", 0.3)
    monkeypatch.setattr(relay, "_HISTORY_QUIET_SECONDS", 1)
    rig.create_topics()

    def notify(*urls, until=None, also=(), after_restore=False, state="state", stage="warning"):
        options = relay.NotifyOptions(
            stage=stage, also=also, dashboard="http://d/", after_restore=after_restore, idle_seconds=None
        )
        services = Services(rig.stack.kafka, rig.stack.redis, rig.prefix)

        def is_done(notifier):
            places = [own.told.place for own in notifier.relays]
            read = [sum(sum(place.offsets[topic].values()) for topic in topics) for place in places if place]
            return read == [end] * len(urls)

        async def run():
            notifier = Notifier(services, receivers_of(urls), options, tmp_path / state)
            done = until or partial(is_done, notifier)
            await notifier.run(
                lambda: asyncio.to_thread(wait_for, lambda: done() and not notifier.readiness.problems, urls)
            )

        topics = [f"{rig.prefix}.alerts", f"{rig.prefix}.production"]
        end = rig.end("alerts") + rig.end("production")
        asyncio.run(run())

    return notify


def group_of(rig, url):
    return f"{rig.prefix}.notify.{receivers_of([url])[0].identity}"


def test_each_receiver_keeps_its_own_place_through_an_outage_and_a_restart(rig, tmp_path):
    def start():
        options = ["--metrics-port", port, "--dashboard-url", "https://wind.example/"]
        notifier = rig.start("alerts", *options, env={"WINDWARDEN_NOTIFY_FILE": str(tmp_path / "urls")})
        wait_for(lambda: get(f"http://127.0.0.1:{port}/readyz")[0] == 200, lambda: notifier.log)
        return notifier

    port = free_port()
    rig.create_topics()
    send(rig, alarm("Old"))
    shelve(rig, "Shelved")
    with mail_server() as post, web_server() as hook:
        (tmp_path / "urls").write_text(f"# on duty\n{post.url}\njson://me:{SECRET}@{hook.address}/{SECRET}\n")
        hook.status = 503
        first = start()
        rig.send([(b"k", b"no alert")], "alerts")
        send(rig, alarm("Mild", "watch"), alarm("Shelved"), alarm(ODD), alarm(ODD), alarm("Worst", "critical"))
        send(rig, FarmChange(id="f", stage="warning", message="All are warm.", **HEADING, **CHANGE), topic="fleet")
        wait_for(lambda: post.mails and hook.tries >= 2, lambda: first.log)
        [mail] = post.mails
        assert (mail["Subject"], mail.get_content_type()) == (
            "CRITICAL: north Worst main bearing, and 2 more",
            "text/plain",
        )
        assert f"{ODD} is at warning. {ADVICE}\nhttps://wind.example/#farm=north&turbine=%3Cb%3ET%261" in post.text()
        assert "All are warm." in post.text()
        assert not any(name in post.text() for name in ("Old", "Mild", "Shelved"))
        assert 'windwarden_receiver_up{receiver="2 (JSON)"} 0' in get(f"http://127.0.0.1:{port}/metrics")[1]
        assert first.stop(signal.SIGTERM) == 0

        send(rig, alarm("Shelved", "critical"))
        hook.status = 200
        second = start()
        wait_for(lambda: len(post.mails) == 2 and hook.bodies, lambda: second.log)
        assert post.mails[1]["Subject"] == "CRITICAL: north Shelved main bearing"
        [body] = hook.bodies
        assert body["title"].endswith("and 3 more")
        assert "@\u200beveryone" in body["message"]
    assert "did not take its message" in first.log
    assert SECRET not in first.log + second.log


def test_a_refused_alarm_holds_back_no_later_one_and_neither_is_lost_or_repeated_by_a_restart(rig, notify):
    with web_server() as hook:
        url = f"json://{hook.address}"
        notify(url)
        hook.refuses = lambda body: "Stuck" in body["message"] or "refused" in body["title"]
        send(rig, alarm("Stuck"), alarm("Worst", "critical"))
        notify(url, until=lambda: hook.bodies)
        hook.refuses = None
        notify(url)
    assert hook.titles() == ["CRITICAL: north Worst main bearing", "WARNING: north Stuck main bearing"]


@pytest.mark.parametrize("state", ["state", "that of a new container"])
def test_a_new_token_takes_over_the_backlog_and_a_further_receiver_does_not(rig, notify, state):
    with web_server() as hook, web_server() as further:
        old, new = (f"ntfy://{hook.address}/wind?token={token}" for token in ("tk_old", "tk_new"))
        assert group_of(rig, old) != group_of(rig, new)
        notify(old)
        send(rig, alarm("Sent"))
        notify(old)
        hook.status, tries = 401, hook.tries
        send(rig, alarm("Waiting"))
        notify(old, until=lambda: hook.tries > tries)
        hook.status = 200
        notify(new, state=state)
        notify(new, f"json://{further.address}", state=state)
    assert hook.titles() == ["WARNING: north Sent main bearing", "WARNING: north Waiting main bearing"]
    assert further.bodies == []


def test_the_place_that_release_0_2_0_left_is_taken_up(rig, notify):
    async def commit(group):
        async with AIOKafkaConsumer(bootstrap_servers=rig.stack.kafka, group_id=group) as consumer:
            partitions = [TopicPartition(f"{rig.prefix}.alerts", number) for number in range(rig.partitions)]
            consumer.assign(partitions)
            await consumer.commit(await consumer.end_offsets(partitions))

    async def send_a_month_ago(finding):
        async with AIOKafkaProducer(bootstrap_servers=rig.stack.kafka) as producer:
            then_ms = int(time.time() - 30 * DAY) * 1000
            await producer.send(
                f"{rig.prefix}.production", msgspec.json.encode(finding), b"north", timestamp_ms=then_ms
            )

    with mail_server() as post:
        masked = f"mailto://127.0.0.1:{post.port}/duty%40example.com 1"
        send(rig, alarm("Sent"))
        in_own_loop(commit(f"{rig.prefix}.notify.{hashlib.sha256(masked.encode()).hexdigest()[:12]}"))
        send(rig, alarm("Waiting"))
        in_own_loop(send_a_month_ago(loss("Long ago")))
        send(rig, loss("Since the workers' upgrade", time=WHEN - timedelta(2)), topic="production")
        notify(f"{post.url}&cc=copy@example.com")
    assert [mail["Subject"] for mail in post.mails] == ["WARNING: north Waiting main bearing, and 1 more"] * 2
    assert "Since the workers' upgrade" in post.text()


def test_no_alarm_is_skipped_in_silence_when_kafka_has_forgotten_the_group_or_the_alarms(rig, notify):
    def forget_group():
        with suppress(Exception):  # it is refused until the broker has seen the member leave
            return settled(rig.admin.delete_consumer_groups([group_of(rig, url)]))

    with web_server() as hook:
        url = f"json://{hook.address}"
        notify(url)
        send(rig, alarm("During the pause"))
        wait_for(forget_group, "the group to be deleted")
        notify(url)
        assert hook.titles() == ["WARNING: north During the pause main bearing"]

        send(rig, alarm("Deleted"), alarm("Deleted too"))
        ends = [Offset(f"{rig.prefix}.alerts", number, -1) for number in range(rig.partitions)]
        settled(rig.admin.delete_records(ends))
        notify(url)
        notify(url)
    assert hook.titles()[1:] == ["PROBLEM: alarms may have been missed"]
    assert f"deleted 2 messages of {rig.prefix}.alerts" in hook.bodies[1]["message"]


@pytest.mark.parametrize("how", ["the option", "a note from a backup", "the command"])
def test_after_a_restore_only_what_is_still_open_is_sent(rig, notify, how):
    since = int(WHEN.timestamp())
    with web_server() as hook:
        url = f"json://{hook.address}"
        notify(url, after_restore=how == "the option")
        seen = Handling("Seen", "main_bearing", "acknowledged", since, "warning", None, "", "me", 2**32)
        repair = Event("Repaired", "Main bearing", since + DAY, at=since + 1 if how == "a note from a backup" else None)
        note(rig, events=(repair,), handling=(seen,))
        if how == "the command":
            rig.command("restore", "--empty")
        past = [alarm("Cooled", "critical"), alarm("Cooled", "normal"), alarm("Repaired"), alarm("Seen")]
        today = msgspec.structs.replace(alarm("Today"), time=WHEN.fromtimestamp(time.time() + 1, WHEN.tzinfo))
        send(rig, *past, alarm("Open"), alarm("Open", "critical"), today)
        notify(url, also=["endings"])
    told = [line for body in hook.bodies for line in body["message"].splitlines() if " is at " in line]
    assert sorted(told) == [f"Open is at critical. {ADVICE}", f"Today is at warning. {ADVICE}"]


def test_an_alarm_is_not_sent_once_its_part_has_been_repaired(rig, notify):
    then = int(WHEN.timestamp())
    repairs = {"Repaired": then + DAY, "Before": then - DAY, "Planned": 2**32}
    events = [Event(turbine, "main_bearing", when) for turbine, when in repairs.items()]
    note(rig, events=(*events, Event("Faulty", "main_bearing", then + DAY, kind="fault")))
    with web_server() as hook:
        notify(f"json://{hook.address}")
        send(rig, *map(alarm, [*repairs, "Faulty"]))
        notify(f"json://{hook.address}")
    told = "".join(body["message"] for body in hook.bodies)
    assert [name for name in (*repairs, "Faulty") if name in told] == ["Before", "Planned", "Faulty"]


def test_a_closed_alarm_is_sent_again_only_when_its_stage_rises(rig, notify):
    since = int(WHEN.timestamp())

    def closing(turbine, stage):
        case = {"turbine": turbine, "component": "main_bearing", "since": since, "stage": stage}
        return FollowUp(**case, kind="closed", outcome="nothing_found", hour=since + HOUR, by="me", at=2**32)

    def change(turbine, previous_stage, stage, day):
        time = WHEN + timedelta(day)
        return msgspec.structs.replace(
            alarm(turbine, stage), id=f"{turbine} {day}", time=time, previous_stage=previous_stage
        )

    note(rig, follow_ups=(closing("A", "warning"), closing("B", "critical")))
    with web_server() as hook:
        url = f"json://{hook.address}"
        notify(url)
        send(rig, change("A", "normal", "warning", 0), change("B", "warning", "critical", 0))
        send(rig, change("B", "critical", "warning", 1))
        notify(url)
        assert hook.bodies == []
        send(rig, change("A", "warning", "critical", 2), change("B", "warning", "critical", 3))
        notify(url)
    assert re.findall(r"^CRITICAL: .+", "\n".join(body["message"] for body in hook.bodies), re.MULTILINE) == [
        "CRITICAL: north B main bearing, 2024-03-04 00:00 UTC",
        "CRITICAL: north A main bearing, 2024-03-03 00:00 UTC",
    ]


def test_sensors_and_endings_are_sent_only_on_request_and_a_lost_link_is_one_message(rig, notify):
    def eased(turbine, stage, previous):
        return msgspec.structs.replace(alarm(turbine, stage), previous_stage=previous)

    link = [sensor("T1", f"signal {number}") for number in range(12)]
    endings = [eased("T2", "watch", "warning"), eased("T2", "normal", "watch"), eased("Never told", "normal", "watch")]
    with web_server() as plain, web_server() as hook:
        runs = [
            partial(notify, f"json://{plain.address}"),
            partial(notify, f"json://{hook.address}", also=["sensors", "endings"]),
        ]
        for alerts in ([], [alarm("T2")], link, endings, [sensor("T3", "oil", "stuck")]):
            send(rig, *alerts)
            runs[1]()
            if not alerts:
                runs[0]()
        runs[0]()
    assert plain.titles() == ["WARNING: north T2 main bearing"]
    assert hook.titles() == [
        "WARNING: north T2 main bearing",
        "SENSOR: 12 signals of north have stopped together",
        "ENDED: north T2 main bearing",
        "SENSOR: north T3 oil",
    ]
    assert ["wiring" in body["message"] for body in hook.bodies] == [False, False, False, True]


def test_each_finding_is_sent_once_and_a_farm_that_stops_for_the_grid_is_one_paragraph(rig, notify):
    farm = [f"T{number:02}" for number in range(30)]
    stops = [loss(turbine, cause="grid") for turbine in farm]
    others = [loss("T00", cause="grid", time=WHEN - timedelta(9)), loss(ODD, "underperforming"), anemometer("T31")]
    endings = [loss(turbine, state="ended", cause="grid") for turbine in farm]
    send(rig, loss("Before the receiver"), topic="production")
    with web_server() as hook:
        url = f"json://{hook.address}"
        for messages in ([], [*map(day, farm), *stops, *others], [*stops, *endings, anemometer("T31", "ended")]):
            send(rig, *messages, topic="production")
            notify(url)
        send(rig, loss("Not critical"), topic="production")
        notify(url, stage="critical")
    begun, ended = (re.findall(r"^(.+), 2024-", body["message"], re.MULTILINE) for body in hook.bodies)
    assert begun == [
        "LOSS: 30 turbines of north have stopped for the grid",
        "LOSS: north <b>T&1</b> [x](y) @\u200beveryone underperforms",
        "SENSOR: north T31 anemometer",
        "LOSS: north T00 has stopped for the grid",
    ]
    assert ended == ["LOSS ENDED: 30 turbines of north run again", "RECOVERED: north T31 anemometer"]
    assert "T29 (12.3 MWh)" in hook.bodies[0]["message"]
    assert [body["type"] for body in hook.bodies] == ["warning", "success"]


def test_after_a_restore_only_open_losses_and_new_endings_are_sent(rig, notify):
    just_closed = datetime.now(UTC) - timedelta(2)
    with web_server() as hook:
        notify(f"json://{hook.address}", after_restore=True)
        past = [loss("Over"), loss("Over", "derated"), loss("Over", state="ended"), loss("Lately")]
        send(rig, *past, loss("Lately", state="ended", time=just_closed), topic="production")
        notify(f"json://{hook.address}")
    told = re.findall(r"^Loss: (.+)\.$", "\n".join(body["message"] for body in hook.bodies), re.MULTILINE)
    assert sorted(told) == ["Lately stopped ended", "Over derated begun"]


def test_people_see_findings_and_programs_get_wind_production_only_on_request(rig):
    def printed(*options):
        return command("alerts", "--idle", 0.5, *options, env=rig.env).stdout

    rig.create_topics()
    send(rig, alarm("T1"))
    send(rig, day("T1"), loss("=T1", cause="grid"), loss("=T1", cause="grid"), anemometer("T2"), topic="production")
    assert sorted(line.split()[2] for line in printed().splitlines()) == ["LOSS", "SENSOR", "WARNING"]
    assert "T1 produced 20.0 MWh and lost 1.5 MWh." in printed("--production")
    assert json.loads(printed("--json", "--fleet"))["type"] == "alarm"
    types = [json.loads(line)["type"] for line in printed("--json", "--production").splitlines()]
    assert sorted(types) == ["alarm", "anemometer", "day", "loss"]
    rows = csv.DictReader(printed("--csv", "--production").splitlines())
    assert sorted((row["turbine"], row["finding"], row["cause"]) for row in rows) == [
        ("'=T1", "stopped", "grid"),
        ("T1", "", ""),
        ("T2", "anemometer", ""),
    ]


def test_the_terminal_has_the_short_form_with_no_redis_and_programs_get_the_message(rig):
    def printed(*options):
        no_redis = ["--redis", f"redis://127.0.0.1:{free_port()}"]
        return command("alerts", "--idle", 0.5, *no_redis, *options, env=rig.env).stdout

    rig.create_topics()
    send(rig, sent := warm("T1"))
    assert printed().endswith(
        "[north] T1 main bearing: 8.7 K too warm (Main bearing temperature), since 1 Mar 2024. Look at it.\n"
    )
    assert "T1 main bearing: Main bearing temperature (Rbt_avg) is running 8.7 K" in printed("--full")
    [row] = csv.DictReader(printed("--csv").splitlines())
    assert (row["signal"], row["message"]) == ("Rbt_avg", sent.message)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--heartbeat", f"example.com/{SECRET}"], "--heartbeat must be an http"),
        (["--overdue", "inf"], "number of seconds"),
        (["--also", "sensors"], "--also needs a receiver"),
        (["--notify", "json://127.0.0.1", "--worker", "worker:9464"], "--worker must be a URL"),
    ],
)
def test_a_wrong_option_is_named(arguments, said):
    error = command("alerts", *arguments, ok=False).stderr
    assert said in error
    assert SECRET not in error


def test_a_wrong_url_and_a_failed_test_are_told_without_the_secret():
    with pytest.raises(InputError, match="Receiver 1 is no URL") as refusal:
        receivers_of([f"nowhere://{SECRET}"])
    with web_server() as hook:
        urls = [f"json://{address}/{SECRET}" for address in (hook.address, f"127.0.0.1:{free_port()}")]
        done = command("alerts", "--test", env={"WINDWARDEN_NOTIFY": " ".join(urls)}, ok=False)
    assert "Receiver 1 (JSON) has taken" in done.stdout
    assert "Receiver 2 (JSON) did not take" in done.stderr
    assert SECRET not in f"{refusal.value} {done.stdout} {done.stderr}"
