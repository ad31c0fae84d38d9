"""The commit order, with a crash or a rival placed at each exact step."""

import asyncio
import random
import re
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from scada.farm import Farm
from streams.checkpointing import backlogs, checkpoint
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.checkpointing.checkpoint import Checkpointer
from streams.checkpointing.renames import Renames
from streams.messages.envelopes import Delivery, Incoming, Outgoing
from streams.metrics.collector import Metrics
from streams.redis.checkpoint_store import CheckpointStore, StateUpdate
from tests.rig import message as record_message

INPUT = [Incoming("", 0, offset, b"f/t", b"%d" % offset) for offset in range(6)]
HALF, ALL = {0: Delivery(INPUT[:3], 3)}, {0: Delivery(INPUT, 6)}


@asynccontextmanager
async def counting(rig, renamed=None):
    """A checkpointer whose step appends each message to the state of its key, and sends that state."""
    renames = Renames(lambda: {"f": Farm("f", {}, renamed=renamed or {})})

    async def step(messages):
        results = BatchResults(BatchResult)
        messages = [replace(message, key=renames.known(message.key)) for message in messages]
        for key, partition in {message.key: message.partition for message in messages}.items():
            [saved] = (await store.load([key.decode()])).values()
            state = (saved.state or b"") + b"".join(message.value for message in messages if message.key == key)
            results[partition].turbines[key.decode()] = StateUpdate(saved, state, b"", doubted=True)
            results[partition].outbox.append(Outgoing("health", key, state))
        return results

    async with rig.worker_clients() as (services, client, kafka):
        store = CheckpointStore(client, services, "scada")
        yield Checkpointer(services.topic("scada"), store, step, kafka, Metrics(SimpleNamespace()), renames=renames)


def overtake(slow, by):
    """Between each of `slow`'s steps and its commit, `by` processes all of partition 0."""
    step = slow.step

    async def overtaken(messages):
        results = await step(messages)
        await by.process(ALL)
        return results

    slow.step = overtaken


async def crash(*_):
    raise SystemError


def sent(rig):
    return [message.value for message in rig.read("health")]


@pytest.mark.parametrize(
    ("part", "method", "output"),
    [
        ("store", "commit", [b"012345"]),
        ("kafka", "send", [b"012", b"012345"]),
        ("store", "mark_sent", [b"012", b"012", b"012345"]),
    ],
)
def test_a_crash_at_any_step_loses_nothing_and_repeats_only_identical_bytes(rig, part, method, output):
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
            checkpointer.step = lambda _: asyncio.sleep(0, BatchResults(BatchResult))
            checkpointer.store.mark_sent = None  # as after a crash, it never runs
            await checkpointer.process(ALL)
            return await checkpointer.store.offsets([0])

    assert asyncio.run(scenario()) == [(6, False)]


def test_a_former_owner_cannot_overwrite_its_successor(rig):
    async def scenario():
        async with counting(rig) as former, counting(rig) as successor:
            overtake(former, by=successor)
            await former.process(HALF)
            return await former.store.states(["f/t"])

    assert asyncio.run(scenario()) == {"f/t": b"012345"}
    assert sent(rig) == [b"012345"]


def test_messages_that_were_not_delivered_are_read_from_the_topic(rig):
    async def scenario():
        async with counting(rig) as checkpointer:
            await checkpointer.kafka.send([Outgoing("scada", message.key, message.value) for message in INPUT])
            ends = await checkpointer.kafka.ends(checkpointer.topic, range(3))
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
            overtake(former, by=successor)
            await former.process(HALF | {1: Delivery([Incoming("", 1, 0, key.encode(), b"x")], 1)})
            return await former.store.states(["f/t", "f/u"])

    assert asyncio.run(scenario()) == states
    assert sorted(sent(rig)) == sorted({b"012345", *states.values()})


def test_a_turbine_that_another_partition_has_written_meanwhile_is_computed_again(rig):
    async def scenario():
        async with counting(rig) as slow, counting(rig) as quick:
            overtake(slow, by=quick)
            await slow.process({1: Delivery([Incoming("", 1, 0, b"f/t", b"x")], 1)})
            owned = [list(await slow.store.summaries(partition)) for partition in (0, 1)]
            return await slow.store.states(["f/t"]), owned

    assert asyncio.run(scenario()) == ({"f/t": b"012345x"}, [[], ["f/t"]])


