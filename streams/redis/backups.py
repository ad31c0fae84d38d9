"""A backup of the logbook and the accounts: its file, taking and restoring it, and what replacing it would lose."""

import glob
import os
import stat
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from scada.errors import InputError
from scada.farm import Farm
from scada.logbook.book import Logbook
from scada.messages import turbine_key
from streams.redis.account_store import Account, AccountStore, folded, newer
from streams.redis.connection import Client, establish
from streams.redis.note_store import NoteStore
from streams.settings import Services

_PRIVATE = 0o600


class Backup(Struct, omit_defaults=True):
    """Releases before 0.3.0 read only `farms`, and so get just what stands."""

    version: Literal[1]
    farms: dict[str, Logbook]
    former: dict[str, Logbook] = {}  # by farm: what was withdrawn, and masks as they were before their end
    accounts: tuple[Account, ...] = ()  # with the hashes of their passwords, and with those that were removed

    @staticmethod
    def of(books: Mapping[str, Logbook], accounts: Sequence[Account] = ()) -> "Backup":
        farms = {farm: book.in_force for farm, book in books.items()}
        former = {farm: book.without(farms[farm]) for farm, book in books.items()}
        return Backup(1, farms, {farm: book for farm, book in former.items() if book != Logbook()}, tuple(accounts))

    def logbooks(self) -> dict[str, Logbook]:
        return {farm: Logbook.joined([book, self.former.get(farm, Logbook())]) for farm, book in self.farms.items()}


async def take_backup(redis: Client, services: Services) -> Backup:
    books = await NoteStore(redis, services).logbooks_by_farm()
    accounts = await AccountStore(redis, services).all()
    if not books and not accounts and not await redis.exists(services.key("format")):
        # A nightly job must not replace the last good backup with the emptiness that it is for.
        raise InputError(f"Redis has no keys under {services.prefix!r}, so nothing was saved.")
    return Backup.of(books, [accounts[name] for name in sorted(accounts)])


async def restore_backup(redis: Client, services: Services, backup: Backup) -> Sequence[Account]:
    """Returns the accounts that it has put back. One that was changed or removed since the backup stays as it is."""
    restored = await AccountStore(redis, services).write(lambda present: newer(backup.accounts, present))
    notes = NoteStore(redis, services)
    for farm, book in backup.logbooks().items():
        await notes.add(farm, book)
    await notes.mark_restored()
    await establish(redis, services)
    return restored


def read_backup(file: Path) -> Backup:
    try:
        return msgspec.json.decode(file.read_bytes(), type=Backup)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is not a backup that this release reads: {error}.") from None


def write_backup(file: Path, backup: Backup) -> None:
    """Through a full disk, a kill or a power cut, the file is either the earlier backup or this one, whole.

    It keeps its mode, unless that would let everybody read the hashes of passwords.
    """
    target = file.resolve()  # a link stays a link
    prefix = f".{target.name}.draft-"
    draft = target.with_name(prefix + uuid.uuid4().hex)
    try:
        for left_by_a_kill in target.parent.glob(glob.escape(prefix) + "*"):
            left_by_a_kill.unlink(missing_ok=True)
        with open(draft, "xb", opener=partial(os.open, mode=_PRIVATE if backup.accounts else 0o666)) as stream:
            with suppress(OSError):  # the first backup has no mode to keep, and some shares have none at all
                mode = stat.S_IMODE(target.stat().st_mode)
                draft.chmod(_PRIVATE if backup.accounts and mode & stat.S_IRWXO else mode)
            stream.write(msgspec.json.format(msgspec.json.encode(backup)) + b"\n")
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{file} could not be written, and was left as it is: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def lost_accounts(earlier: Backup, later: Backup) -> list[str]:
    """The names whose last change the later backup lacks."""
    return [own.name for own in newer(earlier.accounts, {folded(own.name): own for own in later.accounts})]


def lost_notes(earlier: Backup, later: Backup, farms: Mapping[str, Farm]) -> Counter[str]:
    """How many of the earlier entries the later backup lacks, by `farm/turbine`.

    No command deletes an entry: it can only move with a renamed turbine. So a missing one was lost, however many
    others have been entered or imported since.
    """
    lost: Counter[str] = Counter()
    later_books = later.logbooks()
    for farm, book in earlier.logbooks().items():
        renamed = farms[farm].renamed if farm in farms else {}
        kept = later_books.get(farm, Logbook()).renamed(renamed)
        ids = {(entry.turbine, entry.id) for entry in kept.entries}
        gone = (entry for entry in book.renamed(renamed).entries if (entry.turbine, entry.id) not in ids)
        lost.update(turbine_key(farm, entry.turbine) for entry in gone)
    return lost
