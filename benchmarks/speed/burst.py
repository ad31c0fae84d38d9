"""A live fleet: all turbines report together, and every sixth record closes their hours at once.

A worker of the last release and one of the checkout each serve it several times, and the middle run of each counts.
"""

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import torch
from aiokafka import TopicPartition

from benchmarks.speed.bench import Bench, services_of
from benchmarks.speed.figures import Figure
from benchmarks.speed.release import RELEASE
from benchmarks.speed.replay import process_metric
from scada.hours import Records
from scada.messages import encode_record, turbine_key
from scada.times import HOUR, SLOT
from streams.kafka import connections, publishing
from tests.rig import Rig

TURBINES, WARM_UP_H, MEASURED_H = 1000, 4, 5
MEMBERS = 200
TURNS = 3
TARGET = 2 / 3  # of the release's time


@dataclass(frozen=True, kw_only=True)
class Live:
    p50_seconds: float
    last_seconds: float  # in the slowest of the measured hours
    processor_seconds: float  # a turbine-hour
    redis_bytes: float  # a turbine
    kafka_bytes: float  # a turbine-hour


async def latencies(bench: Bench, rig: Rig, closing: Mapping[str, Records]) -> list[float]:
    """Seconds from before the first record is sent until each turbine's hour has been read from `wind.health`."""
    services, arrived = services_of(rig), list[float]()
    messages = [
        (encode_record(record), turbine_key(record.farm, record.turbine).encode())
        for record in publishing.in_time_order(closing, bench.farm)
    ]
    async with connections.producer(services) as producer, connections.consumer(services) as consumer:
        consumer.assign([TopicPartition(services.topic("health"), number) for number in range(rig.partitions)])
        await consumer.seek_to_end()
        await producer.partitions_for(services.topic("scada"))
        began = time.perf_counter()
        for message in messages:
            await producer.send(services.topic("scada"), *message)
        async with asyncio.timeout(60):
            while len(arrived) < len(messages):
                count = sum(map(len, (await consumer.getmany(timeout_ms=1000)).values()))
                arrived += [time.perf_counter() - began] * count
    return arrived


def live(bench: Bench, model: Path, environment: Mapping[str, str]) -> Live:
    """One worker, in an installation of its own."""
    fleet, found = bench.fleet(TURBINES, WARM_UP_H + MEASURED_H), []
    start = int(fleet["W0"].time[0]) + WARM_UP_H * HOUR
    with bench.installation(MEMBERS) as rig:
        every_core = {"OMP_NUM_THREADS": str(torch.get_num_threads())}
        worker = rig.worker(models=[model], env={**every_core, **environment}).ready()
        bench.publish(rig, {turbine: records.between(None, start) for turbine, records in fleet.items()})
        rig.drained()
        before = process_metric(worker, "cpu_seconds_total")
        for moment in range(start, start + MEASURED_H * HOUR, SLOT):
            due = {turbine: records.between(moment, moment + SLOT) for turbine, records in fleet.items()}
            if (moment + SLOT) % HOUR:
                bench.publish(rig, due)
            else:
                found += asyncio.run(latencies(bench, rig, due))
            rig.drained()
            if (moment + 2 * SLOT) % HOUR == 0:  # the open hours are at their fullest
                stored = sum(rig.redis.memory_usage(key, samples=0) for key in rig.redis.scan_iter())
        used = process_metric(worker, "cpu_seconds_total") - before
        sent = sum(len(m.value) for topic in ("scada", "hourly", "health") for m in rig.read(topic))
    return Live(
        p50_seconds=float(np.median(found)),
        last_seconds=max(found),
        processor_seconds=used / TURBINES / MEASURED_H,
        redis_bytes=stored / TURBINES,
        kafka_bytes=sent / TURBINES / (WARM_UP_H + MEASURED_H),
    )


def middle(runs: Sequence[Live]) -> Live:
    return sorted(runs, key=lambda run: run.last_seconds)[len(runs) // 2]


def measure(bench: Bench) -> Iterator[Figure]:
    released = partial(live, bench, bench.release.model(MEMBERS), bench.release.environment)
    current = partial(live, bench, bench.model(MEMBERS), {})
    # They take turns, so that a change in the machine's pace meets both alike.
    then, now = map(middle, zip(*([released(), current()] for _ in range(TURNS)), strict=True))
    share = now.last_seconds / then.last_seconds
    measured = f"{share:.0%} of release {RELEASE}; last after {now.last_seconds:.2f} and {then.last_seconds:.2f} s"
    yield Figure("1,000 turbines closing an hour at once", measured, "Two thirds", share <= TARGET)
    yield Figure("The same: p50", f"{now.p50_seconds:.2f} and {then.p50_seconds:.2f} s")
    used = f"{1000 * now.processor_seconds:.2f} and {1000 * then.processor_seconds:.2f} ms a turbine-hour"
    yield Figure("Live: processor time", used)
    yield Figure("Live: Redis memory", f"{now.redis_bytes / 1000:.0f} and {then.redis_bytes / 1000:.0f} kB a turbine")
    yield Figure("Live: Kafka messages", f"{now.kafka_bytes / 1000:.1f} kB a turbine-hour")
