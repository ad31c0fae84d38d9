"""Finding and creating topics. Each caller names only those it uses, so that its account needs no others."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from scada.times import DAY
from streams.kafka import connections
from streams.kafka.connections import ACL_ADVICE, Admin, TopicForbidden, TopicProblem
from streams.settings import Services, TopicKind
from streams.stopping import wait_for

# The hours are kept longest: from them a lost Redis is rebuilt.
RETENTION_DAYS: dict[TopicKind, int] = {
    "scada": 30,
    "hourly": 400,
    "health": 30,
    "alerts": 400,
    "fleet": 400,
    "rejected": 30,
    "status": 400,
    "production": 400,
}
ALL_TOPICS = tuple(RETENTION_DAYS)
# An account that was set up for an earlier release has no rights on these, and all else goes on without them.
OPTIONAL_TOPICS: tuple[TopicKind, ...] = ("fleet", "status", "production")
NEEDED_TOPICS = tuple(kind for kind in ALL_TOPICS if kind not in OPTIONAL_TOPICS)  # for a worker to run
# What a worker cannot do without each, and what a command that only reads it leaves out.
_WORKER_LACKS: dict[TopicKind, str] = {
    "fleet": "farm-wide changes show only here and in the metrics",
    "status": "the status log is not read, so stops have no cause and service time is scored",
    "production": "energy and lasting losses show only here and in the metrics",
}
CONTENTS: dict[TopicKind, str] = {
    "fleet": "Farm-wide changes",
    "status": "The status log's entries",
    "production": "Production and lasting losses",
}
_SAFE_REPLICAS = 3
_CREATE_SECONDS = 30
_MISSING = errors.UnknownTopicOrPartitionError.errno
_FORBIDDEN = errors.TopicAuthorizationFailedError.errno
_WITHIN_LIMITS = " Set --retention-days and --max-request-bytes within the platform's limits, or create it yourself."
log = logging.getLogger("windwarden")


async def ensure_topics(admin: Admin, services: Services, kinds: Sequence[TopicKind] = ALL_TOPICS) -> dict[str, int]:
    """Create those that are missing. Returns each topic's number of partitions."""
    by_name = {services.topic(kind): kind for kind in kinds}
    described = await _describe(admin, by_name)
    if missing := _missing(described):
        async with asyncio.timeout(_CREATE_SECONDS):
            await _create(admin, services, [by_name[name] for name in missing])
            while _missing(described := await _describe(admin, by_name)):
                await asyncio.sleep(0.05)  # the brokers hear of it after the controller
    return {topic["topic"]: _partition_count(topic) for topic in described}


async def ensure_optional_topics(
    admin: Admin, services: Services, kinds: Sequence[TopicKind]
) -> tuple[dict[str, int], dict[TopicKind, str]]:
    """As `ensure_topics` for those that the account may use, and for each of the others why it may not."""
    counts: dict[str, int] = {}
    refusals: dict[TopicKind, str] = {}
    for kind in kinds:
        try:
            counts |= await ensure_topics(admin, services, [kind])
        except TopicForbidden as error:
            refusals[kind] = str(error).rstrip(".")
    return counts, refusals


def may_not_read(topic: str) -> str:
    """For an account that may describe the topic, and so is refused only once it reads."""
    return f"the account may not read the topic {topic}; {ACL_ADVICE}"


def worker_goes_without(kind: TopicKind, refusal: str) -> str:
    """The line for a worker's log."""
    return f"{refusal.rstrip('.')}. Until then, {_WORKER_LACKS[kind]}."


async def count_partitions(admin: Admin, topic: str) -> int:
    [described] = await _describe(admin, [topic])
    return _partition_count(described)


async def read_settings(admin: Admin, resource: ConfigResource) -> dict[str, str]:
    """Those of a broker or a topic. None are found if the account may not read them, or the platform does not tell."""
    try:
        [answer] = await admin.describe_configs([resource])
    except (errors.IncompatibleBrokerVersion, NotImplementedError):
        return {}
    entries = [entry for found in answer.to_object()["resources"] for entry in found["config_entries"]]
    return {entry["config_names"]: entry["config_value"] for entry in entries if entry["config_value"]}


@asynccontextmanager
async def explaining_delays(services: Services, topics: Iterable[str]) -> AsyncIterator[None]:
    """aiokafka waits for a deleted topic or missing replicas as it does for a dead broker. This tells them apart."""
    try:
        yield
    except (TimeoutError, errors.KafkaTimeoutError, errors.UnknownTopicOrPartitionError):
        problems = []
        with suppress(*connections.KAFKA_ERRORS):
            async with asyncio.timeout(connections.ANSWER_SECONDS), connections.admin(services) as admin:
                problems = [_unusable(topic) or _short_of_replicas(topic) for topic in await _describe(admin, topics)]
        if any(problems):
            raise TopicProblem("; ".join(filter(None, problems))) from None
        raise


