"""The dashboard's history, in SQLite. Kafka's offsets are kept in the same transactions as the rows."""

import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from console.dashboard.history import production, status
from console.dashboard.history.read_only import open_to_read
from console.pages.scored import Scored
from console.pages.series import QUANTITIES
from monitor.output.alerts import Alarm, Alert, Heading, SensorAlert, decode_alert
from monitor.output.fleet import FarmChange, decode_farm_change
from monitor.output.health import ComponentHealth
from monitor.output.workings import COLUMNS
from scada.arrays import Floats, Ints
from scada.times import DAY
from streams.local_files import open_database

FORMAT_VERSION = 1
_NEARBY_DAYS = 3
_BY_HOUR = ("hours", "loads", "nearness", "unscored", "workings")
# Release 0.1.0 knows nothing of the last five tables, and 0.2.0 of the last three. Each does without them,
# and without those of production and of the status log.
_SCHEMA = """
CREATE TABLE IF NOT EXISTS layouts (id INTEGER PRIMARY KEY, signals TEXT UNIQUE);
CREATE TABLE IF NOT EXISTS hours (farm TEXT, turbine TEXT, time INTEGER, layout INTEGER, cells BLOB,
    PRIMARY KEY (farm, turbine, time));
CREATE TABLE IF NOT EXISTS turbines (farm TEXT, turbine TEXT, time INTEGER, body BLOB, PRIMARY KEY (farm, turbine));
CREATE TABLE IF NOT EXISTS alerts (id TEXT PRIMARY KEY, farm TEXT, turbine TEXT, time INTEGER, component TEXT,
    stage TEXT, body BLOB);
CREATE INDEX IF NOT EXISTS alerts_of_turbine ON alerts (farm, turbine, component, time);
CREATE TABLE IF NOT EXISTS offsets (topic TEXT, partition INTEGER, next INTEGER, PRIMARY KEY (topic, partition));
CREATE TABLE IF NOT EXISTS loads (farm TEXT, turbine TEXT, time INTEGER, load REAL,
    PRIMARY KEY (farm, turbine, time)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS nearness (farm TEXT, turbine TEXT, day INTEGER, time INTEGER, body BLOB,
    PRIMARY KEY (farm, turbine, day)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS unscored (farm TEXT, turbine TEXT, time INTEGER, reason TEXT,
    PRIMARY KEY (farm, turbine, time)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS workings (farm TEXT, turbine TEXT, time INTEGER, layout INTEGER, cells BLOB,
    PRIMARY KEY (farm, turbine, time));
CREATE TABLE IF NOT EXISTS voids (farm TEXT, turbine TEXT, since INTEGER, sent REAL, PRIMARY KEY (farm, turbine));
"""
# By time before arrival: once partitions were added, a turbine's older alerts may be read after its newer ones.
_LATEST_ALARMS = """
SELECT this FROM (
    SELECT rowid AS this, lead(rowid) OVER (PARTITION BY farm, turbine, component ORDER BY time, rowid) AS later
    FROM alerts WHERE component IS NOT NULL {and_also}
) WHERE later IS NULL
"""


class Latest(Struct):
    """A turbine as of its newest hour."""

    farm: str
    turbine: str
    time: int
    arrived: float | None  # by the clock; None in a backtest
    simulated: bool
    components: dict[str, ComponentHealth]
    signals: dict[str, str]  # each monitored signal's component
    masked: list[str]
    abstained: list[str]
    unscored_hours: int = 0
    nearness: dict[str, float] = {}

    def signals_of(self, component: str) -> list[str]:
        return [signal for signal, owner in self.signals.items() if owner == component]


_decode_turbine = msgspec.json.Decoder(Latest).decode


