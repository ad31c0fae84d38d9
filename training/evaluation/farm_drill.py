"""The whole-farm drill: every turbine's gearbox warms, and one of them twice as much."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from monitor.engine.monitor import Outcome
from monitor.fleet.days import FEWEST_TURBINES
from monitor.output.alerts import WARNING, WATCH
from monitor.output.fleet import FarmChange
from scada.arrays import Floats
from scada.events import plain_component
from scada.times import DAY, iso
from training.evaluation.fault_drill import ramps
from training.evaluation.figures import mean, median
from training.evaluation.trial import Baseline, Rerun, Trial

_RISE_DAYS = 25
_DAYS = 45
_HOTTER = 2


@dataclass(frozen=True)
class _Rise:
    size: Floats

    def __call__(self, values: Floats, days: Floats) -> Floats:
        return values + self.size * np.minimum(days / _RISE_DAYS, 1)


class FarmDrillRun(Struct):
    """Turbines whose untouched records reach a stage too are left out of its count."""

    start: str
    hotter: str
    hotter_warned: bool | None  # None if it is left out
    others_warned: list[bool]
    others_watched: list[bool]  # at watch or above
    message_day: float | None  # of the first farm message that the untouched records do not raise


class FarmDrill(Struct):
    """Starts after which fewer than three turbines have records to the end are `too_few`, and no runs."""

    too_few: int
    hotter_counted: int
    hotter_warned: float | None
    others_counted: int
    others_warned: float | None
    others_watched: float | None
    with_message: float | None
    median_message_day: float | None
    runs: list[FarmDrillRun]


def farm_drill(trial: Trial, baselines: Sequence[Baseline]) -> FarmDrill | None:
    """None for a farm with no gearbox. The hotter turbine changes from start to start."""
    farm = trial.farm
    degree = trial.monitor.model.calibration.residuals.degree
    ramp = next((own for own in ramps(farm, degree, 0) if plain_component(own.component) == "gearbox"), None)
    if ramp is None:
        return None
    starts = list(_starts(baselines))
    plan = [
        [
            Rerun(baseline, start, _DAYS, ramp.signals, _Rise(ramp.size * (1 if position else _HOTTER)))
            for position, baseline in enumerate(own[turn % len(own) :] + own[: turn % len(own)])
        ]
        for turn, (start, own) in enumerate(starts)
        if len(own) >= FEWEST_TURBINES
    ]
    results = zip(plan, trial.run_together(plan), strict=True)
    runs = [_judge(list(farm.components), ramp.component, reruns, *result) for reruns, result in results]
    hotter = [run.hotter_warned for run in runs if run.hotter_warned is not None]
    others = [warned for run in runs for warned in run.others_warned]
    return FarmDrill(
        too_few=len(starts) - len(plan),
        hotter_counted=len(hotter),
        hotter_warned=mean(hotter),
        others_counted=len(others),
        others_warned=mean(others),
        others_watched=mean(watched for run in runs for watched in run.others_watched),
        with_message=mean(run.message_day is not None for run in runs),
        median_message_day=median(run.message_day for run in runs if run.message_day is not None),
        runs=runs,
    )


def _starts(baselines: Sequence[Baseline]) -> Iterator[tuple[int, list[Baseline]]]:
    """Each start, with the turbines that have records from its first week to its last."""
    for start in baselines[0].neighbours.starts:
        weeks = (start, start + (_DAYS - 7) * DAY)
        yield start, [own for own in baselines if all(len(own.records.between(t, t + 7 * DAY)) for t in weeks)]


def _judge(
    components: list[str], component: str, reruns: Sequence[Rerun], outcomes: list[Outcome], changes: list[FarmChange]
) -> FarmDrillRun:
    column = components.index(component)

    def reached(stage: int) -> list[bool | None]:
        untouched = (r.baseline.health.stage[r.baseline.rows(o.health)] for r, o in zip(reruns, outcomes, strict=True))
        return [
            None if (before[:, column] >= stage).any() else bool((outcome.health.stage[:, column] >= stage).any())
            for before, outcome in zip(untouched, outcomes, strict=True)
        ]

    first = reruns[0]
    anyway = {change.id for change in first.baseline.neighbours.changes}
    told = (c for c in changes if c.component == component and c.stage != "normal" and c.id not in anyway)
    hotter, *others = reached(WARNING)
    return FarmDrillRun(
        start=iso(first.start),
        hotter=first.baseline.turbine,
        hotter_warned=hotter,
        others_warned=[warned for warned in others if warned is not None],
        others_watched=[watched for watched in reached(WATCH)[1:] if watched is not None],
        message_day=next(((change.time.timestamp() - first.start) / DAY for change in told), None),
    )
