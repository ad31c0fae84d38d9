"""Measures on untouched healthy time: error, sensitivity, coverage, false alarms, needless masks."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from msgspec import Struct

from monitor.output.alerts import STAGES, WARNING, Alarm, SensorAlert, Stage
from scada.arrays import Flags, Floats
from scada.events import healthy, on_drivetrain
from scada.farm import Farm
from scada.times import DAY, HOUR, YEAR
from training.evaluation.figures import mean, share
from training.evaluation.trial import Baseline, Rerun, Trial

ADDED_K = 5.0
_SENSITIVITY_DAYS = 4


class Accuracy(Struct):
    error: float | None
    sensitivity: float | None
    coverage: float | None
    producing_hours_scored: float | None


class FalseAlarm(Struct):
    turbine: str
    component: str
    time: datetime
    message: str


class FalseAlarms(Struct):
    per_turbine_year: float | None
    healthy_turbine_years: float
    entries: list[FalseAlarm]


class AutomaticMasks(Struct):
    """All that the sensor checks masked in untouched records, real sensor faults included."""

    share_of_signal_hours: float | None
    faults_named: int
    by_signal: dict[str, float | None]


def accuracy(trial: Trial, baselines: Sequence[Baseline], drilled: Sequence[Baseline]) -> dict[str, Accuracy]:
    """For `drivetrain` and `all` monitored signals together, and under `signal:NAME` for each."""
    farm = trial.farm
    residual = np.vstack([b.health.residual[b.healthy] for b in baselines])
    inside = np.vstack(
        [((b.health.observed >= b.health.lower) & (b.health.observed <= b.health.upper))[b.healthy] for b in baselines]
    )
    producing = np.vstack([b.health.scored[b.health.producing] for b in baselines])
    reached = _reached(trial, drilled)

    def of(signals: Flags) -> Accuracy:
        scored = ~np.isnan(residual[:, signals])
        return Accuracy(
            mean(np.abs(residual[:, signals])),
            mean(reached[:, signals]),
            mean(inside[:, signals][scored]),
            mean(producing[:, signals]),
        )

    groups = {"drivetrain": on_drivetrain(farm), "all": farm.monitored}
    groups |= {f"signal:{name}": np.array(farm.names) == name for name, s in farm.signals.items() if s.component}
    return {name: of(signals) for name, signals in groups.items()}


def _reached(trial: Trial, baselines: Sequence[Baseline]) -> Floats:
    """[hours, signals]: the share of the heat added to a component that shows in its residuals."""
    added = ADDED_K * trial.monitor.model.calibration.residuals.degree
    reruns = [
        Rerun(baseline, start, _SENSITIVITY_DAYS, signals, lambda values, _, size=added[signals]: values + size)  # type: ignore[misc]
        for baseline in baselines
        for start in baseline.starts
        for signals in trial.farm.components.values()
    ]
    parts = [np.empty((0, len(added)))]
    for rerun, outcome in zip(reruns, trial.run(reruns), strict=True):
        rows = rerun.baseline.rows(outcome.health)
        moved = (outcome.health.residual - rerun.baseline.health.residual[rows]) / added
        own = np.isin(np.arange(len(added)), rerun.signals)
        parts.append(np.where(own, moved, np.nan)[rerun.baseline.healthy[rows]])
    return np.vstack(parts)


def healthy_years(baselines: Sequence[Baseline]) -> float:
    """Calendar time from each turbine's first hour to its last, without the time around logbook entries."""
    spans = [(b, np.arange(b.health.time[0], b.health.time[-1] + HOUR, HOUR)) for b in baselines]
    # A turbine that sent nothing for over a month was not at risk of a false alarm.
    absent = [
        (b, t, np.diff(b.health.time, append=t[-1])[np.searchsorted(b.health.time, t, "right") - 1]) for b, t in spans
    ]
    return sum(int((healthy(b.notes.events, time) & (gap <= 30 * DAY)).sum()) for b, time, gap in absent) * HOUR / YEAR


def false_alarms(baselines: Sequence[Baseline]) -> FalseAlarms:
    entries = [
        FalseAlarm(alarm.turbine, alarm.component, alarm.time, alarm.message)
        for baseline in baselines
        for alarm in baseline.alerts
        if isinstance(alarm, Alarm)
        and STAGES.index(alarm.previous_stage) < WARNING <= STAGES.index(alarm.stage)
        and healthy(baseline.notes.events, np.array([int(alarm.time.timestamp())]))[0]
    ]
    years = healthy_years(baselines)
    return FalseAlarms(share(len(entries), years), round(years, 3), entries)


def healthy_days_at(baselines: Sequence[Baseline]) -> dict[Stage, float | None]:
    """The share of healthy component-days that reach each stage, since a detector that always watches finds all."""
    days = [np.empty((0, baselines[0].health.stage.shape[1]))]
    for baseline in baselines:
        _, firsts = np.unique(baseline.health.time[baseline.healthy] // DAY, return_index=True)
        days.append(np.maximum.reduceat(baseline.health.stage[baseline.healthy], firsts))
    return {stage: mean(np.vstack(days) >= number) for number, stage in enumerate(STAGES) if number}


def automatic_masks(farm: Farm, baselines: Sequence[Baseline]) -> AutomaticMasks:
    faulty = np.vstack([baseline.health.faulty for baseline in baselines])
    named = sum(isinstance(a, SensorAlert) and a.state == "faulty" for b in baselines for a in b.alerts)
    by_signal = {name: mean(column) for name, column in zip(farm.names, faulty.T, strict=True) if column.any()}
    return AutomaticMasks(share(faulty.sum(), faulty.size), named, by_signal)
