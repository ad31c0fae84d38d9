"""How topics are created, and what happens when one is deleted or short of replicas."""

import asyncio
import re
from contextlib import ExitStack

import pytest
from confluent_kafka.admin import ConfigResource

from scada.times import DAY
from streams.kafka.client import KafkaClient
from streams.kafka.connections import TopicProblem
from streams.messages.envelopes import Outgoing
from streams.settings import Services
from tests.rig import Rig, Stack, messages_of, settled, wait_for
from tests.small_farm import SPLIT


def layout(rig, name):
    """A topic's partitions, replicas and min.insync.replicas."""
    partitions = rig.admin.list_topics(timeout=30).topics[name].partitions
    [settings] = settled(rig.admin.describe_configs([ConfigResource("topic", name)]))
    return len(partitions), len(partitions[0].replicas), int(settings["min.insync.replicas"].value)


def test_a_command_creates_only_its_own_topic_and_as_it_is_told(rig):
    assert "cannot be above" in rig.command("alerts", "--replicas", 1, "--min-insync-replicas", 2, ok=False).stderr
    refusal = rig.command("alerts", "--replicas", 3, ok=False).stderr
    assert "only 1 broker(s) are registered" in refusal
    assert "--replicas" in refusal
    rig.command("alerts", "--idle", 0.1, "--partitions", 2)
    assert {name for name in rig.admin.list_topics(timeout=30).topics if rig.prefix in name} == {
        f"{rig.prefix}.alerts",
        f"{rig.prefix}.fleet",
        f"{rig.prefix}.production",
    }
    assert layout(rig, f"{rig.prefix}.alerts") == (2, 1, 1)


def test_deleted_topics_are_made_again(rig, live, undisturbed):
    records = {"S01": live["S01"].between(None, SPLIT + 5 * DAY)}
    messages, worker = messages_of(records), rig.worker().ready()
    rig.send([(b"simulated/S01", b"{first"), *messages[:300]])
    rig.drained()
    rig.delete_topic("rejected")
    rig.send([(b"simulated/S01", b"{second"), *messages[300:600]])
    rig.drained(25)
    assert [entry["value"] for entry in rig.bodies("rejected")] == ["{second"]

    rig.delete_topic("scada")
    wait_for(lambda: rig.offset("scada") == 0, lambda: worker.log)
    rig.send(messages[600:])
    rig.drained()
    assert rig.alerts() == undisturbed(records)
    worker.ready()


@pytest.fixture
def cluster(tmp_path, model_folder):
    """Three brokers that keep three copies of their offsets, as Kafka does by default. Only the first is started."""
    stacks = [Stack(tmp_path / f"broker-{number}") for number in (1, 2, 3)]

    def start(number):
        settings, stack = "offsets.topic.replication.factor=3\n", stacks[number - 1]
        if number > 1:
            first = (stacks[0].folder / "kafka.properties").read_text()
            identity = (stacks[0].folder / "kafka/meta.properties").read_text()
            (stack.folder / "kafka").mkdir(parents=True)
            (stack.folder / "kafka/meta.properties").write_text(
                f"version=1\nnode.id={number}\n{re.search(r'cluster.id=.*', identity)[0]}\n"
            )
            settings += f"{re.search(r'controller.quorum.voters=.*', first)[0]}\n"
            settings += f"node.id={number}\nprocess.roles=broker\nlisteners=PLAINTEXT://{stack.kafka}\n"
        (tmp_path / "extra").write_text(settings)
        stack.run("start", "--only", "kafka", "--kafka-properties", tmp_path / "extra")
        return stack

    with ExitStack() as undo:
        for stack in stacks:
            undo.callback(stack.run, "stop")
        yield Rig(start(1), tmp_path, model_folder), start


def test_replicas_do_not_follow_the_brokers_that_happen_to_be_up(cluster, monkeypatch):
    rig, start = cluster
    assert "Start the other brokers, or set --replicas" in rig.command("alerts", ok=False).stderr
    second, third = start(2), start(3)
    third.run("stop")
    rig.command("alerts", "--idle", 0.1)
    assert layout(rig, f"{rig.prefix}.alerts") == (6, 3, 2)
    chosen = {"WINDWARDEN_REPLICAS": "2", "WINDWARDEN_MIN_INSYNC_REPLICAS": "2", "WINDWARDEN_TOPIC_PREFIX": "chosen"}
    rig.command("alerts", "--idle", 0.1, env=chosen)
    assert layout(rig, "chosen.alerts") == (6, 2, 2)

    async def send():
        client = KafkaClient(Services(rig.stack.kafka, prefix=rig.prefix))
        try:
            await client.send([Outgoing("alerts", b"f/t", b"{}")])
        finally:
            await client.close()

    asyncio.run(send())
    second.run("stop")
    monkeypatch.setattr("streams.kafka.client._SEND_SECONDS", 2)
    with pytest.raises(TopicProblem, match=r"\.alerts has only 1 of 3 replicas in sync"):
        asyncio.run(send())
