"""The commit order, with a crash or a rival placed at each exact step."""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from streams import redis
from streams.checkpoint import Checkpointer
from streams.kafka import ensure_topics
from streams.ledger import Change, Ledger, Outgoing
from streams.link import Link
from streams.messages import Incoming
from streams.metrics import Metrics
from streams.settings import Services

INPUT = [Incoming("", 0, offset, None, b"%d" % offset) for offset in range(6)]


@asynccontextmanager
async def counting(rig):
    """A checkpointer whose step appends each message to one state, and sends that state."""
    services = Services(rig.stack.kafka, rig.stack.redis, rig.prefix)
    await ensure_topics(services, 3)
    client, link = redis.connect(services), Link(services)
    await redis.establish(client, services)
    ledger = Ledger(client, services, "scada")

    async def step(messages):
        state = (await ledger.states(["f/t"])).get("f/t", b"") + b"".join(message.value for message in messages)
        return Change({"f/t": (state, b"")}, [Outgoing("health", b"f/t", state)])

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
                await doomed.process(0, INPUT[:3], 3)
            await successor.process(0, INPUT, 6)

    asyncio.run(scenario())
    assert sent(rig) == output


def test_a_batch_with_no_output_leaves_nothing_unsent(rig):
    async def scenario():
        async with counting(rig) as checkpointer:
            checkpointer.step = lambda _: asyncio.sleep(0, Change())
            checkpointer.ledger.mark_sent = None  # as after a crash, it never runs
            await checkpointer.process(0, INPUT, 6)
            return await checkpointer.ledger.offsets([0])

    assert asyncio.run(scenario()) == [(6, False)]


def test_a_former_owner_cannot_overwrite_its_successor(rig):
    async def scenario():
        async with counting(rig) as former, counting(rig) as successor:
            step = former.step

            async def overtaken(messages):
                change = await step(messages)
                await successor.process(0, INPUT, 6)
                return change

            former.step = overtaken
            await former.process(0, INPUT[:3], 3)
            return await former.ledger.states(["f/t"])

    assert asyncio.run(scenario()) == {"f/t": b"012345"}
    assert sent(rig) == [b"012345"]


def test_messages_that_were_not_delivered_are_read_from_the_topic(rig):
    async def scenario():
        async with counting(rig) as checkpointer:
            await checkpointer.link.send([Outgoing("scada", b"one key", message.value) for message in INPUT])
            ends = await checkpointer.link.ends(checkpointer.topic, range(3))
            await checkpointer.process(ends.index(max(ends)), [INPUT[0], INPUT[4], INPUT[5]], 6)

    asyncio.run(scenario())
    assert sent(rig) == [b"0", b"012345"]
