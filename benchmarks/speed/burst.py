"""A live fleet: all turbines report together, and every sixth record closes their hours at once."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import torch
from aiokafka import TopicPartition

from benchmarks.speed.bench import Bench, services_of
from benchmarks.speed.figures import Figure, median_seconds
from benchmarks.speed.replay import process_metric
from benchmarks.speed.scoring import hours_of_2017
from models.bundle import load_model
from scada.hours import Records
from scada.messages import encode_record, turbine_key
from scada.times import HOUR, SLOT
from streams.kafka import connections, publishing
from tests.rig import Rig

TURBINES, WARM_UP_H, MEASURED_H = 1000, 4, 5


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


def measure(bench: Bench) -> Iterator[Figure]:
    model = load_model(bench.model(200))
    inputs, hidden = hours_of_2017(bench, model)
    [bare] = median_seconds(partial(model.detector.expect, inputs[:TURBINES], hidden[:TURBINES]))
    fleet, found = bench.fleet(TURBINES, WARM_UP_H + MEASURED_H), []
    live = int(fleet["W0"].time[0]) + WARM_UP_H * HOUR
    with bench.installation(200) as rig:
        worker = rig.worker(env={"OMP_NUM_THREADS": str(torch.get_num_threads())}).ready()  # as the bare scoring
        bench.publish(rig, {turbine: records.between(None, live) for turbine, records in fleet.items()})
        rig.drained()
        before = process_metric(worker, "cpu_seconds_total")
        for moment in range(live, live + MEASURED_H * HOUR, SLOT):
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
    (p50, p99), limit = np.percentile(found, [50, 99]), 2 * bare + 1
    measured = f"p50 {p50:.2f} s, p99 {p99:.2f} s, last {max(found):.2f} s"
    yield Figure("1,000 turbines closing an hour at once", measured, f"all in {limit:.2f} s", bool(max(found) <= limit))
    yield Figure("Live: processor time", f"{1000 * used / TURBINES / MEASURED_H:.2f} ms a turbine-hour")
    yield Figure("Live: Redis memory", f"{stored / TURBINES / 1000:.0f} kB a turbine")
    yield Figure("Live: Kafka messages", f"{sent / TURBINES / (WARM_UP_H + MEASURED_H) / 1000:.1f} kB a turbine-hour")
