"""The tables of a follower's progress, and the size of their file."""

import logging
import sqlite3
from pathlib import Path

from streams.local_files import open_database

FORMAT_VERSION = 2
_SCHEMA = """
-- Files that were read to their end, and those of them that are to be read once more although they have not changed.
CREATE TABLE IF NOT EXISTS files (name BLOB PRIMARY KEY, size INTEGER, modified INTEGER, changed INTEGER);
CREATE TABLE IF NOT EXISTS again (file BLOB PRIMARY KEY);
CREATE TABLE IF NOT EXISTS signals (name TEXT PRIMARY KEY, since INTEGER);

-- The next delivery.
CREATE TABLE IF NOT EXISTS waiting (id INTEGER PRIMARY KEY, time INTEGER, turbine TEXT, readings BLOB);
CREATE INDEX IF NOT EXISTS waiting_in_order ON waiting (time, id);
CREATE TABLE IF NOT EXISTS spans (turbine TEXT, first INTEGER, last INTEGER, file BLOB);

-- taken.py
CREATE TABLE IF NOT EXISTS marks (turbine TEXT, day INTEGER, readings BLOB, PRIMARY KEY (turbine, day));
CREATE TABLE IF NOT EXISTS sources (
    turbine TEXT, day INTEGER, file BLOB, first INTEGER, last INTEGER, rows BLOB, PRIMARY KEY (turbine, day, file)
);
CREATE TABLE IF NOT EXISTS past (turbine TEXT, first INTEGER, last INTEGER);
CREATE INDEX IF NOT EXISTS past_in_order ON past (turbine, first);

-- timeline.py
CREATE TABLE IF NOT EXISTS turbines (turbine TEXT PRIMARY KEY, sent INTEGER, file BLOB);
CREATE TABLE IF NOT EXISTS leaps (turbine TEXT PRIMARY KEY, leap BLOB);

-- set_aside.py
CREATE TABLE IF NOT EXISTS aside (
    file BLOB, turbine TEXT, reason TEXT, first INTEGER, last INTEGER, PRIMARY KEY (file, turbine, reason)
);

-- entries.py
CREATE TABLE IF NOT EXISTS entry_marks (digest INTEGER PRIMARY KEY, file BLOB);
CREATE INDEX IF NOT EXISTS entry_marks_by_file ON entry_marks (file);
CREATE TABLE IF NOT EXISTS waiting_entries (id INTEGER PRIMARY KEY, entry BLOB);

-- pace.py
CREATE TABLE IF NOT EXISTS deliveries (at REAL, seconds INTEGER);
CREATE TABLE IF NOT EXISTS cycles (at REAL, seconds INTEGER);

-- upgrade.py. The row is written with the new version, so a kill cannot come between the two.
CREATE TABLE IF NOT EXISTS upgrading (version INTEGER);
INSERT INTO upgrading SELECT user_version FROM pragma_user_version WHERE user_version = 1;
"""
# The tables with a column `turbine`, apart from `marks` and `turbines`, whose rows have to be joined.
RENAMED_IN = ("waiting", "spans", "sources", "past", "leaps", "aside")
_FEW_PAGES = 64
log = logging.getLogger("windwarden")


def open_progress(path: Path) -> sqlite3.Connection:
    return open_database(path, schema=_SCHEMA, version=FORMAT_VERSION, flag="--state")


def shrink(database: sqlite3.Connection) -> None:
    """SQLite keeps the room of deleted rows, and a first history has taken far more than will be needed again."""
    [[free]], [[pages]] = database.execute("PRAGMA freelist_count"), database.execute("PRAGMA page_count")
    if free > max(_FEW_PAGES, pages // 2):
        try:
            database.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE);")
        except sqlite3.OperationalError as error:
            log.warning("the file of the follower's progress could not be made smaller: %s", error)