async def _describe(admin: Admin, topics: Iterable[str]) -> list[dict[str, Any]]:
    return await wait_for(admin.describe_topics(list(topics)), 2 * connections.ANSWER_SECONDS)


def _missing(described: Iterable[dict[str, Any]]) -> list[str]:
    return [topic["topic"] for topic in described if topic["error_code"] == _MISSING]


def _partition_count(topic: dict[str, Any]) -> int:
    if problem := _unusable(topic):
        raise (TopicForbidden if topic["error_code"] == _FORBIDDEN else TopicProblem)(problem)
    return len(topic["partitions"])


def _unusable(topic: dict[str, Any]) -> str | None:
    name = topic["topic"]
    code = topic["error_code"]
    if code == _MISSING:
        return f"the topic {name} is missing"
    if code == _FORBIDDEN:
        return f"the account may not use the topic {name} (TopicAuthorizationFailedError); {ACL_ADVICE}"
    return f"the topic {name} gives {errors.for_code(code).__name__}" if code else None


def _short_of_replicas(topic: dict[str, Any]) -> str | None:
    worst = min(topic["partitions"], key=lambda partition: (partition["leader"] >= 0, len(partition["isr"])))
    where = f"partition {worst['partition']} of the topic {topic['topic']}"
    if worst["leader"] < 0:
        return f"{where} has no leader"
    if len(worst["isr"]) < len(worst["replicas"]):
        return f"{where} has only {len(worst['isr'])} of {len(worst['replicas'])} replicas in sync"
    return None


async def _create(admin: Admin, services: Services, kinds: Sequence[TopicKind]) -> None:
    for replicas in await _replica_counts(admin, services):
        wanted = [_new_topic(services, kind, replicas) for kind in kinds]
        answers = (await admin.create_topics(wanted)).topic_errors
        for topic in (topic for topic, code, _ in answers if not code):
            log.info("created the topic %s with a replication factor of %d", topic, replicas)
        refusals = [answer for answer in answers if answer[1] not in (0, errors.TopicAlreadyExistsError.errno)]
        if not refusals:
            return
        topic, code, text = refusals[0]
        if code != errors.InvalidReplicationFactorError.errno:
            break
    cures = {
        errors.InvalidReplicationFactorError.errno: " Start the other brokers, or set --replicas.",
        _FORBIDDEN: f" Have it created; {ACL_ADVICE}.",
        errors.PolicyViolationError.errno: _WITHIN_LIMITS,
        errors.InvalidConfigurationError.errno: _WITHIN_LIMITS,
    }
    said = f"{errors.for_code(code).__name__}: {(text or 'no reason given').rstrip('.')}."
    kind = TopicForbidden if code == _FORBIDDEN else TopicProblem
    raise kind(f"the topic {topic} is missing and cannot be created. {said}{cures.get(code, '')}")


async def _replica_counts(admin: Admin, services: Services) -> Sequence[int]:
    """Those to try, best first.

    Kafka places replicas on every broker that it has ever known, running or not. But a new cluster may still be
    starting, so never settle for fewer than it keeps of its own offsets.
    """
    asked = services.new_topics
    if asked.replicas:
        return [asked.replicas]
    least = max(min(_SAFE_REPLICAS, await _replicas_of_offsets(admin)), asked.min_insync_replicas or 1)
    return range(max(_SAFE_REPLICAS, least), least - 1, -1)


async def _replicas_of_offsets(admin: Admin) -> int:
    """1 if the account may not read the broker's settings."""
    name = "offsets.topic.replication.factor"
    broker = (await admin.describe_cluster())["brokers"][0]["node_id"]
    settings = await read_settings(admin, ConfigResource(ConfigResourceType.BROKER, broker, {name: None}))
    return int(settings.get(name, 1))


def _new_topic(services: Services, kind: TopicKind, replicas: int) -> NewTopic:
    asked = services.new_topics
    settings = {
        "retention.ms": str(asked.retention_days.get(kind, RETENTION_DAYS[kind]) * DAY * 1000),
        # Retention goes by a message's timestamp. A gateway that stamps old records with their own
        # time would have them deleted before they are read.
        "message.timestamp.type": "LogAppendTime" if kind in ("scada", "status") else "CreateTime",
        # With three replicas, one broker may fail: neither is a message lost nor does writing stop.
        "min.insync.replicas": str(asked.min_insync_replicas or (2 if replicas >= _SAFE_REPLICAS else 1)),
    }
    if kind == "rejected":
        settings["max.message.bytes"] = str(connections.largest_message(services))
    return NewTopic(services.topic(kind), asked.partitions, replicas, topic_configs=settings)
