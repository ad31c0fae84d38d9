"""Retention and the largest request, on platforms that limit them."""

import asyncio
import logging

import pytest
from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import MessageSizeTooLargeError
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from console.options.groups import KafkaOptions
from console.options.retention import retention_by_topic
from scada.errors import InputError
from scada.messages import Record, Refusal
from scada.times import DAY
from streams.kafka import connections, publishing, retention
from streams.kafka.client import KafkaClient
from streams.kafka.connections import TopicProblem
from streams.kafka.topics import ALL_TOPICS, OPTIONAL_TOPICS
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.rejected import rejection
from streams.settings import NewTopics, Services
from tests.rig import in_own_loop, settled, wait_for
from tests.small_farm import SPLIT

DAY_MS = DAY * 1000
LIMIT = 100_000


def services_of(rig, **options):
    return KafkaOptions(rig.stack.kafka, rig.prefix, rig.partitions, **options).services()


def with_client(services, use):
    async def session():
        client = KafkaClient(services)
        try:
            await client.ensure_topics()
            return await use(client)
        finally:
            await client.close()

    return in_own_loop(session())


def setting(rig, kind, name):
    [found] = settled(rig.admin.describe_configs([ConfigResource("topic", f"{rig.prefix}.{kind}")]))
    return int(found[name].value)


def test_a_command_creates_its_topics_with_the_retention_that_it_is_given(rig):
    rig.command("alerts", "--idle", 0.1, env={"WINDWARDEN_RETENTION_DAYS": "90, fleet=7"})

    async def ensure_optional_topics(client):
        assert [await client.ensure_optional_topic(kind) for kind in OPTIONAL_TOPICS] == [None] * 3

    with_client(services_of(rig, retention_days="scada=20,status=60", max_request_bytes=LIMIT), ensure_optional_topics)
    days = {kind: setting(rig, kind, "retention.ms") / DAY_MS for kind in ALL_TOPICS}
    given = {"alerts": 90, "fleet": 7, "production": 90, "scada": 20, "status": 60}
    assert days == given | {"hourly": 400, "health": 30, "rejected": 30}
    assert setting(rig, "rejected", "max.message.bytes") == LIMIT


@pytest.mark.parametrize(
    ("text", "cause"),
    [("7d", "whole days"), ("0", "whole days"), ("7,", "whole days"), ("hourl=7", "'hourly'"), ("7,90", "two numbers")],
)
def test_a_retention_that_cannot_be_read_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        retention_by_topic(text)


def test_settings_that_the_broker_refuses_point_to_the_options(rig):
    services = Services(rig.stack.kafka, prefix=rig.prefix, new_topics=NewTopics(1, retention_days={"scada": -5}))
    with pytest.raises(TopicProblem, match=r"scada is missing and cannot be created.*retention\.ms.*--retention-days"):
        with_client(services, KafkaClient.ensure_topics)


@pytest.fixture
def request_sizes(monkeypatch):
    """The bytes of each request to produce, as they go to the socket."""
    sizes, write = [], asyncio.StreamWriter.write

    def measured(writer, data):
        if data[4:6] == b"\0\0":  # after the length comes the kind of request
            sizes.append(len(data))
        write(writer, data)

    monkeypatch.setattr(asyncio.StreamWriter, "write", measured)
    return sizes


def test_no_request_of_a_worker_is_over_the_limit_and_a_large_refusal_goes_without_its_original(rig, request_sizes):
    health = [Outgoing("health", b"f/T%d" % (n % 12), b"%5000d" % n, "hour") for n in range(200)]
    refused = [
        rejection(Incoming("scada", 0, size, b"f/T1", b"x" * size), Refusal("json", "not JSON"))
        for size in (LIMIT - 5000, LIMIT)
    ]
    with_client(services_of(rig, max_request_bytes=LIMIT), lambda client: client.send([*health, *refused]))
    assert LIMIT * 0.9 < max(request_sizes) <= LIMIT
    assert [int(m.value) for m in rig.read("health") if m.key == b"f/T1"] == list(range(1, 200, 12))
    assert rig.end("health") == len(health)
    assert [entry["encoding"] for entry in rig.bodies("rejected")] == ["utf-8", "omitted"]


def test_no_request_of_publish_is_over_the_limit_and_a_record_that_cannot_fit_is_named(rig, request_sizes):
    def publish(records):
        services = services_of(rig, max_request_bytes=LIMIT)
        in_own_loop(publishing.send(services, iter(records), sent=lambda _: None, interval=600))

    values = {f"signal {number}": 1.5 for number in range(100)}
    publish([Record("f", f"T{n % 12}", SPLIT + 600 * n, values) for n in range(500)])
    assert LIMIT / 2 < max(request_sizes) <= LIMIT
    assert rig.end("scada") == 500
    with pytest.raises(MessageSizeTooLargeError, match=r"\.scada takes 100,\d+ bytes") as refusal:
        publish([Record("f", "T1", SPLIT, {"x" * LIMIT: 1.5})])
    assert "--max-request-bytes" in connections.kafka_problem(services_of(rig), refusal.value)


