"""The logbook's own failures: found or missed, ABSM (Chesterman), and what the warnings would have saved."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from monitor.output.alerts import NORMAL, STAGES, Stage
from monitor.output.health import Health
from scada.arrays import Flags
from scada.events import Event, plain_component
from scada.farm import Farm
from scada.files.costs import Costs
from scada.times import DAY, iso
from training.evaluation.alarms import FalseAlarms
from training.evaluation.counting import Judgement, Verdict, episodes_of, failures_within, judge
from training.evaluation.trial import Baseline

LOOK_BACK_DAYS = 90
USEFUL_DAYS = (2, 60)
_STRONG, _MARGINAL = 2.0, 1.25


class Failure(Struct):
    turbine: str
    component: str
    time: str
    remarks: str
    verdict: Verdict
    first_alarm: str | None = None
    lead_days: float | None = None
    useful_lead_days: float | None = None  # that of a found failure, from 2 days on and at most 60
    absm: float | None = None
    absm_verdict: Literal["strong", "marginal", "none"] | None = None
    highest_stage: Stage | None = None  # in the 90 days before, and since the previous repair
    highest_lead_days: float | None = None  # from when that stage was raised


class Savings(Struct):
    """In the cost file's currency. With no monitoring at all, every failure costs a replacement."""

    saved: float
    missed: float
    inspections: float
    total: float
    total_without_monitoring: float


def logged_failures(farm: Farm, baselines: Sequence[Baseline]) -> list[Failure]:
    failures = []
    for baseline in baselines:
        events, time = baseline.notes.events, baseline.health.time
        episodes = episodes_of(farm, baseline.alarms, events)
        for event in failures_within(events, int(time[0]), int(time[-1])):
            failures.append(_failure(farm, baseline.health, event, judge(event, farm, episodes, events, int(time[0]))))
    return failures


def _failure(farm: Farm, health: Health, event: Event, judged: Judgement) -> Failure:
    failure = Failure(event.turbine, event.component, iso(event.time), event.remarks, judged.verdict)
    if not judged.component:
        return failure
    position, fitted = list(farm.components).index(judged.component), judged.fitted
    if judged.first_alarm is not None and judged.lead_days is not None:
        failure.first_alarm, failure.lead_days = iso(judged.first_alarm), judged.lead_days
        if judged.verdict == "found" and judged.lead_days >= USEFUL_DAYS[0]:
            failure.useful_lead_days = min(judged.lead_days, USEFUL_DAYS[1])

    days = (event.time - health.time) / DAY
    stage = np.where(health.time >= fitted, health.stage[:, position], NORMAL)
    before = (days > 0) & (days <= LOOK_BACK_DAYS)
    highest = int(stage[before].max(initial=NORMAL))
    failure.highest_stage = STAGES[highest]
    if highest:
        failure.highest_lead_days = round(float(days[_raised(stage >= highest, before)]), 1)

    failure.absm = absm = _absm(health, farm.membership[position], begin=fitted, failed=event.time)
    if absm is not None:
        failure.absm_verdict = "strong" if absm > _STRONG else "marginal" if absm > _MARGINAL else "none"
    return failure


def _raised(standing: Flags, before: Flags) -> int:
    """The first row of the first alarm that stood `before` a failure, even if it was raised earlier."""
    return 1 + int(np.flatnonzero(~standing[: (standing & before).argmax()]).max(initial=-1))


def _absm(health: Health, signals: Flags, *, begin: int, failed: int) -> float | None:
    """From the previous failure, or the first hour. None if the two windows would overlap."""
    if failed - begin < (30 + LOOK_BACK_DAYS) * DAY:
        return None
    early = (health.time >= begin) & (health.time < begin + 30 * DAY)
    late = (health.time >= failed - LOOK_BACK_DAYS * DAY) & (health.time < failed)
    scored = [health.scored[rows][:, signals].sum(0) for rows in (early, late)]
    anomalous = [health.anomaly[rows][:, signals].sum(0) for rows in (early, late)]
    seen = (scored[0] > 0) & (scored[1] > 0)
    if not seen.any():
        return None
    # A first month with no anomaly counts as having one, or the ratio would be infinite.
    ratios = (anomalous[1] * scored[0])[seen] / (scored[1] * np.maximum(anomalous[0], 1))[seen]
    return round(float(ratios.max()), 2)


def savings(failures: Sequence[Failure], false_alarms: FalseAlarms, costs: Mapping[str, Costs]) -> Savings:
    """A false alarm on a component with no listed cost is charged the dearest inspection."""
    listed = [(f, costs[plain_component(f.component)]) for f in failures if plain_component(f.component) in costs]
    saved = sum(
        (c.replacement - c.repair) * f.useful_lead_days / USEFUL_DAYS[1] for f, c in listed if f.useful_lead_days
    )
    missed = sum(c.replacement for f, c in listed if not f.useful_lead_days)
    dearest = max(costs.values(), key=lambda cost: cost.inspection)
    inspections = sum(costs.get(plain_component(entry.component), dearest).inspection for entry in false_alarms.entries)
    return Savings(
        round(saved), missed, inspections, round(saved - missed - inspections), -sum(c.replacement for _, c in listed)
    )
