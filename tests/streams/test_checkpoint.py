"""The commit order, with a crash or a rival placed at each exact step."""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from streams import checkpoint, redis
from streams.change import Change, Changes
from streams.checkpoint import Checkpointer
from streams.kafka import ensure_topics
from streams.ledger import Ledger
from streams.link import Link
from streams.messages import Delivery, Incoming, Outgoing
from streams.metrics import Metrics
from streams.settings import Services

INPUT = [Incoming("", 0, offset, b"f/t", b"%d" % offset) for offset in range(6)]
HALF, ALL = {0: Delivery(INPUT[:3], 3)}, {0: Delivery(INPUT, 6)}


@asynccontextmanager
async def counting(rig):
    """A checkpointer whose step appends each message to the state of its key, and sends that state."""
    services = Services(rig.stack.kafka, rig.stack.redis, rig.prefix)
    await ensure_topics(services, 3)
    client, link = redis.connect(services), Link(services)
    await redis.establish(client, services)
    ledger = Ledger(client, services, "scada")

    async def step(messages):
        changes = Changes(Change)
        for key, partition in {message.key: message.partition for message in messages}.items():
            state = (await ledger.states([key.decode()])).get(key.decode(), b"")
            state += b"".join(message.value for message in messages if message.key == key)
            changes[partition] = Change({key.decode(): (state, b"")}, [Outgoing("health", key, state)])
        return changes

    try:
        yield Checkpointer(services.topic("scada"), ledger, step, link, Metrics(SimpleNamespace()))
    finally:
        await link.close()
        await client.aclose()


def sent(rig):
    return [message.value for message in rig.read("health")]


@pytest.mark.parametrize(
    ("part", "method", "output"),
    [
        ("ledger", "commit", [b"012345"]),
        ("link", "send", [b"012", b"012345"]),
        ("ledger", "mark_sent", [b"012", b"012", b"012345"]),
    ],
)
def test_a_crash_at_any_step_loses_nothing_and_repeats_only_identical_bytes(rig, part, method, output):
    async def crash(*_):
        raise SystemError

    async def scenario():
        async with counting(rig) as doomed, counting(rig) as successor:
            setattr(getattr(doomed, part), method, crash)
            with pytest.raises(SystemError):
                await doomed.process(HALF)
            await successor.process(ALL)

    asyncio.run(scenario())
    assert sent(rig) == output


@pytest.mark.parametrize(("room", "output"), [(1, [1, 2, 3, 4, 5, 6]), (8, [2, 4, 6]), (17, [5, 6])])
def test_a_large_delivery_is_taken_in_bounded_steps(rig, monkeypatch, room, output):
    monkeypatch.setattr(checkpoint, "STEP_BYTES", room)  # a message has 4 bytes

    async def scenario():
        async with counting(rig) as checkpointer:
            await checkpointer.process(ALL)

    asyncio.run(scenario())
    assert sent(rig) == [b"012345"[:length] for length in output]


def test_a_batch_with_no_output_leaves_nothing_unsent(rig):
    async def scenario():
        async with counting(rig) as checkpointer:
            checkpointer.step = lambda _: asyncio.sleep(0, Changes(Change))
            checkpointer.ledger.mark_sent = None  # as after a crash, it never runs
            await checkpointer.process(ALL)
            return await checkpointer.ledger.offsets([0])

    assert asyncio.run(scenario()) == [(6, False)]


def test_a_former_owner_cannot_overwrite_its_successor(rig):
    async def scenario():
        async with counting(rig) as former, counting(rig) as successor:
            step = former.step

            async def overtaken(messages):
                change = await step(messages)
                await successor.process(ALL)
                return change

            former.step = overtaken
            await former.process(HALF)
            return await former.ledger.states(["f/t"])

    assert asyncio.run(scenario()) == {"f/t": b"012345"}
    assert sent(rig) == [b"012345"]


def test_messages_that_were_not_delivered_are_read_from_the_topic(rig):
    async def scenario():
        async with counting(rig) as checkpointer:
            await checkpointer.link.send([Outgoing("scada", message.key, message.value) for message in INPUT])
            ends = await checkpointer.link.ends(checkpointer.topic, range(3))
            partition = ends.index(max(ends))
            some = [Incoming("", partition, offset, b"f/t", b"%d" % offset) for offset in (0, 4, 5)]
            await checkpointer.process({partition: Delivery(some, 6)})

    asyncio.run(scenario())
    assert sent(rig) == [b"0", b"012345"]


@pytest.mark.parametrize(
    ("key", "states"), [("f/u", {"f/t": b"012345", "f/u": b"x"}), ("f/t", {"f/t": b"012345x"})], ids=["apart", "shared"]
)
def test_losing_one_partition_of_a_batch_costs_the_other_nothing(rig, key, states):
    async def scenario():
        async with counting(rig) as former, counting(rig) as successor:
            step = former.step

            async def overtaken(messages):
                changes = await step(messages)
                await successor.process(ALL)
                return changes

            former.step = overtaken
            await former.process(HALF | {1: Delivery([Incoming("", 1, 0, key.encode(), b"x")], 1)})
            return await former.ledger.states(["f/t", "f/u"])

    assert asyncio.run(scenario()) == states
    assert sorted(sent(rig)) == sorted({b"012345", *states.values()})
