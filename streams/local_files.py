"""Files in which a command keeps its progress: SQLite databases, small files, and locks that keep a second user out."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scada.errors import InputError
from scada.formats import refuse_newer

_OLDEST_SQLITE = (3, 25)  # for window functions


def open_database(path: Path, *, schema: str, version: int, flag: str) -> sqlite3.Connection:
    """For any thread. The `schema` is run each time, so that an older file gains the tables that it lacks."""
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InputError(f"Windwarden needs SQLite 3.25 or later; this Python has {sqlite3.sqlite_version}.")
    try:
        database = sqlite3.connect(path, check_same_thread=False)
        [[found]] = database.execute("PRAGMA user_version")
        refuse_newer(path, found=found, newest=version)
        if not found and database.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{path} is another program's database. Choose another {flag}.")
        database.executescript(f"BEGIN; {schema} PRAGMA user_version = {version}; COMMIT;")
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}. Choose another {flag}.") from None
    return database


def write_whole(path: Path, content: bytes) -> None:
    """A reader finds the former content or the new one, and never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """The lock ends with the process, however that ends."""
    with path.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(refusal) from None
        yield
