"""What a dashboard must know while Redis is away or emptied: its sessions, and the accounts that it last saw."""

import logging
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from streams.local_files import open_database
from streams.redis.account_store import Account, Accounts

FORMAT_VERSION = 1
_SCHEMA = """
CREATE TABLE IF NOT EXISTS accounts (id INTEGER PRIMARY KEY CHECK (id = 1), body BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS sessions (digest TEXT PRIMARY KEY, body BLOB NOT NULL);
"""
log = logging.getLogger("windwarden")


class Memory:
    """A file beside the history. It holds neither a password's hash nor a session's cookie."""

    def __init__(self, history: Path) -> None:
        self.path = history.with_name(f"{history.name}-access")
        is_new = not self.path.exists()
        with suppress(OSError):  # opening the database names the cause
            self.path.touch(0o600)
        self._db = open_database(self.path, schema=_SCHEMA, version=FORMAT_VERSION, flag="--history")
        if is_new and history.exists():  # a release without accounts wrote that history
            self.keep_accounts({})

    def close(self) -> None:
        self._db.close()

    def accounts(self) -> Accounts | None:
        """None if Redis has never answered."""
        row = self._db.execute("SELECT body FROM accounts").fetchone()
        return row and msgspec.json.decode(row[0], type=dict[str, Account])

    def keep_accounts(self, accounts: Accounts) -> None:
        kept = {key: replace(own, hash="") if own.sign_in == "password" else own for key, own in accounts.items()}
        self._write("INSERT OR REPLACE INTO accounts VALUES (1, ?)", [[msgspec.json.encode(kept)]])

    def sessions(self) -> dict[str, bytes]:
        """The oldest first."""
        return dict(self._db.execute("SELECT digest, body FROM sessions ORDER BY rowid"))

    def keep_session(self, digest: str, body: bytes) -> None:
        self._write("INSERT OR REPLACE INTO sessions VALUES (?, ?)", [[digest, body]])

    def forget_sessions(self, digests: Iterable[str]) -> None:
        self._write("DELETE FROM sessions WHERE digest = ?", [[digest] for digest in digests])

    def _write(self, statement: str, rows: Sequence[Sequence[object]]) -> None:
        """People must be able to sign in just when the disk is full, to read that it is."""
        try:
            with self._db:
                self._db.executemany(statement, rows)
        except sqlite3.Error as error:
            log.error("%s could not be written: %s", self.path, error)
