"""Two models over the same records, in hours that neither was trained on."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.engine.monitor import Monitor
from scada.errors import InputError
from scada.hours import Records
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, day_in_words
from training.comparison.counting import Pair, count, new_tally
from training.comparison.tally import ENOUGH_H, Injected, Tally
from training.evaluation.evaluate import drilled_among
from training.evaluation.fault_drill import ramps
from training.evaluation.trial import RAMP_DAYS, Baseline, Rerun, Trial

_STARTS = 3
_NEVER = 2**62

Period = tuple[int, int]
Turbines = Mapping[str, Records]


def compare(
    monitors: tuple[Monitor, Monitor], records: tuple[Turbines, Turbines], notes: Notes, period: Period
) -> tuple[Tally, Injected]:
    """Of the current model and the candidate. Each has the records in its own columns."""
    days = (period[1] - period[0]) // DAY - 1
    trials = [Trial(monitor, period[0], ramp_days=max(min(RAMP_DAYS, days), 1)) for monitor in monitors]
    turbines = [name for name in records[0] if all(name in own and len(own[name].between(*period)) for own in records)]
    current, candidate = (
        trial.baselines(((name, own[name].between(None, period[1])) for name in turbines), notes, _STARTS)
        for trial, own in zip(trials, records, strict=True)
    )
    tally = new_tally(*monitors)
    for one, other in zip(current, candidate, strict=True):
        count(tally, *monitors, [Pair(one.turbine, one.notes.events, one.health, other.health)])
    by_current, by_candidate = _found(trials[0], current, days), _found(trials[1], candidate, days)
    runs = by_current.keys() & by_candidate.keys()
    return tally, Injected(len(runs), sum(by_current[run] for run in runs), sum(by_candidate[run] for run in runs))


def held_out_period(monitors: tuple[Monitor, Monitor], records: Turbines) -> Period:
    """The time after both trainings, where the open alarms are. If that is short, the longest outside them."""
    hours = np.unique(np.concatenate([own.time // HOUR * HOUR for own in records.values()]))
    trained = sorted((monitor.model.training.since, monitor.model.training.until) for monitor in monitors)
    edges = [0, *trained[0], trained[1][0], max(until for _, until in trained), _NEVER]
    stretches = [hours[(hours >= since) & (hours < until)] for since, until in list(pairwise(edges))[::2]]
    chosen = stretches[-1] if len(stretches[-1]) >= 2 * ENOUGH_H else max(stretches, key=len)
    if len(chosen) < ENOUGH_H:
        raise _too_few(monitors, f"The files hold {len(chosen)} hours in one stretch that neither model was trained on")
    return int(chosen[0]), int(chosen[-1]) + HOUR


def require_enough(tally: Tally, monitors: tuple[Monitor, Monitor]) -> None:
    if not tally.is_enough:
        found = f"Of the hours that neither model was trained on, {tally.hours_each} for each turbine were scored"
        raise _too_few(monitors, found)


def _too_few(monitors: tuple[Monitor, Monitor], found: str) -> InputError:
    current, candidate = (
        f"{day_in_words(own.model.training.since)} to {day_in_words(own.model.training.until - 1)}" for own in monitors
    )
    return InputError(
        f"{found}. That is too few: a comparison needs {ENOUGH_H} scored hours for each turbine, or about three weeks. "
        f"The current model was trained on {current}, and the candidate on {candidate}. Give later records, or train "
        "the candidate with an earlier --until."
    )


def _found(trial: Trial, baselines: list[Baseline], days: int) -> dict[tuple[str, str, int], bool]:
    """The fault drill, by turbine, component and start. A run in which the untouched records warn is left out.

    In a short period the heat grows faster, so that it passes the drill's size half way through.
    """
    farm = trial.farm
    faster = max(RAMP_DAYS / max(days / 2, 1), 1)
    plan = [
        (ramp.component, Rerun(baseline, start, trial.ramp_days, ramp.signals, replace(ramp, size=faster * ramp.size)))
        for number, baseline in enumerate(drilled_among(baselines))
        for turn, start in enumerate(baseline.starts, number)
        for ramp in ramps(farm, trial.monitor.model.calibration.residuals.degree, turn)
    ]
    found = {}
    for (component, rerun), outcome in zip(plan, trial.run(rerun for _, rerun in plan), strict=True):
        own, baseline = list(farm.components).index(component), rerun.baseline
        if not baseline.warned_anyway(outcome.health)[own]:
            warned = baseline.added_warnings(outcome.health)[:, own].any()
            found[baseline.turbine, component, rerun.start] = bool(warned)
    return found
