"""The logbook's own failures: found or missed, ABSM (Chesterman), and what the warnings would have saved."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from monitor.output.alerts import WARNING, WATCH
from scada.arrays import Flags
from scada.events import Event, plain_component, repaired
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
    failure.verdict = "missed"
    for least, verdict in ((WATCH, "watch only"), (WARNING, "found")):
        rows = np.flatnonzero((stage >= least) & (days > 0) & (days <= LOOK_BACK_DAYS))
        if len(rows):
            # An alarm that already stood 90 days before counts from when it was raised.
            first = 1 + max(np.flatnonzero(stage[: rows[0]] < least), default=-1)
            failure.verdict, failure.first_alarm = verdict, iso(health.time[first])  # type: ignore[assignment]
            failure.lead_days = round(float(days[first]), 1)
    useful = days[(stage >= WARNING) & (days >= USEFUL_DAYS[0]) & (days <= USEFUL_DAYS[1])]
    failure.useful_lead_days = round(float(useful[0]), 1) if len(useful) else None
    failure.absm = absm = _absm(farm, baseline, event, signals)
    if absm is not None:
        failure.absm_verdict = "strong" if absm > _STRONG else "marginal" if absm > _MARGINAL else "none"
    return failure


def _absm(farm: Farm, baseline: Baseline, event: Event, signals: Flags) -> float | None:
    """From the previous failure, or the first hour. None if the two windows would overlap."""
    health = baseline.health
    earlier = [
        e.over for e in baseline.notes.events if e.time < event.time and repaired(e.component, farm)[signals].any()
    ]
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
