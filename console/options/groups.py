"""Options that come together. A command takes each group as one parameter, under `with_option_groups`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from console.inputs.times import time_option
from console.options.single import Device, setting
from scada.errors import InputError
from scada.farm import Farm
from scada.operator_notes import Notes
from streams.settings import NewTopics, Services

Events = Annotated[list[Path] | None, typer.Option("--events", metavar="FILE", help="A logbook; may be repeated.")]
Masks = Annotated[
    list[Path] | None, typer.Option("--masks", metavar="FILE", help="Known sensor faults; may be repeated.")
]
Since = Annotated[str | None, typer.Option(metavar="DATE", help="Use records from this date or time on.")]
Until = Annotated[str | None, typer.Option(metavar="DATE", help="Use records before this date or time.")]
Precision = Annotated[
    str, setting("precision", "Of the ensembles: float32, or bfloat16 where the device has it.", metavar="NAME")
]
FalseAlarms = Annotated[
    float | None,
    setting("false-alarms", "Accepted in a turbine-year; overrides farm.toml.", min=0.001, max=50, metavar="RATE"),
]
Kafka = Annotated[str, setting("kafka", "Brokers, separated by commas.", metavar="HOST:PORT")]
Redis = Annotated[str, setting("redis", "The Redis server, or its sentinels.", metavar="URL")]
Prefix = Annotated[str, setting("topic-prefix", "Replaces `wind` in topics and Redis keys.", metavar="NAME")]
Partitions = Annotated[int, setting("partitions", "For topics that are missing.", min=1, metavar="N")]
Replicas = Annotated[
    int | None,
    setting(
        "replicas", "For topics that are missing; by default 3, or fewer on a smaller cluster.", min=1, metavar="N"
    ),
]
MinInsync = Annotated[
    int | None,
    setting(
        "min-insync-replicas",
        "For topics that are missing; by default 2 from 3 replicas on, else 1.",
        min=1,
        metavar="N",
    ),
]


@dataclass(frozen=True)
class NoteFiles:
    events: Events = None
    masks: Masks = None

    def read(self, farm: Farm) -> Notes:
        from console.inputs.files import notes_in

        return notes_in(events=self.events or [], masks=self.masks or [], farm=farm)


@dataclass(frozen=True)
class PeriodOptions:
    since: Since = None
    until: Until = None

    def in_zone(self, timezone: str) -> tuple[int | None, int | None]:
        first = time_option("--since", self.since, timezone)
        last = time_option("--until", self.until, timezone)
        if first is not None and last is not None and first >= last:
            raise InputError("--since must lie before --until.")
        return first, last


@dataclass(frozen=True)
class ScoringOptions:
    false_alarms: FalseAlarms = None
    device: Device = "auto"
    precision: Precision = "float32"


@dataclass(frozen=True, repr=False)  # the URL may hold a password
class RedisOptions:
    redis: Redis = Services.redis
    topic_prefix: Prefix = Services.prefix

    def services(self) -> Services:
        return Services(redis=self.redis, prefix=self.topic_prefix)


@dataclass(frozen=True)
class KafkaOptions:
    kafka: Kafka = Services.kafka
    topic_prefix: Prefix = Services.prefix
    partitions: Partitions = NewTopics.partitions
    replicas: Replicas = None
    min_insync_replicas: MinInsync = None

    def services(self) -> Services:
        new_topics = NewTopics(
            partitions=self.partitions, replicas=self.replicas, min_insync_replicas=self.min_insync_replicas
        )
        return Services(kafka=self.kafka, prefix=self.topic_prefix, new_topics=new_topics)


@dataclass(frozen=True, repr=False)
class KafkaAndRedisOptions(KafkaOptions):
    redis: Redis = Services.redis

    def services(self) -> Services:
        return replace(super().services(), redis=self.redis)
