"""Warns of topics that keep less than recovery needs. Windwarden never changes a topic that exists."""

import asyncio
import logging
from collections.abc import Iterator, Mapping

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from scada.lateness import LATE_DAYS
from scada.times import DAY
from streams.kafka import connections
from streams.kafka.topics import OPTIONAL_TOPICS, RETENTION_DAYS, count_partitions, read_settings
from streams.settings import Services, TopicKind

# The days that each use of a topic needs, fewest first.
NEEDED_DAYS: dict[TopicKind, dict[str, int]] = {
    "scada": {"scoring late and corrected records": LATE_DAYS + 1},
    "hourly": {
        "scoring late and corrected records": LATE_DAYS + 8,  # a revision begins some days before the change
        "rebuilding a lost Redis or renewing a model": RETENTION_DAYS["hourly"],
    },
    "alerts": {"rebuilding the dashboard's alarms or renewing a model": RETENTION_DAYS["alerts"]},
    "status": {"rebuilding a lost Redis or renewing a model": RETENTION_DAYS["status"]},
    "production": {"rebuilding the dashboard's account of energy": RETENTION_DAYS["production"]},
}
_SETTINGS = ("retention.ms", "retention.bytes", "cleanup.policy")
_CHECK_SECONDS = 3600
log = logging.getLogger("windwarden")


async def watch_retention(services: Services) -> None:
    """Until cancelled. A warning is logged when it first holds, also if somebody alters a topic later."""
    told: list[str] = []
    while True:
        try:
            async with asyncio.timeout(3 * connections.ANSWER_SECONDS):
                warnings = await retention_warnings(services)
        except connections.KAFKA_ERRORS:
            # The worker tells of an outage, and creates the topics that are missing.
            await asyncio.sleep(connections.METADATA_SECONDS)
            continue
        except Exception as error:  # an odd answer must neither end the watch in silence nor stop the worker
            warnings = [f"retention cannot be read: {type(error).__name__}: {error}"]
        for warning in warnings:
            if warning not in told:
                log.warning("%s", warning)
        told = warnings
        await asyncio.sleep(_CHECK_SECONDS)


async def retention_warnings(services: Services) -> list[str]:
    warnings: list[str] = []
    unknown = []
    async with connections.admin(services) as admin:
        for kind, needs in NEEDED_DAYS.items():
            topic = services.topic(kind)
            try:
                await count_partitions(admin, topic)  # fails while the topic is missing
            except connections.TopicProblem:
                if kind in OPTIONAL_TOPICS:  # the worker says that it goes without
                    continue
                raise
            resource = ConfigResource(ConfigResourceType.TOPIC, topic, dict.fromkeys(_SETTINGS))
            settings = await read_settings(admin, resource)
            warnings += _shortfalls(topic, settings, needs)
            if "retention.ms" not in settings:
                unknown.append(f"{topic} keeps {max(needs.values())} days")
    if unknown:
        warnings.append(
            "retention cannot be read: the account lacks DescribeConfigs on the topics, or the platform does not tell. "
            f"See to it that {', '.join(unknown)}."
        )
    return warnings


def _shortfalls(topic: str, settings: Mapping[str, str], needs: Mapping[str, int]) -> Iterator[str]:
    """In Kafka's settings, -1 stands for no limit."""
    policy = settings.get("cleanup.policy", "delete").lower()
    kept_days = int(settings.get("retention.ms", -1)) / (DAY * 1000)
    kept_bytes = int(settings.get("retention.bytes", -1))
    if "compact" in policy:
        yield f"the topic {topic} is compacted, and keeps only each turbine's last message. Set cleanup.policy=delete."
    if "delete" not in policy:
        return
    most_days = max(needs.values())
    if 0 <= kept_days < most_days:
        unmet = ", and ".join(f"{days} days for {use}" for use, days in needs.items() if kept_days < days)
        yield (
            f"the topic {topic} keeps {kept_days:.4g} days, but recovery needs {unmet}. "
            f"If the platform allows it, set retention.ms={most_days * DAY * 1000}."
        )
    if kept_bytes >= 0:
        yield (
            f"the topic {topic} keeps at most {kept_bytes:,} bytes in a partition, which may be less than the "
            f"{most_days} days that recovery needs. Set retention.bytes=-1."
        )
