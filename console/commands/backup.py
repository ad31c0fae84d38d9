"""`backup` and `restore`: what people have entered, which Kafka cannot rebuild."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.desk import at_desk
from console.options import PREFIX, REDIS, Prefix, Redis
from console.terminal import say
from scada.errors import InputError
from streams.redis.operator_actions import Backup


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE")], redis: Redis = REDIS, topic_prefix: Prefix = PREFIX
) -> None:
    """Export all masks and events from Redis, as JSON."""
    saved = at_desk(redis, topic_prefix, lambda actions: actions.backup())
    draft = file.with_name(f".{file.name}.part")
    draft.write_bytes(msgspec.json.format(msgspec.json.encode(saved)) + b"\n")
    draft.replace(file)
    say(f"Saved {_counted(saved)} to {file}.")


def restore(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]")] = None,
    empty: Annotated[bool, typer.Option("--empty", help="Go on with no backup.")] = False,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
) -> None:
    """Import a backup, and let workers that wait on an emptied Redis rebuild the rest from Kafka."""
    if empty == bool(file):
        raise InputError("Give the FILE that `windwarden backup` wrote, or --empty if there is none.")
    try:
        saved = msgspec.json.decode(file.read_bytes(), type=Backup) if file else Backup(1, {})
    except msgspec.MsgspecError as error:
        raise InputError(f"{file} is not a backup that this release reads: {error}") from None
    at_desk(redis, topic_prefix, lambda actions: actions.restore(saved))
    say(f"Restored {_counted(saved)}.")


def _counted(saved: Backup) -> str:
    farms = saved.farms.values()
    return f"{sum(len(notes.masks) for notes in farms)} masks and {sum(len(notes.events) for notes in farms)} events"
