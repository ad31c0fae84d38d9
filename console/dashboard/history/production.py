"""The history's tables for `wind.production`."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec.structs import replace

from console.pages.production.curve import has_all_records
from console.pages.production.lasting import subject_of
from monitor.output.production import Curve, Day, Finding, Points, ProductionMessage
from scada.times import DAY, HOUR

# A day's figures lie apart from its whole message, so that a farm's table reads none of the records.
SCHEMA = """
CREATE TABLE IF NOT EXISTS days (farm TEXT, turbine TEXT, time INTEGER, sent REAL, backdates INTEGER, body BLOB,
    PRIMARY KEY (farm, turbine, time)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS whole_days (farm TEXT, turbine TEXT, time INTEGER, sent REAL, body BLOB,
    PRIMARY KEY (farm, turbine, time));
CREATE TABLE IF NOT EXISTS findings (id TEXT PRIMARY KEY, farm TEXT, turbine TEXT, time INTEGER, sent REAL,
    subject TEXT, state TEXT, body BLOB);
CREATE INDEX IF NOT EXISTS findings_of_turbine ON findings (farm, turbine, subject, time);
"""
# Runs a statement with the values that follow it, and returns its rows.
Query = Callable[..., list[tuple[Any, ...]]]

_decode_day = msgspec.json.Decoder(Day).decode
_decode_finding = msgspec.json.Decoder(Finding).decode


class ProductionHistory:
    def __init__(self, query: Query) -> None:
        self._query = query

    def add(self, message: ProductionMessage, body: bytes, sent: float = 0) -> None:
        """`body` is the message as it came. Of two messages about one day, the one that was `sent` later stays."""
        key = (message.farm, message.turbine, int(message.time.timestamp()))
        if not isinstance(message, Day):
            row = (message.id, *key, sent, subject_of(message), message.state, body)
            self._query("INSERT OR IGNORE INTO findings VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)
            return
        if not has_all_records(message):
            raise msgspec.ValidationError("its points are not those of one day's ten-minute records")
        if self._query("SELECT 1 FROM days WHERE farm = ? AND turbine = ? AND time = ? AND sent > ?", *key, sent):
            return
        if message.revised and message.unknown_hours >= DAY / HOUR:  # withdrawn: only misdated records had filled it
            for table in ("days", "whole_days"):
                self._query(f"DELETE FROM {table} WHERE farm = ? AND turbine = ? AND time = ?", *key)
            return
        figures = msgspec.json.encode(replace(message, points=Points([], [], ""), reference=Curve([], [])))
        backdates = bool(message.backdated_mwh)
        self._query("INSERT OR REPLACE INTO days VALUES (?, ?, ?, ?, ?, ?)", *key, sent, backdates, figures)
        self._query("INSERT OR REPLACE INTO whole_days VALUES (?, ?, ?, ?, ?)", *key, sent, body)

    def void(self, farm: str, turbine: str, since: int, sent: float) -> None:
        for table in ("days", "whole_days", "findings"):
            misdated = "farm = ? AND turbine = ? AND time >= ? AND sent <= ?"
            self._query(f"DELETE FROM {table} WHERE {misdated}", farm, turbine, since, sent)

    def prune(self, farm: str, turbine: str, before: int) -> None:
        """A loss that still lasts stays."""
        for table in ("days", "whole_days"):
            self._query(f"DELETE FROM {table} WHERE farm = ? AND turbine = ? AND time < ?", farm, turbine, before)
        self._query(
            "DELETE FROM findings WHERE farm = ?1 AND turbine = ?2 AND rowid <= (SELECT max(rowid) FROM findings AS f "
            "WHERE farm = ?1 AND turbine = ?2 AND subject = findings.subject AND state = 'ended' AND time < ?3)",
            *(farm, turbine, before),
        )

    def span(self, farm: str, turbine: str) -> tuple[int, int] | None:
        """From its first day to the end of its last."""
        own = "FROM days WHERE farm = ?1 AND turbine = ?2"
        [(first, last)] = self._query(f"SELECT (SELECT min(time) {own}), (SELECT max(time) {own})", farm, turbine)
        return None if first is None else (first, last + DAY)

    def figures(self, farm: str, turbine: str, since: int, until: int) -> list[Day]:
        """The period's days without their records, and the later days that book a loss on earlier ones."""
        wanted = "farm = ? AND turbine = ? AND time >= ? AND (time < ? OR backdates)"
        rows = self._query(f"SELECT body FROM days WHERE {wanted} ORDER BY time", farm, turbine, since, until)
        return [_decode_day(body) for (body,) in rows]

    def whole_days(self, farm: str, turbine: str, since: int, until: int) -> list[Day]:
        wanted = "farm = ? AND turbine = ? AND time >= ? AND time < ?"
        rows = self._query(f"SELECT body FROM whole_days WHERE {wanted} ORDER BY time", farm, turbine, since, until)
        return [_decode_day(body) for (body,) in rows]

    def findings(self, farm: str, turbine: str) -> list[Finding]:
        return self._findings("farm = ? AND turbine = ?", farm, turbine)

    def open_findings(self) -> list[Finding]:
        later = "lead(rowid) OVER (PARTITION BY farm, turbine, subject ORDER BY time, rowid)"
        latest = f"SELECT this FROM (SELECT rowid AS this, {later} AS later FROM findings) WHERE later IS NULL"
        return self._findings(f"state = 'begun' AND rowid IN ({latest})")

    def _findings(self, condition: str, *values: object) -> list[Finding]:
        rows = self._query(f"SELECT body FROM findings WHERE {condition} ORDER BY time, rowid", *values)
        return [_decode_finding(body) for (body,) in rows]