def warnings_of(rig, **settings):
    """Of topics that somebody else has made with these settings, and that keep for ever otherwise."""
    wanted = [
        NewTopic(f"{rig.prefix}.{kind}", 1, config={"retention.ms": "-1"} | settings.get(kind, {}))
        for kind in retention.NEEDED_DAYS
    ]
    settled(rig.admin.create_topics(wanted))
    wait_for(lambda: {topic.topic for topic in wanted} <= rig.admin.list_topics(timeout=30).topics.keys(), "topics")
    found = in_own_loop(retention.retention_warnings(services_of(rig)))
    return [warning.replace(rig.prefix, "wind") for warning in found]


def test_a_short_retention_is_named_with_what_it_cuts_short(rig):
    week, quarter = ({"retention.ms": str(days * DAY_MS)} for days in (7, 90))
    scada, hourly = warnings_of(rig, scada=week, hourly=quarter)
    assert "wind.scada keeps 7 days, but recovery needs 15 days for scoring late and corrected records." in scada
    assert "wind.hourly keeps 90 days, but recovery needs 400 days for rebuilding a lost Redis" in hourly
    assert f"retention.ms={400 * DAY_MS}" in hourly


def test_compaction_and_a_limit_on_bytes_keep_less_too(rig):
    compacted = {"cleanup.policy": "compact", "retention.ms": "1000"}
    scada, alerts, status = warnings_of(rig, scada=compacted, alerts={"retention.bytes": "1000000"}, status=compacted)
    assert "wind.status is compacted" in status
    assert "wind.scada is compacted" in scada
    assert "wind.alerts keeps at most 1,000,000 bytes" in alerts


def test_a_platform_that_does_not_tell_its_settings_still_gets_its_topics_and_a_warning(rig, monkeypatch):
    look_up = AIOKafkaConnection._do_version_lookup

    async def without_describe_configs(connection):
        await look_up(connection)
        del connection._versions[32]

    monkeypatch.setattr(AIOKafkaConnection, "_do_version_lookup", without_describe_configs)
    with_client(services_of(rig), KafkaClient.ensure_topics)
    [warning] = in_own_loop(retention.retention_warnings(services_of(rig)))
    assert f"See to it that {rig.prefix}.scada keeps 15 days" in warning


def test_the_watch_tells_of_an_answer_that_it_cannot_read(rig, monkeypatch, caplog):
    async def odd(*_):
        return {"retention.ms": "a week"}

    async def watch():
        watching = asyncio.create_task(retention.watch_retention(services_of(rig)))
        await asyncio.to_thread(wait_for, lambda: "retention cannot be read: ValueError" in caplog.text, "the log", 30)
        assert watching.cancel()

    rig.create_topics()
    monkeypatch.setattr(retention, "read_settings", odd)
    in_own_loop(watch())


def test_the_watch_waits_for_the_topics_is_content_with_the_defaults_and_warns_once(rig, monkeypatch, caplog):
    looks, look = [], retention.retention_warnings

    async def counted(services):
        looks.append(None)
        looks[-1] = await look(services)
        return looks[-1]

    async def until(condition):
        await asyncio.to_thread(wait_for, condition, lambda: looks, 30)

    async def watch():
        watching = asyncio.create_task(retention.watch_retention(services_of(rig)))
        await until(lambda: len(looks) > 1)
        await asyncio.to_thread(rig.create_topics)
        await until(lambda: [] in looks)
        week = ConfigEntry("retention.ms", str(7 * DAY_MS), incremental_operation=AlterConfigOpType.SET)
        hourly = ConfigResource("topic", f"{rig.prefix}.hourly", incremental_configs=[week])
        settled(rig.admin.incremental_alter_configs([hourly]))
        await until(lambda: sum(map(bool, looks)) > 2)
        watching.cancel()

    monkeypatch.setattr(retention, "retention_warnings", counted)
    monkeypatch.setattr(retention, "_CHECK_SECONDS", 0.05)
    monkeypatch.setattr(connections, "METADATA_SECONDS", 0.05)
    in_own_loop(watch())
    [warning] = [text for name, level, text in caplog.record_tuples if (name, level) == ("windwarden", logging.WARNING)]
    assert "hourly keeps 7 days, but recovery needs 22 days for scoring late and corrected records, and 400" in warning
