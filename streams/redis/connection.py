"""The connection to Redis, and the version of what Windwarden keeps there."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.connection import Connection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError, RedisError, ResponseError

from scada.errors import InputError
from scada.formats import refuse_newer
from streams.redis.sentinel import sentinel_pool
from streams.security import redis_options
from streams.settings import REDIS_URLS, Services
from streams.stopping import keeping_cancellation

FORMAT_VERSION = 1
# redis-py types each command as "a result or an awaitable", which no checker can follow.
Client = Any
# By their words, since Redis 6 wraps them in another error when they come from a script.
_FROM_A_REPLICA = ("against a read only replica", "Link with MASTER is down")


def connect(services: Services) -> Client:
    # One retry replaces a connection that a restart or a failover has ended. Every write here may be repeated.
    options = {"socket_timeout": 15, "socket_connect_timeout": 3, "retry": Retry(NoBackoff(), 1), "protocol": 2}
    options |= redis_options(services.redis)
    try:
        if "+sentinel" in services.redis.partition("://")[0]:
            pool = sentinel_pool(services.redis, options)
        else:
            pool = ConnectionPool.from_url(services.redis, **options)
    except ValueError:
        raise InputError(REDIS_URLS) from None
    pool.connection_class = _leaving_replicas(pool)
    pool.connection_class = _cancellable(pool)
    return Redis.from_pool(pool)


def _leaving_replicas(pool: ConnectionPool) -> type[Connection]:
    """A demoted server keeps its connections. Only a new one looks the name up, or asks the sentinels, again."""

    class PrimaryOnly(pool.connection_class):  # type: ignore[misc,name-defined]
        async def read_response(self, *arguments: Any, **options: Any) -> Any:
            try:
                return await super().read_response(*arguments, **options)
            except ResponseError as error:
                if not any(words in str(error) for words in _FROM_A_REPLICA):
                    raise
                await self.disconnect()
                await pool.disconnect(inuse_connections=False)
                raise ConnectionError("the server is a read-only replica, not the primary.") from None

    return PrimaryOnly


def _cancellable(pool: ConnectionPool) -> type[Connection]:
    """redis-py sends through `asyncio.wait_for`, which in Python 3.11 can drop a cancellation."""

    class Cancellable(pool.connection_class):  # type: ignore[misc,name-defined]
        async def send_packed_command(self, *arguments: Any, **options: Any) -> None:
            try:
                with keeping_cancellation():
                    await super().send_packed_command(*arguments, **options)
            except asyncio.CancelledError:
                await self.disconnect(nowait=True)  # the next command must not get this one's answer
                raise

    return Cancellable


async def establish(client: Client, services: Services) -> None:
    """Declare that Redis holds all the masks and events there are. Workers score nothing without this mark."""
    await client.set(services.key("format"), FORMAT_VERSION, nx=True)


def check_format(stored: bytes | None) -> None:
    refuse_newer("The state in Redis", found=int(stored or 0), newest=FORMAT_VERSION)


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
