"""Runs the monitor over files as it would have run live, and writes the results."""

from collections.abc import Callable, Iterable
from itertools import compress
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from console.backtest import conditions
from console.backtest.folder import ALERTS, CONDITIONS, FLEET, HEALTH, PRODUCTION, REPORT, SUMMARY, Ending, Summary
from console.backtest.production import Production
from console.backtest.report import Report
from console.backtest.spool import Spool
from monitor.engine.monitor import Job, Monitor, Outcome
from monitor.engine.rounds import FarmRun
from monitor.output.alerts import Alert, Concentration
from monitor.output.fleet import FarmChange
from scada.operator_notes import Notes

_SCHEMA = pa.schema(
    [
        ("turbine", pa.string()),
        ("time", pa.timestamp("ms", "UTC")),
        *((name, pa.string()) for name in ("signal", "component")),
        *((name, pa.float64()) for name in ("observed", "expected", "lower", "upper")),
        ("anomaly", pa.bool_()),
        ("concentration", pa.float64()),
        ("masked", pa.bool_()),
        ("abstained", pa.bool_()),
        ("indicator", pa.float64()),
    ],
    metadata={"windwarden_format": "1"},
)


def run_backtest(
    monitor: Monitor,
    jobs: Iterable[Job],
    notes: Notes,
    out: Path,
    *,
    progress: Callable[[float], None],
    done: Callable[[Outcome], None],
    accounted: Callable[[Production], None] = lambda _: None,
) -> list[Alert | FarmChange]:
    """Returns the alarms, sensor alerts and farm-wide changes, in the order of their times.

    `done` hears of each turbine, and `accounted` of the whole farm's production.
    """
    out.mkdir(parents=True, exist_ok=True)
    drafts = {name: out / f".{name}.part" for name in (ALERTS, CONDITIONS, FLEET, HEALTH, PRODUCTION, REPORT, SUMMARY)}
    notable: list[Alert] = []
    endings: dict[str, Ending] = {}
    try:
        with (
            drafts[ALERTS].open("wb") as alerts,
            drafts[PRODUCTION].open("wb") as days,
            pq.ParquetWriter(drafts[HEALTH], _SCHEMA) as health,
            pq.ParquetWriter(drafts[CONDITIONS], conditions.SCHEMA) as loads,
            Spool(out) as spool,
            Report(monitor, spool) as report,
        ):
            run = FarmRun(monitor, spool, progress)
            production = Production(days, spool, monitor.no_production)
            for outcome in run.outcomes(jobs):
                turbine = outcome.sender.turbine
                alerts.write(msgspec.json.Encoder().encode_lines(outcome.alerts))
                health.write_table(rows := _rows(outcome), row_group_size=len(rows))
                loads.write_table(rows := conditions.table_of(outcome), row_group_size=len(rows))
                report.add(outcome, notes.about(turbine))
                production.add(turbine, run.production(turbine))
                notable += [alert for alert in outcome.alerts if not isinstance(alert, Concentration)]
                endings[turbine] = _ending(outcome)
                done(outcome)
            notable.sort(key=lambda alert: alert.time)
            report.write(drafts[REPORT], notable, run.changes, production)
        drafts[FLEET].write_bytes(msgspec.json.Encoder().encode_lines(run.changes))
        model = monitor.model
        summary = Summary(1, model.id, model.farm_text, notes, endings, model.added, production.why_none)
        drafts[SUMMARY].write_bytes(msgspec.json.encode(summary))
        # Only a finished run replaces an earlier one's results.
        for name, draft in drafts.items():
            draft.replace(out / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    accounted(production)
    return sorted([*run.changes, *notable], key=lambda message: message.time)


def _ending(outcome: Outcome) -> Ending:
    health = outcome.health
    unmonitored = list(compress(outcome.sender.farm.components, ~health.monitored[-1]))
    return Ending(unmonitored, int(health.unscored_h[-1]))


def _rows(outcome: Outcome) -> pa.Table:
    farm = outcome.sender.farm
    health = outcome.health
    shown = np.flatnonzero(farm.monitored)
    signal = np.tile(shown, len(health.time))

    def numbers(values: np.ndarray) -> pa.Array:
        return pa.array(values[:, shown].ravel().round(3), from_pandas=True)

    columns = [
        pa.repeat(outcome.sender.turbine, len(signal)),
        pa.array(np.repeat(health.time * 1000, len(shown)), _SCHEMA.field("time").type),
        pa.array(farm.names).take(signal),
        pa.array([s.component for s in farm.signals.values()]).take(signal),
        *map(numbers, (health.observed, health.expected, health.lower, health.upper)),
        pa.array(health.anomaly[:, shown].ravel(), mask=~health.scored[:, shown].ravel()),
        numbers(health.concentration),
        pa.array(health.masked[:, shown].ravel()),
        pa.array(health.abstained[:, shown].ravel()),
        numbers(health.indicator),
    ]
    return pa.Table.from_arrays(columns, schema=_SCHEMA)
