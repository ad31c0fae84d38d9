"""The gaps drill: records are lost, or a historian fills the outage with straight lines. No warning is wanted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, product
from typing import Literal, get_args

import numpy as np
from msgspec import Struct

from monitor.engine.monitor import Outcome
from scada.arrays import any_along
from scada.farm import Farm
from scada.hours import Records
from scada.times import DAY, HOUR, iso
from training.evaluation.trial import Baseline, Rerun, Trial

GapKind = Literal["missing", "filled"]
LENGTHS_H = (3, 6, 12, 24, 48, 72)
_ONSET_DAYS = 10
_DAYS_AFTER = 4


@dataclass(frozen=True)
class Gap:
    kind: GapKind
    since: int
    hours: int

    def __call__(self, records: Records) -> Records:
        kept = (records.time < self.since) | (records.time >= self.since + self.hours * HOUR)
        if self.kind == "missing":
            return Records(records.time[kept], records.values[kept])
        values = records.values.copy()
        for column in values.T:
            if (known := kept & ~np.isnan(column)).any():
                column[~kept] = np.interp(records.time[~kept], records.time[known], column[known])
        return Records(records.time, values)


class GapRun(Struct):
    turbine: str
    since: str
    hours: int
    warned: list[str]  # components at a stage of `warning` or above that the untouched records do not reach
    blamed_sensors: list[str]


class GapDrill(Struct):
    counted: int
    warned: int
    blamed_on_a_sensor: int
    runs: list[GapRun]


def gap_drills(trial: Trial, baselines: Sequence[Baseline]) -> dict[str, GapDrill]:
    """Both kinds get the same gaps."""
    drills = {}
    for kind in get_args(GapKind):
        plan = list(_planned(baselines, kind))
        outcomes = trial.run(rerun for _, rerun in plan)
        runs = [_judge(trial.farm, *pair, outcome) for pair, outcome in zip(plan, outcomes, strict=True)]
        warned = sum(bool(run.warned) for run in runs)
        drills[kind] = GapDrill(len(runs), warned, sum(bool(run.blamed_sensors) for run in runs), runs)
    return drills


def _planned(baselines: Sequence[Baseline], kind: GapKind) -> Iterator[tuple[Gap, Rerun]]:
    """Each length from each start. A gap begins at a random record, from the second day of the run on."""
    random = np.random.default_rng(0)
    for baseline in baselines:
        for start, hours in product(baseline.starts, LENGTHS_H):
            onsets = baseline.records.between(start + DAY, start + _ONSET_DAYS * DAY).time[1:]
            if len(onsets):
                gap = Gap(kind, int(random.choice(onsets)), hours)
                days = -(-(gap.since + hours * HOUR - start) // DAY) + _DAYS_AFTER
                yield gap, Rerun(baseline, start, days, edit=gap)


def _judge(farm: Farm, gap: Gap, rerun: Rerun, outcome: Outcome) -> GapRun:
    baseline = rerun.baseline
    during = (baseline.health.time >= rerun.start) & (baseline.health.time < rerun.end)
    blamed = any_along(outcome.health.faulty, 0) & ~any_along(baseline.health.faulty[during], 0)
    warned = any_along(baseline.added_warnings(outcome.health), 0)
    return GapRun(
        turbine=baseline.turbine,
        since=iso(gap.since),
        hours=gap.hours,
        warned=list(compress(farm.components, warned)),
        blamed_sensors=list(compress(farm.names, blamed)),
    )