class HistoryStore:
    """Any thread may call it. Writing an hour again replaces it, and writing an alert again changes nothing."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        """`read_only` is for a history that a dashboard keeps, and may be writing to."""
        self._lock = threading.RLock()
        schema = _SCHEMA + production.SCHEMA + status.SCHEMA
        if read_only:
            self._db = open_to_read(path, schema=schema, version=FORMAT_VERSION)
        else:
            self._db = open_database(path, schema=schema, version=FORMAT_VERSION, flag="--history")
        self.production = production.ProductionHistory(self._all)
        self.status = status.StatusHistory(self._all)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock, self._db:
            yield

    def add_hours(self, latest: Latest, time: Sequence[int], cube: Floats) -> None:
        """`cube` is [hours, the signals of `latest`, QUANTITIES]."""
        where = (latest.farm, latest.turbine)
        layout = self._layout(latest)
        rows = ((*where, hour, layout, cells.tobytes()) for hour, cells in zip(time, cube.astype("<f4"), strict=True))
        self._db.executemany("INSERT OR REPLACE INTO hours VALUES (?, ?, ?, ?, ?)", rows)
        self._db.execute(
            "INSERT INTO turbines VALUES (?, ?, ?, ?) ON CONFLICT (farm, turbine) "
            "DO UPDATE SET time = excluded.time, body = excluded.body WHERE excluded.time > time",
            [*where, latest.time, msgspec.json.encode(latest)],
        )

    def forget_hour(self, farm: str, turbine: str, time: int) -> None:
        """Before it is written as revised. If it is the newest, the turbine stays until that is done."""
        for table in ("unscored", "workings"):
            self._db.execute(f"DELETE FROM {table} WHERE farm = ? AND turbine = ? AND time = ?", [farm, turbine, time])
        self._db.execute(
            "UPDATE turbines SET time = time - 1 WHERE farm = ? AND turbine = ? AND time = ?", [farm, turbine, time]
        )

    def void(self, farm: str, turbine: str, since: int, sent: float) -> None:
        """All that was `sent` until then about hours from `since` on was misdated."""
        for table in (*_BY_HOUR, "alerts", "turbines"):
            self._db.execute(
                f"DELETE FROM {table} WHERE farm = ? AND turbine = ? AND time >= ?", [farm, turbine, since]
            )
        self.production.void(farm, turbine, since, sent)
        self._db.execute("INSERT OR REPLACE INTO voids VALUES (?, ?, ?, ?)", [farm, turbine, since, sent])

    def is_void(self, alert: Heading, sent: float) -> bool:
        """Health has a topic of its own, so either may be read first."""
        query = "SELECT 1 FROM voids WHERE farm = ? AND turbine = ? AND since <= ? AND sent >= ?"
        return bool(self._all(query, alert.farm, alert.turbine, int(alert.time.timestamp()), sent))

    def add_conditions(
        self,
        latest: Latest,
        time: Sequence[int],
        load: Sequence[float | None],
        nearness: Mapping[int, dict[str, float]],
    ) -> None:
        """`nearness` is by hour. Of each day, the last hour's is kept."""
        where = (latest.farm, latest.turbine)
        loads = ((*where, *row) for row in zip(time, load, strict=True))
        self._db.executemany("INSERT OR REPLACE INTO loads VALUES (?, ?, ?, ?)", loads)
        self._db.executemany(
            "INSERT INTO nearness VALUES (?, ?, ?, ?, ?) ON CONFLICT (farm, turbine, day) "
            "DO UPDATE SET time = excluded.time, body = excluded.body WHERE excluded.time >= time",
            ((*where, hour // DAY, hour, msgspec.json.encode(own)) for hour, own in nearness.items()),
        )

    def add_workings(
        self, latest: Latest, time: Sequence[int], unscored: Sequence[str | None], workings: Sequence[bytes | None]
    ) -> None:
        """Each is by hour, and None for most."""
        where = (latest.farm, latest.turbine)
        reasons = ((*where, hour, reason) for hour, reason in zip(time, unscored, strict=True) if reason)
        self._db.executemany("INSERT OR REPLACE INTO unscored VALUES (?, ?, ?, ?)", reasons)
        if any(workings):
            layout = self._layout(latest)
            rows = ((*where, hour, layout, own) for hour, own in zip(time, workings, strict=True) if own)
            self._db.executemany("INSERT OR REPLACE INTO workings VALUES (?, ?, ?, ?, ?)", rows)

    def add_alert(self, alert: Alert) -> None:
        if isinstance(alert, Alarm | SensorAlert):
            subject = (alert.component, alert.stage) if isinstance(alert, Alarm) else (None, None)
            row = [
                alert.id,
                alert.farm,
                alert.turbine,
                int(alert.time.timestamp()),
                *subject,
                msgspec.json.encode(alert),
            ]
            self._db.execute("INSERT OR IGNORE INTO alerts VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def add_farm_change(self, change: FarmChange) -> None:
        """Under a name that no turbine has, and with no component, where release 0.1.0 does not look."""
        row = [change.id, change.farm, int(change.time.timestamp()), msgspec.json.encode(change)]
        self._db.execute("INSERT OR IGNORE INTO alerts VALUES (?, ?, '', ?, NULL, NULL, ?)", row)

    def set_offset(self, topic: str, partition: int, offset: int) -> None:
        self._db.execute("INSERT OR REPLACE INTO offsets VALUES (?, ?, ?)", [topic, partition, offset])

    def offsets(self) -> dict[tuple[str, int], int]:
        return {(topic, partition): offset for topic, partition, offset in self._all("SELECT * FROM offsets")}

    def prune(self, days: int) -> None:
        """By each turbine's own time, so that a replay of old records is kept too. Open alarms stay."""
        latest = _LATEST_ALARMS.format(and_also="AND farm = ? AND turbine = ?")
        for turbine in self.turbines():
            before = turbine.time - days * DAY
            old = "farm = ? AND turbine = ? AND time < ?", [turbine.farm, turbine.turbine, before]
            with self.transaction():
                self.production.prune(turbine.farm, turbine.turbine, before)
                self.status.prune(turbine.farm, turbine.turbine, before)
                for table in _BY_HOUR:
                    self._db.execute(f"DELETE FROM {table} WHERE {old[0]}", old[1])
                self._db.execute(
                    f"DELETE FROM alerts WHERE {old[0]} AND rowid NOT IN ({latest})",
                    [*old[1], turbine.farm, turbine.turbine],
                )

    def turbines(self) -> list[Latest]:
        return [_decode_turbine(body) for (body,) in self._all("SELECT body FROM turbines ORDER BY farm, turbine")]

    def turbine(self, farm: str, name: str) -> Latest | None:
        found = self._all("SELECT body FROM turbines WHERE farm = ? AND turbine = ?", farm, name)
        return _decode_turbine(found[0][0]) if found else None

    def names(self, farm: str) -> list[str]:
        return [name for (name,) in self._all("SELECT turbine FROM turbines WHERE farm = ? ORDER BY turbine", farm)]

    def open_alarms(self) -> list[Alarm]:
        found = self._alerts(f"stage != 'normal' AND rowid IN ({_LATEST_ALARMS.format(and_also='')})")
        return [alert for alert in found if isinstance(alert, Alarm)]

    def open_farm_changes(self, farm: str) -> list[FarmChange]:
        latest = {change.component: change for change in self._farm_changes("farm = ? AND turbine = ''", farm)}
        return [change for change in latest.values() if change.stage != "normal"]

    def alarms(self) -> list[Alarm]:
        return [alert for alert in self._alerts("component IS NOT NULL") if isinstance(alert, Alarm)]

    def farm_changes(self) -> list[FarmChange]:
        return self._farm_changes("turbine = ''")

    def alerts_of(self, farm: str, turbine: str) -> list[Alert]:
        return self._alerts("farm = ? AND turbine = ?", farm, turbine)

    def first_hour(self, farm: str, turbine: str) -> int:
        return self._all("SELECT min(time) FROM hours WHERE farm = ? AND turbine = ?", farm, turbine)[0][0]

    def span(self, farm: str, turbine: str, until: float) -> tuple[int, int] | None:
        """Its first hour, and its last one before `until`."""
        own = "FROM hours WHERE farm = ?1 AND turbine = ?2 AND time < ?3"
        query = f"SELECT (SELECT min(time) {own}), (SELECT max(time) {own})"
        [(first, last)] = self._all(query, farm, turbine, until)
        return None if first is None else (first, last)

    def all_signals(self, farm: str, turbine: str, since: int, until: int) -> tuple[list[str], Ints, Floats]:
        """The signals of the period's last hour, the hours that have just those, and [hours, signals, QUANTITIES]."""
        wanted = "farm = ? AND turbine = ? AND time >= ? AND time < ? ORDER BY time"
        rows = self._all(f"SELECT time, layout, cells FROM hours WHERE {wanted}", farm, turbine, since, until)
        rows = [row for row in rows if row[1] == rows[-1][1]]
        names = json.loads(self._all("SELECT signals FROM layouts WHERE id = ?", rows[0][1])[0][0]) if rows else []
        cube = np.frombuffer(b"".join(row[2] for row in rows), "<f4").reshape(len(rows), len(names), len(QUANTITIES))
        return names, np.array([row[0] for row in rows], dtype=np.int64), cube.astype(np.float64)

    def nearness(self, farm: str, turbine: str, day: int) -> dict[str, float]:
        """At the end of a day, counted from 1970, or of one shortly before."""
        found = self._all(
            "SELECT body FROM nearness WHERE farm = ? AND turbine = ? AND day BETWEEN ? AND ? ORDER BY day DESC",
            *(farm, turbine, day - _NEARBY_DAYS, day),
        )
        return msgspec.json.decode(found[0][0]) if found else {}

    def scored(self, farm: str, signal: str, turbine: str, since: int, until: int) -> Scored:
        time, values = self.hours(farm, turbine, signal, since, until)
        query = "SELECT time, load FROM loads WHERE farm = ? AND turbine = ? AND time >= ? AND time < ?"
        loads = dict(self._all(query, farm, turbine, since, until))
        load = np.array([loads.get(hour) for hour in time.tolist()], dtype=np.float64)
        observed, residual = (values[:, QUANTITIES.index(name)] for name in ("observed", "residual"))
        return Scored(time, load, observed, residual)[~np.isnan(residual)]

    def hours(self, farm: str, turbine: str, signal: str, since: int, until: int) -> tuple[Ints, Floats]:
        """One signal's times [hours], and its values [hours, QUANTITIES]."""
        return self._of_signal("hours", len(QUANTITIES), farm, turbine, signal, since, until)

    def workings(self, farm: str, turbine: str, signal: str, since: int, until: int) -> tuple[Ints, Floats]:
        """The same for its workings [hours that have them, COLUMNS]."""
        return self._of_signal("workings", COLUMNS, farm, turbine, signal, since, until)

    def unscored(self, farm: str, turbine: str, since: int, until: int) -> dict[int, str]:
        """By hour, why no signal could be scored."""
        query = "SELECT time, reason FROM unscored WHERE farm = ? AND turbine = ? AND time >= ? AND time < ?"
        return dict(self._all(query, farm, turbine, since, until))

    def _layout(self, latest: Latest) -> int:
        names = json.dumps(list(latest.signals))
        self._db.execute("INSERT OR IGNORE INTO layouts (signals) VALUES (?)", [names])
        return self._db.execute("SELECT id FROM layouts WHERE signals = ?", [names]).fetchone()[0]

    def _of_signal(
        self, table: str, columns: int, farm: str, turbine: str, signal: str, since: int, until: int
    ) -> tuple[Ints, Floats]:
        size = 4 * columns
        rows = []
        for layout, signals in self._all("SELECT id, signals FROM layouts"):
            if signal in (names := json.loads(signals)):
                rows += self._all(
                    f"SELECT time, substr(cells, ?, ?) FROM {table} "
                    "WHERE farm = ? AND turbine = ? AND time >= ? AND time < ? AND layout = ?",
                    *(1 + size * names.index(signal), size, farm, turbine, since, until, layout),
                )
        rows.sort()
        values = np.frombuffer(b"".join(cells for _, cells in rows), "<f4").reshape(-1, columns)
        return np.array([time for time, _ in rows], dtype=np.int64), values.astype(np.float64)

    def _alerts(self, condition: str, *values: object) -> list[Alert]:
        return [
            decode_alert(body)
            for (body,) in self._all(f"SELECT body FROM alerts WHERE {condition} ORDER BY time, rowid", *values)
        ]

    def _farm_changes(self, condition: str, *values: object) -> list[FarmChange]:
        stored = self._all(f"SELECT body FROM alerts WHERE {condition} ORDER BY time, rowid", *values)
        return [decode_farm_change(body) for (body,) in stored]

    def _all(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with self._lock:
            return self._db.execute(query, values).fetchall()
