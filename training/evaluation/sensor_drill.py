"""The sensor drill: one sensor at a time breaks in real records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from monitor.engine.monitor import Outcome
from monitor.output.alerts import FaultKind, SensorAlert
from scada.arrays import Floats, positions
from scada.farm import Farm
from scada.times import DAY, HOUR, iso
from training.evaluation.figures import mean, median
from training.evaluation.trial import RAMP_DAYS, Baseline, Rerun, Trial

DRILLED: tuple[FaultKind, ...] = ("dead", "stuck", "outliers", "noise", "jump", "gain", "drift")
PROMPT_H = 24
# In kelvin; for an anemometer a kelvin stands for a third of a metre a second.
SHIFT, NOISE, OUTLIER = 15.0, 5.0, 30.0
OUTLIER_SHARE, GAIN = 0.05, 1.3
_WIND_PER_KELVIN = 1 / 3
# A monitored sensor cannot disturb another component for long unnoticed; a context sensor gets the full time.
_SHORT_DAYS = 12
_CONTEXT_REPEATS = 2


@dataclass(frozen=True)
class Breakage:
    kind: FaultKind
    unit: float
    sign: int
    seed: int

    def __call__(self, values: Floats, days: Floats) -> Floats:
        random, size = np.random.default_rng(self.seed), self.sign * self.unit
        match self.kind:
            case "dead":
                return values * np.nan
            case "stuck":
                return np.broadcast_to(values[:1], values.shape)
            case "outliers":
                spikes = (random.random(values.shape) < OUTLIER_SHARE) * random.choice([-1, 1], values.shape)
                return values + OUTLIER * size * spikes
            case "noise":
                return values + NOISE * size * random.standard_normal(values.shape)
            case "jump":
                return values + SHIFT * size
            case "gain":
                return values * GAIN
            case _:
                return values + SHIFT * size * days / RAMP_DAYS


class SensorRun(Struct):
    turbine: str
    signal: str
    kind: FaultKind
    sign: int
    onset: str
    named_as: FaultKind | None  # the last name that the checks gave it
    delay_h: int | None  # hours of operation
    warned_own: bool
    warned_elsewhere: bool


class Named(Struct):
    runs: int
    named_within_24_h: float | None
    named: float | None
    named_as_this_kind: float | None
    median_delay_h: float | None
    warned_own: float | None
    warned_elsewhere: int

    @classmethod
    def of(cls, runs: Sequence[SensorRun]) -> "Named":
        delays = [run.delay_h for run in runs if run.delay_h is not None]
        return cls(
            len(runs),
            mean(run.delay_h is not None and run.delay_h <= PROMPT_H for run in runs),
            mean(run.delay_h is not None for run in runs),
            mean(run.named_as == run.kind for run in runs),
            median(delays),
            mean(run.warned_own for run in runs),
            sum(run.warned_elsewhere for run in runs),
        )


class SensorDrill(Struct):
    by_kind: dict[str, Named]
    context_by_kind: dict[str, Named]  # the anemometer and the ambient temperature alone
    runs: list[SensorRun]


def sensor_drill(trial: Trial, baselines: Sequence[Baseline]) -> SensorDrill:
    farm, plan = trial.farm, list(_planned(trial, baselines))
    outcomes = trial.run(rerun for _, rerun in plan)
    runs = [_judge(farm, *pair, outcome) for pair, outcome in zip(plan, outcomes, strict=True)]
    context = [run for run in runs if not farm.signals[run.signal].component]
    by_kind = ({str(k): Named.of([r for r in chosen if r.kind == k]) for k in DRILLED} for chosen in (runs, context))
    return SensorDrill(next(by_kind), next(by_kind), runs)


def _planned(trial: Trial, baselines: Sequence[Baseline]) -> Iterator[tuple[Breakage, Rerun]]:
    """Each kind on each sensor of each turbine, taking the start dates and the two signs in turn."""
    farm, calibration = trial.farm, trial.monitor.model.calibration
    unit = calibration.residuals.degree.copy()
    unit[farm.with_role("wind_speed")] = _WIND_PER_KELVIN
    signals = positions(farm.monitored) + _CONTEXT_REPEATS * farm.with_role("wind_speed", "ambient_temperature")
    random = np.random.default_rng(0)
    for number, baseline in enumerate(baseline for baseline in baselines if baseline.starts):
        for kind in DRILLED:
            for turn, signal in enumerate(signals):
                start = int(random.choice(baseline.starts))
                if onset := _onset(baseline, start, signal, random):
                    sign = 1 if (number + turn + (turn >= len(signals) - 2)) % 2 else -1
                    breakage = Breakage(kind, float(unit[signal]), sign, int(random.integers(2**32)))
                    days = RAMP_DAYS if kind == "drift" or not farm.monitored[signal] else _SHORT_DAYS
                    yield (
                        breakage,
                        Rerun(baseline, start, (onset - start) / DAY + days, [signal], breakage, onset=onset),
                    )


def _onset(baseline: Baseline, start: int, signal: int, random: np.random.Generator) -> int | None:
    """The time of a random record among the first two days' worth from `start` in which the sensor was in use."""
    time, health = baseline.records.between(start, start + 20 * DAY).time, baseline.health
    in_use = time[~health.masked[np.searchsorted(health.time, time // HOUR * HOUR), signal]]
    return int(random.choice(in_use[:288])) if len(in_use) else None


def _judge(farm: Farm, breakage: Breakage, rerun: Rerun, outcome: Outcome) -> SensorRun:
    baseline, health, [signal], onset = rerun.baseline, outcome.health, rerun.signals, rerun.onset or rerun.start
    rows, after = baseline.rows(health), health.time + HOUR > onset
    named = np.flatnonzero(health.faulty[:, signal] & ~baseline.health.faulty[rows, signal] & after)
    delay = int((baseline.health.producing[rows] & after)[: named[0] + 1].sum()) if len(named) else None
    names = [
        a.kind
        for a in outcome.alerts
        if isinstance(a, SensorAlert) and (a.signal, a.state) == (farm.names[signal], "faulty")
    ]
    added, own = baseline.added_warnings(health).any(0), farm.membership[:, signal]
    return SensorRun(
        baseline.turbine,
        farm.names[signal],
        breakage.kind,
        breakage.sign,
        iso(onset),
        names[-1] if names and len(named) else None,
        delay,
        bool((added & own).any()),
        bool((added & ~own).any()),
    )
