"""Kafka clients, and the topics that Windwarden needs."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaConnectionError, KafkaError, TopicAlreadyExistsError, for_code

from scada.errors import InputError
from scada.times import DAY
from streams.security import kafka_security
from streams.settings import DEFAULT_PARTITIONS, Services, TopicKind

# A refused message travels whole, inside another one.
MAX_REJECTED_BYTES = 8 * 1024 * 1024
KAFKA_ERRORS = (KafkaError, OSError)

# The hours are kept longest: from them a lost Redis is rebuilt.
_RETENTION_DAYS: dict[TopicKind, int] = {"scada": 30, "hourly": 400, "health": 30, "alerts": 400, "rejected": 30}


def _connection(services: Services) -> dict[str, Any]:
    return {"bootstrap_servers": services.brokers, "client_id": "windwarden", **kafka_security().client_options}


@asynccontextmanager
async def producer(services: Services) -> AsyncIterator[AIOKafkaProducer]:
    """Waits for all replicas, and keeps each partition's order through retries."""
    options = {"acks": "all", "linger_ms": 2, "max_batch_size": 256 * 1024, "max_request_size": MAX_REJECTED_BYTES}
    client = AIOKafkaProducer(**_connection(services), **options, enable_idempotence=True)
    try:
        await client.start()
        yield client
    finally:
        await client.stop()


@asynccontextmanager
async def consumer(services: Services, *topics: str, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    """Belongs to no group and commits nothing."""
    options = {"auto_offset_reset": "earliest", "enable_auto_commit": False} | options
    client = AIOKafkaConsumer(*topics, **_connection(services), **options)
    try:
        await client.start()
        yield client
    finally:
        await client.stop()


async def ensure_topics(services: Services, partitions: int = DEFAULT_PARTITIONS) -> dict[str, int]:
    """Create the topics that are missing. Returns each topic's number of partitions."""
    admin = AIOKafkaAdminClient(**_connection(services))
    try:
        await admin.start()
        existing = set(await admin.list_topics())
        replicas = min(3, len((await admin.describe_cluster())["brokers"]))
        missing = [
            NewTopic(services.topic(kind), partitions, replicas, topic_configs=_topic_settings(kind))
            for kind in _RETENTION_DAYS
            if services.topic(kind) not in existing
        ]
        for topic, code, *_ in (await admin.create_topics(missing)).topic_errors if missing else ():
            if code not in (0, TopicAlreadyExistsError.errno):
                raise for_code(code)(f"cannot create the topic {topic}")
        counts = dict.fromkeys((topic.name for topic in missing), partitions)
        for topic in await admin.describe_topics([services.topic(kind) for kind in _RETENTION_DAYS]):
            counts[topic["topic"]] = len(topic["partitions"]) or partitions
        return counts
    finally:
        await admin.close()


def _topic_settings(kind: TopicKind) -> dict[str, str]:
    return {
        "retention.ms": str(_RETENTION_DAYS[kind] * DAY * 1000),
        # Retention goes by a message's timestamp. A gateway that stamps old records with their own
        # time would have them deleted before they are read.
        "message.timestamp.type": "LogAppendTime" if kind == "scada" else "CreateTime",
        **({"max.message.bytes": str(MAX_REJECTED_BYTES)} if kind == "rejected" else {}),
    }


def kafka_problem(services: Services, error: BaseException) -> str:
    # aiokafka reports a failed handshake or login only as a failure to connect.
    secured = isinstance(error, KafkaConnectionError) and kafka_security().protocol != "PLAINTEXT"
    hint = " If it is up, check the certificates, the user name and the password." if secured else ""
    return f"Kafka at {services.kafka}: {str(error) or 'no answer'}.{hint}"


@asynccontextmanager
async def reaching_kafka(services: Services) -> AsyncIterator[None]:
    """For commands, which report an absent broker rather than wait for it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except KAFKA_ERRORS as error:
        raise InputError(f"{kafka_problem(services, error)} Start it, or set --kafka HOST:PORT.") from None