def test_a_gap_is_read_again_without_aborted_or_open_transactions(rig):
    rig.create_topics()
    gateway = rig.gateway(transactional_id=rig.prefix, compression_type="zstd")
    gateway.init_transactions()
    for value, commit in ((b"x", False), (b"0", True), (b"y", False), (b"1", True), (b"z", False)):
        gateway.transaction([(b"f/t", value)], commit, partition=0)
    gateway.begin_transaction()
    gateway.send([(b"f/t", b"open")], partition=0)

    async def scenario():
        async with counting(rig) as checkpointer:
            [end] = await checkpointer.kafka.ends(checkpointer.topic, [0], committed=False)
            await checkpointer.process({0: Delivery([], end)})
            return await checkpointer.store.states(["f/t"]), await checkpointer.store.offsets([0])

    assert asyncio.run(scenario()) == ({"f/t": b"01"}, [(10, False)])
    gateway.abort_transaction()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("remembered", [1, 100])
def test_messages_strewn_over_the_partitions_are_taken_in_the_order_sent(rig, monkeypatch, seed, remembered):
    monkeypatch.setattr(backlogs, "_MAX_KEYS", remembered)
    rig.create_topics()
    chance, gateway, expected = random.Random(seed), rig.gateway(linger_ms=0), {"f/t": b"", "f/u": b""}
    for number in range(24):
        key, value = chance.choice(list(expected)), b"%d," % number
        gateway.send([(key.encode(), value)], partition=chance.randrange(3))
        expected[key] += value

    async def scenario():
        async with counting(rig) as one, counting(rig) as another:
            ends = await one.kafka.ends(one.topic, range(3))
            deliveries = [{partition: Delivery([], end)} for partition, end in enumerate(ends)]
            await asyncio.gather(one.process(deliveries[0] | deliveries[1]), another.process(deliveries[2]))
            return await one.store.states(list(expected))

    assert asyncio.run(scenario()) == expected


def test_a_turbine_is_not_silent_while_its_messages_wait_in_another_partition(rig):
    async def scenario():
        async with counting(rig) as checkpointer:

            async def close():
                [saved] = (await checkpointer.store.load(["f/t"])).values()
                return BatchResult(turbines={"f/t": StateUpdate(saved, saved.state + b".", b"")})

            await checkpointer.process(HALF)
            await checkpointer.when_caught_up(0, 3, close)
            rig.gateway().send([(b"f/t", b"x")], partition=1)
            await checkpointer.when_caught_up(0, 3, close)
            return await checkpointer.store.states(["f/t"])

    assert asyncio.run(scenario()) == {"f/t": b"012."}


def test_output_that_a_turbines_former_partition_left_unsent_goes_first(rig):
    async def scenario():
        async with counting(rig) as doomed, counting(rig) as other:
            doomed.kafka.send = crash
            with pytest.raises(SystemError):
                await doomed.process(HALF)
            await other.process({1: Delivery([Incoming("", 1, 0, b"f/t", b"x")], 1)})

    asyncio.run(scenario())
    assert sent(rig) == [b"012", b"012x"]


@pytest.mark.parametrize(
    ("sent", "slots"),
    [
        ({0: "new2 new3", 1: "t0 t1"}, "0123"),
        ({0: "t2 t3", 1: "new0 new1"}, "0123"),
        ({0: "new1 new3", 1: "t0 t2 t4"}, "01234"),
        # Each partition's first record has an earlier one in the other partition.
        ({0: "new1 u0", 1: "v1 t0"}, "01"),
    ],
)
def test_a_turbines_names_are_taken_in_the_order_of_its_records_however_kafka_got_them(rig, sent, slots):
    rig.create_topics()
    gateway, renamed = rig.gateway(linger_ms=0), {}
    for partition, records in {2: "other0", **sent}.items():
        own = [record_message(record[:-1], f"2024-03-01T00:{record[-1]}0Z", {}, "f") for record in records.split()]
        gateway.send(own, partition=partition)

    async def scenario():
        async with counting(rig, renamed) as checkpointer:
            await checkpointer.process({2: Delivery([], 1)})
            renamed.update(new="t", v="u")
            for partition, records in sent.items():
                await checkpointer.process({partition: Delivery([], len(records.split()))})
            return await checkpointer.store.states(["f/t"])

    assert "".join(re.findall(r"T00:(\d)", asyncio.run(scenario())["f/t"].decode())) == slots
