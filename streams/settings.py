"""Where Kafka and Redis are, and what the topics and keys are called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from scada.errors import InputError

TopicKind = Literal["scada", "hourly", "health", "alerts", "fleet", "rejected", "status", "production"]
DEFAULT_PARTITIONS = 6
REDIS_URLS = "--redis must be a URL such as redis://localhost:6379/0 or redis+sentinel://HOST:PORT,HOST:PORT/NAME/0."


@dataclass(frozen=True)
class NewTopics:
    """How a missing topic is created. `streams.kafka.topics` chooses for None."""

    partitions: int = DEFAULT_PARTITIONS
    replicas: int | None = None
    min_insync_replicas: int | None = None
    retention_days: Mapping[TopicKind, int] = field(default_factory=dict, hash=False)  # where it is not the default

    def __post_init__(self) -> None:
        if self.replicas and (self.min_insync_replicas or 1) > self.replicas:
            raise InputError("--min-insync-replicas cannot be above --replicas: no write would ever succeed.")


@dataclass(frozen=True, repr=False)
class Services:
    kafka: str = "localhost:9092"
    redis: str = "redis://localhost:6379"
    prefix: str = "wind"
    new_topics: NewTopics = field(default_factory=NewTopics)
    max_request_bytes: int | None = None  # where the platform has a limit

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.prefix):
            raise InputError("--topic-prefix may hold letters, digits, '.', '_' and '-'.")
        if not all(re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}", broker) for broker in self.brokers):
            raise InputError("--kafka must be HOST:PORT, or several of them separated by commas.")
        if not self.redis.startswith(("redis://", "rediss://", "unix://", "redis+sentinel://", "rediss+sentinel://")):
            raise InputError(REDIS_URLS)

    @property
    def brokers(self) -> list[str]:
        return [broker.strip() for broker in self.kafka.split(",")]

    @property
    def redis_address(self) -> str:
        """For messages: without the password that the URL may hold."""
        return self.redis.partition("://")[2].rpartition("@")[2].partition("?")[0]

    def topic(self, kind: TopicKind) -> str:
        return f"{self.prefix}.{kind}"

    def key(self, *parts: str | int) -> str:
        """A Redis key. At most the last part is a name that users chose, so keys cannot collide."""
        return ":".join([self.prefix, *map(str, parts)])
