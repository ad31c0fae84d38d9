"""`backup` and `restore`: what people have entered, which Kafka cannot rebuild."""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from console.options.expansion import with_option_groups
from console.options.groups import RedisOptions
from console.output.counts import counted
from console.output.terminal import say, warn
from scada.errors import InputError, some_of
from scada.farm import Farm
from streams.redis.account_store import Account, Accounts, AccountStore, folded
from streams.redis.backups import (
    Backup,
    lost_accounts,
    lost_notes,
    read_backup,
    restore_backup,
    take_backup,
    write_backup,
)
from streams.redis.connection import reaching_redis
from streams.redis.note_store import NoteStore
from streams.settings import Services


@with_option_groups
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the backup.")],
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE even if it holds entries that Redis has lost.")
    ] = False,
    *,
    server: RedisOptions,
) -> None:
    """Save the logbook and the accounts to a file.

    The logbook holds all that people have entered: repairs, masks and answers to alarms. Redis has the only copy.
    """

    async def fetch(services: Services) -> tuple[Backup, dict[str, Farm]]:
        async with reaching_redis(services) as redis:
            return await take_backup(redis, services), await NoteStore(redis, services).farms()

    if file.exists() and not file.is_file():
        raise InputError(f"{file} is not an ordinary file. Give the name of the file to write.")
    saved, farms = asyncio.run(fetch(server.services()))
    if not force and file.exists() and file.stat().st_size:
        _refuse_a_loss(file, saved, farms)
    write_backup(file, saved)
    say(f"Saved {_counted(saved)} to {file}.")
    if count := sum(not account.removed for account in saved.accounts):
        say(f"It holds {counted(count, 'account')} too, with the hashes of their passwords. Keep it private.")
    if not saved.farms:
        warn("Redis holds no logbook entries. If it should, run `windwarden restore` with an earlier backup.")


@with_option_groups
def restore(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A file that `backup` wrote.")] = None,
    empty: Annotated[
        bool, typer.Option("--empty", help="There is no backup: let the workers go on with an empty logbook.")
    ] = False,
    *,
    server: RedisOptions,
) -> None:
    """Put a backup back, after Redis has lost its data.

    Workers that find Redis empty wait for this command, and then rebuild the rest from Kafka.
    """
    if empty == bool(file):
        raise InputError("Give the FILE that `windwarden backup` wrote, or --empty if there is none.")
    saved = read_backup(file) if file else Backup(1, {})

    async def put_back(services: Services) -> tuple[Sequence[Account], Accounts]:
        async with reaching_redis(services) as redis:
            return await restore_backup(redis, services, saved), await AccountStore(redis, services).all()

    restored, present = asyncio.run(put_back(server.services()))
    say(f"Restored {_counted(saved)}.")
    if names := [own.name for own in restored if not own.removed]:
        say(f"These accounts are as the backup has them: {some_of(names, 50)}. Repeat any change made to them since.")
    if names := [own.name for own in restored if own.removed]:
        say(f"These accounts are removed, as the backup has them: {some_of(names, 50)}.")
    if names := [own.name for own in saved.accounts if present.get(folded(own.name)) != own]:
        say(f"These accounts were changed or removed after the backup, and stay so: {some_of(names, 50)}.")


def _refuse_a_loss(file: Path, saved: Backup, farms: Mapping[str, Farm]) -> None:
    try:
        earlier = read_backup(file)
    except InputError as error:
        raise InputError(f"{error} It was left as it is. Choose another FILE, or add --force.") from None
    if lost := lost_notes(earlier, saved, farms):
        raise InputError(
            f"{file} was left as it is: Redis lacks {lost.total()} of its logbook entries, on {some_of(lost)}. "
            f"`windwarden restore {file}` brings them back. To give them up, add --force."
        )
    if names := lost_accounts(earlier, saved):
        raise InputError(
            f"{file} was left as it is: Redis lacks its accounts {some_of(names)}, or their last change. "
            f"`windwarden restore {file}` brings them back. To give them up, add --force."
        )


def _counted(saved: Backup) -> str:
    farms = saved.farms.values()
    masks, events = sum(len(notes.masks) for notes in farms), sum(len(notes.events) for notes in farms)
    return f"{counted(masks, 'mask')} and {counted(events, 'event')}"
