"""Opens a history that a dashboard may be writing to, without changing it or waiting for it."""

import sqlite3
from pathlib import Path

from scada.errors import InputError
from scada.formats import refuse_newer


def open_to_read(path: Path, *, schema: str, version: int) -> sqlite3.Connection:
    """Tables that an earlier release's history lacks are found empty, in a database that lies in memory."""
    if not path.is_file():
        raise InputError(f"--history: {path} is not a file. Give the one that the dashboard keeps.")
    database = sqlite3.connect("file::memory:", uri=True, check_same_thread=False)
    try:
        database.execute("ATTACH ? AS kept", [f"{path.resolve().as_uri()}?mode=ro"])
        [[found]] = database.execute("PRAGMA kept.user_version")
        refuse_newer(path, found=found, newest=version)
        tables = {name for (name,) in database.execute("SELECT name FROM kept.sqlite_master WHERE type = 'table'")}
        if not tables >= {"hours", "turbines", "alerts"}:
            raise InputError(f"{path} is not a dashboard's history. Choose another --history.")
        database.executescript(schema)
        for (name,) in database.execute("SELECT name FROM main.sqlite_master WHERE type = 'table'").fetchall():
            if name in tables:
                database.execute(f"DROP TABLE main.{name}")
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}. Choose another --history.") from None
    return database
