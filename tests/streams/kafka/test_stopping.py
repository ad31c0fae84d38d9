"""A task that talks to Kafka can be cancelled at any moment, or its command could not be stopped."""

import asyncio
from contextlib import aclosing

import pytest
from aiokafka import AIOKafkaConsumer

from streams.kafka import connections, following
from tests.rig import in_own_loop


@pytest.mark.parametrize(
    ("client", "question"), [(connections.Admin, "describe_topics"), (AIOKafkaConsumer, "end_offsets")]
)
def test_a_reader_that_is_cancelled_just_as_an_answer_comes_ends(rig, monkeypatch, client, question):
    ask = getattr(client, question)

    async def read(services):
        reader = asyncio.current_task()

        async def ask_and_cancel(*arguments):
            answer = await ask(*arguments)
            monkeypatch.setattr(client, question, ask)
            asyncio.get_running_loop().call_soon(reader.cancel)
            return answer

        monkeypatch.setattr(client, question, ask_and_cancel)
        async with aclosing(following.follow(services, ["alerts"], None, lambda _: None)) as batches:
            await anext(batches)

    async def scenario():
        async with rig.worker_clients() as (services, *_):
            reader = asyncio.create_task(read(services))
            await asyncio.wait([reader])
            return reader

    assert in_own_loop(scenario()).cancelled()


@pytest.mark.parametrize("client", [connections.admin, connections.consumer, connections.producer])
def test_a_cancellation_while_a_client_closes_is_not_lost(rig, client):
    async def use(services, closing):
        async with client(services):
            closing.set()
        await asyncio.sleep(1)

    async def scenario():
        async with rig.worker_clients() as (services, *_):
            for turns in range(12):
                closing = asyncio.Event()
                user = asyncio.create_task(use(services, closing))
                await closing.wait()
                for _ in range(turns):
                    await asyncio.sleep(0)
                user.cancel()
                await asyncio.wait([user])
                assert user.cancelled(), f"after {turns} turns of the loop"

    in_own_loop(scenario())
