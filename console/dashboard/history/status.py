"""The history's tables for `wind.status`.

Entries are kept as they were sent, and get their meaning when read. So a change to farm.toml holds for the past.
"""

import logging
from collections import Counter
from collections.abc import Mapping
from operator import itemgetter

from console.dashboard.history.production import Query
from console.pages.status import GroupedLog
from scada.farm import Farm
from scada.messages import Refusal
from scada.status.entries import notable
from scada.status.meaning import entry_of
from streams.messages.status import decode_status

# A message cannot be read before a worker has described its farm, which gives the time zone. Until then it waits.
SCHEMA = """
CREATE TABLE IF NOT EXISTS status (farm TEXT, turbine TEXT, time INTEGER, text TEXT, code TEXT, category TEXT,
    ends INTEGER, PRIMARY KEY (farm, turbine, time, text, code)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS waiting_status (farm TEXT, sent REAL, key BLOB, value BLOB);
CREATE INDEX IF NOT EXISTS waiting_status_of_farm ON waiting_status (farm);
"""
_CACHED_LOGS = 16
_AT_ONCE = 5000
log = logging.getLogger("windwarden")


class StatusHistory:
    def __init__(self, query: Query) -> None:
        self._query = query
        self._changes = Counter[tuple[str, str]]()  # by farm and turbine
        self._logs: dict[tuple[str, str], tuple[object, GroupedLog]] = {}  # each with what it was read from

    def add(self, key: bytes | None, value: bytes | None, sent: float, farms: Mapping[str, Farm]) -> None:
        name = (key or b"").partition(b"/")[0].decode(errors="replace")
        if name and name not in farms:
            self._query("INSERT INTO waiting_status VALUES (?, ?, ?, ?)", name, sent, key, value)
            return
        try:
            own = decode_status(key, value, farms)
        except Refusal as refusal:  # the worker reports it on wind.rejected
            log.debug("skipped a status entry of %s: %s", name, refusal.detail)
            return
        row = (own.farm, own.turbine, own.time, own.text, own.code, own.category, own.end)
        self._query(
            "INSERT INTO status VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (farm, turbine, time, text, code) "
            "DO UPDATE SET category = excluded.category, ends = coalesce(excluded.ends, ends)",
            *row,
        )
        self._changes[own.farm, own.turbine] += 1

    def has_waiting(self) -> bool:
        return bool(self._query("SELECT 1 FROM waiting_status LIMIT 1"))

    def add_waiting(self, farms: Mapping[str, Farm]) -> None:
        oldest = "SELECT rowid, key, value, sent FROM waiting_status WHERE farm = ? ORDER BY rowid LIMIT ?"
        for name in farms:
            while rows := self._query(oldest, name, _AT_ONCE):
                for _, key, value, sent in rows:
                    self.add(key, value, sent, farms)
                self._query("DELETE FROM waiting_status WHERE farm = ? AND rowid <= ?", name, rows[-1][0])

    def prune(self, farm: str, turbine: str, before: int) -> None:
        self._query("DELETE FROM status WHERE farm = ? AND turbine = ? AND time < ?", farm, turbine, before)
        self._changes[farm, turbine] += 1

    def prune_waiting(self, sent_before: float) -> None:
        self._query("DELETE FROM waiting_status WHERE sent < ?", sent_before)

    def log(self, farm: Farm, turbine: str) -> GroupedLog:
        """Under any of the turbine's names. The page asks every few seconds, so the last few logs are kept."""
        names = [turbine, *(new for new, known in farm.renamed.items() if known == turbine)]
        source = (farm.status, [(name, self._changes[farm.name, name]) for name in names])
        cached = self._logs.pop((farm.name, turbine), None)
        if not cached or cached[0] != source:
            query = "SELECT time, text, code, category, ends FROM status WHERE farm = ? AND turbine = ?"
            rows = sorted((row for name in names for row in self._query(query, farm.name, name)), key=itemgetter(0))
            entries = (
                entry_of(farm, turbine, time, text, end=end, code=code, own_category=own)
                for time, text, code, own, end in rows
            )
            cached = source, GroupedLog.of(notable(entries))
        self._logs = dict([*list(self._logs.items())[-_CACHED_LOGS:], ((farm.name, turbine), cached)])
        return cached[1]
