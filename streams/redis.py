"""The connection to Redis, and the version of what Windwarden keeps there."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from scada.errors import InputError
from streams.security import redis_options
from streams.settings import Services

FORMAT_VERSION = 1
# redis-py types each command as "a result or an awaitable", which no checker can follow.
Client = Any


def connect(services: Services) -> Client:
    try:
        # One retry replaces a connection that a restart has closed. Every write here may be repeated.
        return Redis.from_url(
            services.redis,
            socket_timeout=15,
            socket_connect_timeout=3,
            retry=Retry(NoBackoff(), 1),
            protocol=2,
            **redis_options(services.redis),
        )
    except ValueError:
        raise InputError("--redis must be a URL such as redis://localhost:6379/0.") from None


async def establish(client: Client, services: Services) -> None:
    """Declare that Redis holds all the masks and events there are. Workers score nothing without this mark."""
    await client.set(services.key("format"), FORMAT_VERSION, nx=True)


def check_format(stored: bytes | None) -> None:
    if stored and int(stored) > FORMAT_VERSION:
        raise InputError(f"Redis holds state of format {int(stored)}, newer than this release reads. Upgrade.")


@asynccontextmanager
async def reaching_redis(services: Services) -> AsyncIterator[Client]:
    """For commands, which report an absent server rather than wait for it."""
    client = connect(services)
    try:
        check_format(await client.get(services.key("format")))
        yield client
    except RedisError as error:
        raise InputError(f"Redis at {services.redis_address}: {error} Start it, or set --redis URL.") from None
    finally:
        await client.aclose()
