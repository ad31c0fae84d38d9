"""Sending records to `wind.scada` and status logs to `wind.status`, for `publish`."""

import asyncio
import heapq
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from aiokafka.errors import TopicAuthorizationFailedError

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record, encode_record, turbine_key
from streams.kafka import connections
from streams.kafka.connections import ACL_ADVICE, TopicForbidden
from streams.kafka.topics import ensure_topics, explaining_delays
from streams.messages.interval import interval_header
from streams.messages.status import Status, encode_status
from streams.settings import Services, TopicKind
from streams.stopping import wait_for

_IN_FLIGHT = 5000
_ACKNOWLEDGE_SECONDS = 120
_Message = TypeVar("_Message", Record, Status)


def in_time_order(records: Mapping[str, Records], farm: Farm) -> Iterator[Record]:
    def of(turbine: str, own: Records) -> Iterator[Record]:
        for moment, row in zip(own.time.tolist(), own.values, strict=True):
            readings = zip(farm.names, row.tolist(), strict=True)
            yield Record(farm.name, turbine, moment, {name: v for name, v in readings if math.isfinite(v)})

    return heapq.merge(*(of(turbine, own) for turbine, own in records.items()), key=lambda record: record.time)


async def send(
    services: Services,
    records: Iterator[Record],
    *,
    sent: Callable[[int], None],
    speed: float | None = None,
    in_flight: int = _IN_FLIGHT,
    interval: int | None = None,
) -> None:
    """`speed` is seconds of the records' time in one real second; None is as fast as the broker takes them.

    `sent` is told how many more have been acknowledged. `interval` is the seconds until the next delivery.
    """
    headers = [interval_header(interval)] if interval else None
    await _send(services, "scada", records, encode_record, sent=sent, speed=speed, in_flight=in_flight, headers=headers)


async def send_status(services: Services, statuses: Iterable[Status], *, sent: Callable[[int], None]) -> str | None:
    """Says why not, if the account lacks a permission. One that was set up for an earlier release does."""
    try:
        await _send(services, "status", statuses, encode_status, sent=sent)
    except TopicForbidden as error:
        return str(error).rstrip(".")
    except TopicAuthorizationFailedError:
        return f"the account may not write to the topic {services.topic('status')}; {ACL_ADVICE}"
    return None


async def _send(
    services: Services,
    kind: TopicKind,
    messages: Iterable[_Message],
    encode: Callable[[_Message], bytes],
    *,
    sent: Callable[[int], None],
    speed: float | None = None,
    in_flight: int = _IN_FLIGHT,
    headers: Sequence[tuple[str, bytes]] | None = None,
) -> None:
    topic = services.topic(kind)
    async with connections.admin(services) as admin:
        await ensure_topics(admin, services, [kind])
    async with explaining_delays(services, [topic]), connections.producer(services) as producer:
        partition_of = await connections.steady_partitions(producer, topic)
        deliveries: list[asyncio.Future[object]] = []

        async def acknowledge() -> None:
            await wait_for(asyncio.gather(*deliveries), _ACKNOWLEDGE_SECONDS)
            sent(len(deliveries))
            deliveries.clear()

        began = time.monotonic()
        first = None
        for message in messages:
            first = first or message.time
            due = began + (message.time - first) / speed if speed else began
            if len(deliveries) >= in_flight or due > time.monotonic():
                await acknowledge()
                await asyncio.sleep(due - time.monotonic())
            key = turbine_key(message.farm, message.turbine).encode()
            value = encode(message)
            deliveries.append(await producer.send(topic, value, key, partition_of(key), headers=headers))
        await acknowledge()
