"""The fault drill: a ramp of heat is added to real records, one turbine and component at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import Struct

from monitor.engine.monitor import Outcome
from monitor.output.alerts import CRITICAL, Alarm
from scada.arrays import Floats
from scada.events import plain_component, renewals_of
from scada.farm import Farm
from scada.times import DAY, iso
from training.evaluation.figures import mean, median
from training.evaluation.trial import RAMP_DAYS, Baseline, Rerun, Trial

# Kelvin at the end of the ramp. A farm with none of these components gets the middle size on each of its own.
RAMPS_K = {"gearbox": 6.0, "generator": 10.0, "generator_bearing": 15.0, "transformer": 15.0}
_OTHER_K = 10.0
# To see whether an outlook holds, the ramp goes on at the same rate for this long.
_OUTLOOK_DAYS = 180


@dataclass(frozen=True)
class Ramp:
    component: str
    signals: list[int]
    size: Floats  # [signals changed], in their own units

    def __call__(self, values: Floats, days: Floats) -> Floats:
        return values + self.size * days / RAMP_DAYS


class FaultRun(Struct):
    turbine: str
    component: str
    start: str
    masked: str | None
    lead_days: float | None  # None for a miss
    warned_anyway: bool  # by the untouched records, so that the run proves nothing and is left out
    warned_elsewhere: bool


class Hits(Struct):
    """`hit` and the lead are of the `runs` that are not `warned_anyway`."""

    runs: int
    hit: float | None
    warned_anyway: int
    median_lead_days: float | None
    warned_elsewhere: float | None

    @classmethod
    def of(cls, runs: Sequence[FaultRun]) -> "Hits":
        counted = [run for run in runs if not run.warned_anyway]
        leads = [run.lead_days for run in counted if run.lead_days is not None]
        return cls(
            len(runs),
            mean(run.lead_days is not None for run in counted),
            sum(run.warned_anyway for run in runs),
            median(leads),
            mean(run.warned_elsewhere for run in runs),
        )


class FaultDrill(Struct):
    overall: Hits
    by_component: dict[str, Hits]
    runs: list[FaultRun]

    @classmethod
    def of(cls, runs: list[FaultRun]) -> "FaultDrill":
        components = dict.fromkeys(run.component for run in runs)
        return cls(Hits.of(runs), {c: Hits.of([run for run in runs if run.component == c]) for c in components}, runs)


class OutlookCheck(Struct):
    """Ranges of dates for the critical stage, given on ramps that continue until their last date has passed."""

    ranges: int
    held: float | None
    came_sooner: float | None
    median_width_days: float | None


def ramps(farm: Farm, degree: Floats, turn: int) -> Iterator[Ramp]:
    """`turn` picks which of a generator's bearings it is."""
    sizes = {name: RAMPS_K[plain_component(name)] for name in farm.components if plain_component(name) in RAMPS_K}
    for name, size in (sizes or dict.fromkeys(farm.components, _OTHER_K)).items():
        signals = farm.components[name]
        if plain_component(name) == "generator_bearing":
            signals = [signals[turn % len(signals)]]
        elif plain_component(name) == "generator":
            signals = [s for s in signals if re.search("phase|stator|winding", farm.names[s], re.IGNORECASE)] or signals
        yield Ramp(name, signals, size * degree[signals])


def planned(farm: Farm, degree: Floats, baselines: Sequence[Baseline]) -> Iterator[tuple[Ramp, Rerun]]:
    for number, baseline in enumerate(baselines):
        for turn, start in enumerate(baseline.starts, number):
            for ramp in ramps(farm, degree, turn):
                yield ramp, Rerun(baseline, start, RAMP_DAYS, ramp.signals, ramp)


def fault_drill(trial: Trial, baselines: Sequence[Baseline], *, masking: bool) -> FaultDrill:
    """With `masking`, all the sensors of another component are masked, each of the others in turn."""
    farm = trial.farm
    plan = list(planned(farm, trial.monitor.model.calibration.residuals.degree, baselines))
    others: list[str | None] = [None] * len(plan)
    if masking:
        for turn, (ramp, rerun) in enumerate(plan):
            if choices := [name for name in farm.components if name != ramp.component]:
                others[turn] = other = choices[(turn + turn // len(choices)) % len(choices)]
                plan[turn] = ramp, replace(rerun, masked=[farm.names[s] for s in farm.components[other]])
    outcomes = trial.run(rerun for _, rerun in plan)
    return FaultDrill.of(
        [_judge(farm, *pair, other, outcome) for pair, other, outcome in zip(plan, others, outcomes, strict=True)]
    )


def _judge(farm: Farm, ramp: Ramp, rerun: Rerun, masked: str | None, outcome: Outcome) -> FaultRun:
    added, own = rerun.baseline.added_warnings(outcome.health), list(farm.components).index(ramp.component)
    warned = outcome.health.time[added[:, own]]
    anyway = bool(rerun.baseline.warned_anyway(outcome.health)[own])
    lead = round(float(RAMP_DAYS - (warned[0] - rerun.start) / DAY), 1) if len(warned) else None
    return FaultRun(
        rerun.baseline.turbine,
        ramp.component,
        iso(rerun.start),
        masked,
        lead,
        anyway,
        bool(np.delete(added, own, 1).any()),
    )


def outlook_check(trial: Trial, baselines: Sequence[Baseline]) -> OutlookCheck:
    plan = [
        (ramp, replace(rerun, days=_OUTLOOK_DAYS))
        for ramp, rerun in planned(trial.farm, trial.monitor.model.calibration.residuals.degree, baselines)
        if rerun.baseline.starts.index(rerun.start) % 3 == 0
    ]
    verdicts, widths = [], []
    for (ramp, rerun), outcome in zip(plan, trial.run(rerun for _, rerun in plan), strict=True):
        alarms = [a for a in outcome.alerts if isinstance(a, Alarm) and a.component == ramp.component]
        stage = outcome.health.stage[:, list(trial.farm.components).index(ramp.component)]
        for alarm in alarms:
            ahead = alarm.outlook
            if not (ahead and ahead.reaches == "critical" and ahead.earliest and ahead.latest):
                continue
            earliest, latest = (np.datetime64(day, "s").astype(int) for day in (ahead.earliest, ahead.latest))
            # A logged repair, or the end of the records, leaves the question open.
            issued = alarm.time.timestamp()
            logged = renewals_of(rerun.baseline.notes.events, trial.farm, ramp.signals[0])
            repairs = [event.over for event in logged if event.over > issued]
            if min([outcome.health.time[-1], *repairs]) < latest + DAY:
                continue
            came = next(iter(outcome.health.time[(stage == CRITICAL) & (outcome.health.time > issued)]), np.inf)
            verdicts.append(-1 if came < earliest else 0 if came < latest + DAY else 1)
            widths.append((latest - earliest) / DAY)
    return OutlookCheck(len(verdicts), mean(v == 0 for v in verdicts), mean(v < 0 for v in verdicts), median(widths))
