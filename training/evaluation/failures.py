"""The logbook's own failures: found or missed, ABSM (Chesterman), and what the warnings would have saved."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from monitor.output.alerts import NORMAL, STAGES, Stage
from monitor.output.health import Health
from scada.arrays import Flags
from scada.events import GRACE, Event, plain_component, renewals_of
from scada.farm import Farm
from scada.files.costs import Costs
from scada.times import DAY, HOUR, iso
from training.evaluation.alarms import Episode, FalseAlarms, episodes_of, time_of
from training.evaluation.trial import Baseline

LOOK_BACK_DAYS = 90
USEFUL_DAYS = (2, 60)
_STRONG, _MARGINAL = 2.0, 1.25

Verdict = Literal["found", "watch only", "missed", "not monitored"]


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
    return [
        _failure(farm, baseline, event)
        for baseline in baselines
        for event in sorted(baseline.notes.events, key=lambda event: event.time)
        if event.is_failure and baseline.health.time[0] < event.time <= baseline.health.time[-1] + DAY
    ]


def _failure(farm: Farm, baseline: Baseline, event: Event) -> Failure:
    failure = Failure(event.turbine, event.component, iso(event.time), event.remarks, "not monitored")
    logged = plain_component(event.component)
    component = next((name for name in farm.components if plain_component(name) == logged), None)
    if not component:
        return failure
    health = baseline.health
    position = list(farm.components).index(component)
    repairs = renewals_of(baseline.notes.events, farm, farm.components[component][0])
    # What was raised before the previous repair was about another part.
    fitted = max([int(health.time[0]), *(repair.over for repair in repairs if repair.over < event.time)])

    episodes = [own for own in episodes_of(farm, baseline.alarms, baseline.notes.events) if own.component == component]
    failure.verdict, first = verdict_on(episodes, failed=event.time, fitted=fitted)
    if first is not None:
        failure.first_alarm = iso(first)
        failure.lead_days = round((event.time - first) / DAY, 1)
        if failure.verdict == "found" and failure.lead_days >= USEFUL_DAYS[0]:
            failure.useful_lead_days = min(failure.lead_days, USEFUL_DAYS[1])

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


def verdict_on(episodes: Sequence[Episode], *, failed: int, fitted: int) -> tuple[Verdict, int | None]:
    """Of the alarms on a part that was `fitted` and then `failed`. Also gives the time from which the lead runs."""
    recent = [own for own in episodes if own.start + HOUR <= failed and own.end > max(failed - GRACE, fitted)]
    warned = [time_of(alarm) for own in recent for alarm in own.warnings if time_of(alarm) + HOUR <= failed]
    if warned:
        return "found", max(min(warned), fitted)
    if recent:
        return "watch only", max(recent[0].start, fitted)
    return "missed", None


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
