"""The logbook's own failures: found or missed, ABSM (Chesterman), and what the warnings would have saved."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from monitor.output.alerts import STAGES, WARNING, WATCH, Alarm, Stage
from scada.arrays import Flags
from scada.events import Event, plain_component, repairs_of
from scada.farm import Farm
from scada.files.costs import Costs
from scada.times import DAY, iso
from training.evaluation.healthy import FalseAlarms
from training.evaluation.trial import Baseline

LOOK_BACK_DAYS = 90
USEFUL_DAYS = (2, 60)
_STRONG, _MARGINAL = 2.0, 1.25


class Failure(Struct):
    turbine: str
    component: str
    time: str
    remarks: str
    verdict: Literal["found", "watch only", "missed", "not monitored"]
    first_alarm: str | None = None
    lead_days: float | None = None
    useful_lead_days: float | None = None  # of a warning that stood 2 to 60 days before
    absm: float | None = None
    absm_verdict: Literal["strong", "marginal", "none"] | None = None
    highest_stage: Stage | None = None  # in the 90 days before
    highest_lead_days: float | None = None  # from when that stage was raised


class AlarmCourse(Struct):
    """All that the untouched records raise on one component, such as `2017-09-08 warning (under_load)`."""

    turbine: str
    component: str
    changes: list[str]


class Savings(Struct):
    """In the cost file's currency. With no monitoring at all, every failure costs a replacement."""

    saved: float
    missed: float
    inspections: float
    total: float
    total_without_monitoring: float


def alarm_courses(baselines: Sequence[Baseline]) -> list[AlarmCourse]:
    courses: dict[tuple[str, str], list[str]] = {}
    for alarm in (alert for baseline in baselines for alert in baseline.alerts if isinstance(alert, Alarm)):
        pattern = f" ({alarm.pattern})" if alarm.stage != "normal" else ""
        courses.setdefault((alarm.turbine, alarm.component), []).append(f"{alarm.time.date()} {alarm.stage}{pattern}")
    return [AlarmCourse(*where, changes) for where, changes in sorted(courses.items())]


def logged_failures(farm: Farm, baselines: Sequence[Baseline]) -> list[Failure]:
    return [
        _failure(farm, baseline, event)
        for baseline in baselines
        for event in sorted(baseline.notes.events, key=lambda event: event.time)
        if baseline.health.time[0] < event.time <= baseline.health.time[-1] + DAY
    ]


def _failure(farm: Farm, baseline: Baseline, event: Event) -> Failure:
    failure = Failure(event.turbine, event.component, iso(event.time), event.remarks, "not monitored")
    own = [
        position
        for position, name in enumerate(farm.components)
        if plain_component(name) == plain_component(event.component)
    ]
    if not own:
        return failure
    health, signals = baseline.health, farm.membership[own[0]]
    days, stage = (event.time - health.time) / DAY, health.stage[:, own[0]]
    before = (days > 0) & (days <= LOOK_BACK_DAYS)
    highest = int(stage[before].max(initial=0))
    failure.highest_stage = STAGES[highest]
    failure.verdict = "found" if highest >= WARNING else "watch only" if highest == WATCH else "missed"
    if highest:
        first = _raised(stage >= min(highest, WARNING), before)
        failure.first_alarm = iso(health.time[first])
        failure.lead_days = round(float(days[first]), 1)
        failure.highest_lead_days = round(float(days[_raised(stage >= highest, before)]), 1)
    useful = days[(stage >= WARNING) & (days >= USEFUL_DAYS[0]) & (days <= USEFUL_DAYS[1])]
    failure.useful_lead_days = round(float(useful[0]), 1) if len(useful) else None
    failure.absm = absm = _absm(farm, baseline, event, signals)
    if absm is not None:
        failure.absm_verdict = "strong" if absm > _STRONG else "marginal" if absm > _MARGINAL else "none"
    return failure


def _raised(standing: Flags, before: Flags) -> int:
    """The first row of the first alarm that stood `before` a failure, even if it was raised earlier."""
    return 1 + int(np.flatnonzero(~standing[: (standing & before).argmax()]).max(initial=-1))


def _absm(farm: Farm, baseline: Baseline, event: Event, signals: Flags) -> float | None:
    """From the previous failure, or the first hour. None if the two windows would overlap."""
    health = baseline.health
    earlier = [e.over for e in repairs_of(baseline.notes.events, farm, int(signals.argmax())) if e.time < event.time]
    begin = max([int(health.time[0]), *earlier])
    if event.time - begin < (30 + LOOK_BACK_DAYS) * DAY:
        return None
    early = (health.time >= begin) & (health.time < begin + 30 * DAY)
    late = (health.time >= event.time - LOOK_BACK_DAYS * DAY) & (health.time < event.time)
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
