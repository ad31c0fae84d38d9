"""Finding the Redis primary through its sentinels."""

import asyncio
from typing import Any

from redis.asyncio import ConnectionPool
from redis.asyncio.connection import parse_url
from redis.asyncio.sentinel import MasterNotFoundError, Sentinel, SentinelConnectionPool

from streams.security import sentinel_login


def sentinel_pool(url: str, options: dict[str, Any]) -> ConnectionPool:
    """For redis+sentinel://[USER:PASSWORD@]HOST[:PORT],.../NAME[/DATABASE], or rediss+sentinel:// with TLS.

    Raises ValueError for any other URL.
    """
    login, _, rest = url.partition("://")[2].rpartition("@")
    hosts, name, *database = rest.rstrip("/").split("/")
    addresses = [parse_url(f"redis://{host}") for host in hosts.split(",")]
    if not name or "?" in rest or len(database) > 1 or not all("host" in address for address in addresses):
        raise ValueError
    options = options | {"ssl": url.startswith("rediss")}
    sentinels = _Sentinels(
        [(address["host"], address.get("port", 26379)) for address in addresses],
        # A sentinel that hangs must not hide the others for long.
        sentinel_kwargs=options | sentinel_login() | {"socket_timeout": 2, "socket_connect_timeout": 2},
    )
    options |= parse_url(f"redis://{login}@") | {"db": int(database[0]) if database else 0}
    return _SentinelPool(name, sentinels, **options)


class _Sentinels(Sentinel):
    async def discover_master(self, service_name: str) -> Any:
        try:
            return await super().discover_master(service_name)
        except MasterNotFoundError:
            # redis-py's own text prints each client with all its settings.
            answers = await asyncio.gather(*(sentinel.ping() for sentinel in self.sentinels), return_exceptions=True)
        reasons = sorted({str(answer).rstrip(".") for answer in answers if isinstance(answer, Exception)})
        raise MasterNotFoundError(
            ". ".join([f"no sentinel knows a working primary of {service_name!r}", *reasons]) + "."
        )


class _SentinelPool(SentinelConnectionPool):
    async def aclose(self) -> None:
        await super().aclose()
        for sentinel in self.sentinel_manager.sentinels:
            await sentinel.aclose()
