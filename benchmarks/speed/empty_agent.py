"""A Faust agent that only counts: `python -m benchmarks.speed.empty_agent BROKER TOPIC RECORDS` prints its seconds."""

import asyncio
import sys
import tempfile
import time

import faust

BATCH = 2000


async def count(broker: str, topic: str, records: int, scratch: str) -> float:
    app = faust.App(
        f"{topic}.empty",
        broker=f"kafka://{broker}",
        datadir=scratch,
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        broker_max_poll_records=BATCH,
        stream_buffer_maxsize=2 * BATCH,
    )
    times, done = [], asyncio.Event()

    # Faust at its fastest: acknowledging, `noack_take` and taking messages one by one are all slower.
    @app.agent(app.topic(topic, acks=False))
    async def empty(stream: faust.StreamT[bytes]) -> None:
        async for batch in stream.take(BATCH, within=0.1):
            times.append((time.perf_counter(), len(batch)))
            if sum(size for _, size in times) >= records:
                done.set()

    await app.start()
    await done.wait()
    await app.stop()
    # Its start is not counted: the clock runs from the first batch on.
    return (times[-1][0] - times[0][0]) * records / (records - times[0][1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(asyncio.run(count(sys.argv[1], sys.argv[2], int(sys.argv[3]), folder)))
