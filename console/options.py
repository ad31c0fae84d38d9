"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scada.errors import InputError
from scada.times import parse_time
from streams.settings import NewTopics, Services


def setting(name: str, text: str, **details: Any) -> Any:
    """An option that also comes from the environment: `--topic-prefix` from WINDWARDEN_TOPIC_PREFIX."""
    return typer.Option(f"--{name}", envvar=f"WINDWARDEN_{name.upper().replace('-', '_')}", help=text, **details)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Files of ten-minute records.", show_default=False)
]
FarmFile = Annotated[Path, setting("farm", "The farm.toml that describes the files.", metavar="FILE")]
ModelFolder = Annotated[Path, setting("model", "A folder that `train` wrote.", metavar="MODEL")]
ModelFolders = Annotated[
    list[Path], setting("model", "A folder that `train` wrote; repeat it for further methods.", metavar="MODEL")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Events = Annotated[list[Path] | None, typer.Option("--events", metavar="FILE", help="A logbook; may be repeated.")]
Masks = Annotated[
    list[Path] | None, typer.Option("--masks", metavar="FILE", help="Known sensor faults; may be repeated.")
]
Since = Annotated[str | None, typer.Option(metavar="DATE", help="Use records from this date or time on.")]
Until = Annotated[str | None, typer.Option(metavar="DATE", help="Use records before this date or time.")]
Device = Annotated[str, setting("device", "auto, cpu, cuda, cuda:N or mps.", metavar="NAME")]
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
FarmName = Annotated[
    str | None, setting("farm", "Its name or farm.toml; needed if several are served.", metavar="FARM")
]
Name = Annotated[str, typer.Option(metavar="NAME")]
By = Annotated[str | None, setting("by", "Who did it; by default your user name.", metavar="NAME")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

KAFKA, REDIS, PREFIX = Services.kafka, Services.redis, Services.prefix
PARTITIONS = NewTopics.partitions


def time_option(flag: str, text: str | None, timezone: str) -> int | None:
    try:
        return None if text is None else parse_time(text, timezone)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None


def period(since: str | None, until: str | None, timezone: str) -> tuple[int | None, int | None]:
    first, last = time_option("--since", since, timezone), time_option("--until", until, timezone)
    if first is not None and last is not None and first >= last:
        raise InputError("--since must lie before --until.")
    return first, last
