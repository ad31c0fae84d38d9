"""Both ends of the stream, for the command line: publishing records and following alerts."""

import asyncio
import heapq
import math
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record, encode_record, turbine_key
from streams import kafka
from streams.settings import Services

_IN_FLIGHT = 5000
_ACKNOWLEDGE_SECONDS = 120


def in_time_order(records: Mapping[str, Records], farm: Farm) -> Iterator[Record]:
    def of(turbine: str, own: Records) -> Iterator[Record]:
        for moment, row in zip(own.time.tolist(), own.values, strict=True):
            readings = zip(farm.names, row.tolist(), strict=True)
            yield Record(farm.name, turbine, moment, {name: v for name, v in readings if math.isfinite(v)})

    return heapq.merge(*(of(turbine, own) for turbine, own in records.items()), key=lambda record: record.time)


async def publish(
    services: Services, records: Iterator[Record], speed: float | None, sent: Callable[[int], None]
) -> None:
    """`speed` is seconds of the records' time in one real second; None is as fast as the broker takes them."""
    async with kafka.reaching_kafka(services):
        await kafka.ensure_topics(services)
        async with kafka.producer(services) as producer:
            deliveries: list[asyncio.Future[object]] = []

            async def acknowledge() -> None:
                await asyncio.wait_for(asyncio.gather(*deliveries), _ACKNOWLEDGE_SECONDS)
                sent(len(deliveries))
                deliveries.clear()

            began, first = time.monotonic(), None
            for record in records:
                first = first or record.time
                due = began + (record.time - first) / speed if speed else began
                if len(deliveries) >= _IN_FLIGHT or due > time.monotonic():
                    await acknowledge()
                    await asyncio.sleep(due - time.monotonic())
                key = turbine_key(record.farm, record.turbine).encode()
                deliveries.append(await producer.send(services.topic("scada"), encode_record(record), key))
            await acknowledge()


async def follow_alerts(services: Services, *, from_start: bool, idle_seconds: float | None) -> AsyncIterator[bytes]:
    """The messages of `wind.alerts`, until none has come for `idle_seconds`."""
    async with kafka.reaching_kafka(services):
        await kafka.ensure_topics(services)
        start = "earliest" if from_start else "latest"
        async with kafka.consumer(services, services.topic("alerts"), auto_offset_reset=start) as consumer:
            last = time.monotonic()
            while idle_seconds is None or time.monotonic() - last < idle_seconds:
                for messages in (await consumer.getmany(timeout_ms=250)).values():
                    for message in messages:
                        yield message.value or b""
                    last = time.monotonic()
