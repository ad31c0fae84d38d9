"""A task that talks to Redis can be cancelled at any moment, or its program could not be stopped."""

import asyncio

from streams.redis.connection import connect
from streams.settings import Services
from tests.rig import in_own_loop


def test_no_cancellation_is_lost_and_no_answer_goes_astray(stack):
    async def ask(client):
        for _ in range(100):
            await client.echo("first")

    async def scenario():
        client = connect(Services(redis=stack.redis))
        for turns in range(1, 30):
            await client.ping()
            asking = asyncio.create_task(ask(client))
            for _ in range(turns):
                await asyncio.sleep(0)
            asking.cancel()
            await asyncio.wait([asking])
            assert asking.cancelled(), f"after {turns} turns of the loop"
            assert await client.echo("second") == b"second"
        await client.aclose()

    in_own_loop(scenario())
