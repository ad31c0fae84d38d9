"""`backup` and `restore`: what people have entered, which Kafka cannot rebuild."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.inputs.running_system import on_running_system
from console.options.expansion import with_option_groups
from console.options.groups import RedisOptions
from console.output.terminal import say
from scada.errors import InputError
from streams.redis.operator_actions import Backup


@with_option_groups
def backup(file: Annotated[Path, typer.Argument(metavar="FILE")], *, server: RedisOptions) -> None:
    """Export all masks and events from Redis, as JSON."""
    saved = on_running_system(server.services(), lambda actions: actions.backup())
    draft = file.with_name(f".{file.name}.part")
    draft.write_bytes(msgspec.json.format(msgspec.json.encode(saved)) + b"\n")
    draft.replace(file)
    say(f"Saved {_counted(saved)} to {file}.")


@with_option_groups
def restore(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]")] = None,
    empty: Annotated[bool, typer.Option("--empty", help="Go on with no backup.")] = False,
    *,
    server: RedisOptions,
) -> None:
    """Import a backup, and let workers that wait on an emptied Redis rebuild the rest from Kafka."""
    if empty == bool(file):
        raise InputError("Give the FILE that `windwarden backup` wrote, or --empty if there is none.")
    try:
        saved = msgspec.json.decode(file.read_bytes(), type=Backup) if file else Backup(1, {})
    except msgspec.MsgspecError as error:
        raise InputError(f"{file} is not a backup that this release reads: {error}") from None
    on_running_system(server.services(), lambda actions: actions.restore(saved))
    say(f"Restored {_counted(saved)}.")


def _counted(saved: Backup) -> str:
    farms = saved.farms.values()
    return f"{sum(len(notes.masks) for notes in farms)} masks and {sum(len(notes.events) for notes in farms)} events"
