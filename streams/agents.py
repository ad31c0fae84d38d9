"""The Faust application: two agents that hand micro-batches to their checkpointers."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import faust

from streams.checkpoint import Checkpointer
from streams.messages import Incoming, size_of
from streams.readiness import Readiness
from streams.security import kafka_security
from streams.settings import Services

BATCH = 2000
BATCH_SECONDS = 0.1
_LARGE_BYTES = 32 * 1024
_LEFT_BEHIND = object()


class _Light(faust.Schema[Any, Any]):
    """Faust's buffers count messages, not bytes. A large one is dropped from them, and so read again alone."""

    def loads_key(self, app: Any, message: Any, **_: Any) -> Any:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        if size_of(message) > _LARGE_BYTES:
            message.key, message.value, message.headers = None, _LEFT_BEHIND, ()
        return True


def _credentials() -> Any:
    security = kafka_security()
    if security.username:
        return faust.SASLCredentials(
            username=security.username,
            password=security.password,
            ssl_context=security.context,
            mechanism=security.mechanism,
        )
    return security.context


def build_app(
    services: Services, resample: Checkpointer, score: Checkpointer, readiness: Readiness, scratch: Path, session: float
) -> faust.App:
    app = faust.App(
        f"{services.prefix}.windwarden",
        broker=[f"kafka://{broker}" for broker in services.brokers],
        broker_credentials=_credentials(),
        datadir=scratch,
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        consumer_auto_offset_reset="earliest",
        broker_session_timeout=session,
        broker_heartbeat_interval=min(3.0, session / 6),
        broker_max_poll_records=BATCH,
        stream_buffer_maxsize=2 * BATCH,
        # An unfinished batch is safe to abandon, and must not hold up a rebalance while Redis is away.
        stream_wait_empty=False,
        stream_recovery_delay=0,
    )
    for name, checkpointer in (("resample", resample), ("score", score)):
        app.agent(app.topic(checkpointer.topic, schema=_Light()), name=name)(_agent(checkpointer, readiness))
    return app


def _agent(checkpointer: Checkpointer, readiness: Readiness) -> Callable[[Any], Awaitable[None]]:
    async def agent(stream: Any) -> None:
        # `take` would acknowledge a batch even if processing it had raised.
        async for events in stream.noack_take(BATCH, within=BATCH_SECONDS):
            for partition, messages in _by_partition(events).items():
                whole = [message for message in messages if message.value is not _LEFT_BEHIND]
                process = partial(checkpointer.process, partition, whole, messages[-1].offset + 1)
                await readiness.patiently(checkpointer.topic, process)
            for event in events:
                await stream.ack(event)

    return agent


def _by_partition(events: Sequence[Any]) -> dict[int, list[Incoming]]:
    partitions: dict[int, list[Incoming]] = {}
    for m in (event.message for event in events):
        incoming = Incoming(m.topic, m.partition, m.offset, m.key, m.value, m.headers or ())
        partitions.setdefault(m.partition, []).append(incoming)
    return partitions
