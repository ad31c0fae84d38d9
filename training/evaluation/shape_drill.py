"""The drill of each further shape: heat is added to real records, one turbine and component at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from msgspec import Struct

from monitor.engine.monitor import Outcome
from monitor.output.alerts import STAGES, Alarm, Stage
from scada.arrays import Flags
from scada.events import Event, plain_component, renewals_of
from scada.farm import Farm
from scada.times import DAY, HOUR, iso
from training.evaluation.fault_drill import Ramp, planned
from training.evaluation.figures import mean, median
from training.evaluation.shapes import Course, Shape
from training.evaluation.trial import Baseline, Rerun, Trial

MOST_CHANGES = 4


class ShapeRun(Struct):
    turbine: str
    component: str
    start: str
    left_out: bool  # as the untouched records reach the stage too
    hit: bool
    hours: int | None  # of production until the stage was reached
    fell: bool  # below it again
    changes: int  # of stage
    pattern: str | None  # of the alarm that reached it
    blamed_sensors: list[str]
    warned_elsewhere: bool
    last_stage: Stage = "normal"


class ShapeDrill(Struct):
    """`blamed_on_a_sensor` and `warned_elsewhere` count among all runs, the rest among those not left out."""

    counted: int
    left_out: int
    hit: float | None
    median_hours: float | None
    patterns: dict[str, int]
    blamed_on_a_sensor: int
    warned_elsewhere: int
    runs: list[ShapeRun]

    @classmethod
    def of(cls, runs: list[ShapeRun]) -> "ShapeDrill":
        counted = [run for run in runs if not run.left_out]
        return cls(
            counted=len(counted),
            left_out=len(runs) - len(counted),
            hit=mean(run.hit for run in counted),
            median_hours=median(run.hours for run in counted if run.hours is not None),
            patterns=dict(Counter(run.pattern for run in counted if run.pattern).most_common()),
            blamed_on_a_sensor=sum(bool(run.blamed_sensors) for run in runs),
            warned_elsewhere=sum(run.warned_elsewhere for run in runs),
            runs=runs,
        )


def shape_drill(trial: Trial, baselines: Sequence[Baseline], shape: Shape) -> ShapeDrill:
    plan = list(planned_shape(trial, baselines, shape))
    outcomes = trial.run(rerun for _, rerun in plan)
    return ShapeDrill.of([_judge(trial.farm, shape, *pair, own) for pair, own in zip(plan, outcomes, strict=True)])


def planned_shape(trial: Trial, baselines: Sequence[Baseline], shape: Shape) -> Iterator[tuple[str, Rerun]]:
    """Each run with its component. A start that the records leave no room for is no run."""
    for ramp, rerun in planned(trial.farm, trial.monitor.model.calibration.residuals.degree, baselines):
        if shape.component not in (None, plain_component(ramp.component)):
            continue
        rerun = replace(rerun, days=_days(trial.farm, shape, ramp, rerun))
        size = ramp.size
        if shape.shares:
            signals = ramp.signals if len(ramp.signals) > 1 else trial.farm.components[ramp.component]
            rerun = replace(rerun, signals=signals)
            size = ramp.size[0] * np.roll(shape.shares(len(signals)), rerun.baseline.starts.index(rerun.start))
        if not size.any() or (shape.at_the_end and rerun.days < shape.days):
            continue
        if shape.repair_day is not None:
            repair = Event(rerun.baseline.turbine, ramp.component, rerun.start + shape.repair_day * DAY)
            rerun = replace(rerun, events=(repair,))
        if _production(rerun, since=_counted_from(rerun)).sum() >= (shape.within_h or 1):
            heat = shape.heat(_course(trial, rerun))[:, None] * size
            yield ramp.component, replace(rerun, change=lambda values, _, heat=heat: values + heat)  # type: ignore[misc]


def _days(farm: Farm, shape: Shape, ramp: Ramp, rerun: Rerun) -> float:
    """A run that must stay in alarm ends where the real logbook has a repair clear it."""
    repairs = (
        renewals_of(rerun.baseline.notes.events, farm, ramp.signals[0]) if shape.must_stay or shape.at_the_end else []
    )
    return min([shape.days, *((e.over // HOUR * HOUR - rerun.start) / DAY for e in repairs if e.over > rerun.start)])


def _counted_from(rerun: Rerun) -> int:
    return rerun.events[0].time if rerun.events else rerun.start


def _production(rerun: Rerun, since: int) -> Flags:
    """[hours of the untouched run]: those that produce, from `since` to the rerun's end."""
    health = rerun.baseline.health
    return health.producing & (health.time >= since) & (health.time < rerun.end)


def _course(trial: Trial, rerun: Rerun) -> Course:
    records = rerun.baseline.records.between(rerun.start, rerun.end)
    producing = _production(rerun, since=rerun.start)
    row = np.searchsorted(rerun.baseline.health.time, records.time, "right") - 1
    hours = producing.cumsum()[row] - producing[row] * (1 - records.time % HOUR / HOUR)
    load = trial.monitor.operation.load(records.values)
    return Course(days=(records.time - rerun.start) / DAY, hours=hours, load=np.nan_to_num(load))


def _judge(farm: Farm, shape: Shape, component: str, rerun: Rerun, outcome: Outcome) -> ShapeRun:
    baseline = rerun.baseline
    health = outcome.health
    rows = baseline.rows(health)
    own = list(farm.components).index(component)
    since = _counted_from(rerun)
    there = health.stage[:, own] >= shape.stage
    reached = np.flatnonzero(there & (health.time >= since))
    alarms = [alert for alert in outcome.alerts if isinstance(alert, Alarm) and alert.component == component]
    hours = int(_production(rerun, since)[: rows[reached[0]] + 1].sum()) if len(reached) else None
    fell = bool(len(reached) and not there[reached[0] :].all())
    in_time = hours is not None and hours <= (shape.within_h or hours) and (bool(there[-1]) or not shape.at_the_end)
    raising = (a for a in alarms if a.time.timestamp() >= since and STAGES.index(a.stage) >= shape.stage)
    blamed = (health.faulty & ~baseline.health.faulty[rows].any(0)).any(0)
    return ShapeRun(
        turbine=baseline.turbine,
        component=component,
        start=iso(rerun.start),
        left_out=bool((baseline.health.stage[rows, own] >= shape.stage).any()),
        hit=in_time and not (shape.must_stay and (fell or len(alarms) > MOST_CHANGES)),
        hours=hours,
        fell=fell,
        changes=len(alarms),
        pattern=next((alarm.pattern for alarm in raising), None),
        blamed_sensors=[farm.names[signal] for signal in np.flatnonzero(blamed)],
        warned_elsewhere=bool(np.delete(baseline.added_warnings(health), own, 1).any()),
        last_stage=STAGES[health.stage[-1, own]],
    )
