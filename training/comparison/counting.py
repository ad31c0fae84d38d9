"""Adds two models' health to their tally."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.alarms.numbers import DAYS_H
from monitor.engine.monitor import Monitor
from monitor.output.alerts import NORMAL, WARNING
from monitor.output.health import Health
from scada.arrays import Flags, Floats, Ints, any_along, positions
from scada.events import Event, healthy
from scada.farm import Farm
from scada.times import HOUR
from training.comparison.tally import OpenAlarm, Side, Spell, Tally

_KEPT = 0.5 ** (1 / DAYS_H)  # of a running sum, in one scored hour


class Pair(NamedTuple):
    """One turbine's next hours, as each model has judged them."""

    turbine: str
    events: Sequence[Event]
    current: Health
    candidate: Health


class _Course(NamedTuple):
    """One component under one model. Each is [hours]."""

    stage: Ints
    since: Ints
    nearness: Floats
    scored: Flags


def new_tally(current: Monitor, candidate: Monitor) -> Tally:
    return Tally(Side(current.model.experience), Side(candidate.model.experience), current.false_alarms_per_year)


def count(tally: Tally, current: Monitor, candidate: Monitor, pairs: Sequence[Pair], since: int = 0) -> None:
    pairs = [pair for pair in (_in_the_same_hours(pair, since) for pair in pairs) if len(pair.current.time)]
    if not pairs:
        return
    farms = current.farm, candidate.farm
    healths = Health.joined([pair.current for pair in pairs]), Health.joined([pair.candidate for pair in pairs])
    starts = np.cumsum([0, *(len(pair.current.time) for pair in pairs[:-1])])
    time = healths[0].time
    tally.since = min(int(time.min()), tally.since or int(time.min()))
    tally.until = max(int(time.max()) + HOUR, tally.until or 0)

    scored = any_along(healths[0].scored, 1) | any_along(healths[1].scored, 1)
    tally.scored_h += int(scored.sum())
    tally.turbines.update(pairs[number].turbine for number in positions(np.logical_or.reduceat(scored, starts)))
    is_healthy = np.concatenate([healthy(pair.events, pair.current.time) for pair in pairs])
    _count_signals(tally, farms, healths, is_healthy, current.model.calibration.residuals.degree)

    in_alarm = any_along(healths[0].stage > NORMAL, 1) | any_along(healths[1].stage > NORMAL, 1)
    unended = {spell.turbine for side in (tally.current, tally.candidate) for spell in side.spells if spell.end is None}
    for pair, has_alarm in zip(pairs, np.logical_or.reduceat(in_alarm, starts).tolist(), strict=True):
        if has_alarm or pair.turbine in unended or pair.turbine in tally.open_alarms:
            _follow_alarms(tally, farms, pair)


def _in_the_same_hours(pair: Pair, since: int) -> Pair:
    times = pair.current.time, pair.candidate.time
    if times[0].tobytes() == times[1].tobytes() and times[0][0] >= since:
        return pair
    shared, here, there = np.intersect1d(*times, return_indices=True)
    return pair._replace(current=pair.current[here[shared >= since]], candidate=pair.candidate[there[shared >= since]])


def _count_signals(
    tally: Tally, farms: tuple[Farm, Farm], healths: tuple[Health, Health], is_healthy: Flags, degree: Floats
) -> None:
    sides = tally.current, tally.candidate
    learned = [set(side.model.signals).intersection(farm.owners) for side, farm in zip(sides, farms, strict=True)]
    shared = sorted(learned[0] & learned[1])
    columns = [[farm.position(name) for name in shared] for farm in farms]
    producing = healths[0].producing | healths[1].producing
    calm = is_healthy[:, None]
    for farm, health, own in zip(farms, healths, columns, strict=True):
        calm = calm & health.scored[:, own] & (health.stage[:, farm.owner[own]] == NORMAL)
    tally.producing += int(producing.sum()) * len(shared)
    tally.calm += int(calm.sum())

    for side, farm, health, own in zip(sides, farms, healths, columns, strict=True):
        side.scored += int(health.scored[producing][:, own].sum())
        side.error += float((np.abs(health.residual[:, own]) / degree[columns[0]])[calm].sum())
        inside = (health.observed >= health.lower) & (health.observed <= health.upper)
        side.covered += int(inside[:, own][calm].sum())
        side.scored_alone.update({farm.names[signal] for signal in positions(any_along(health.scored, 0))} - {*shared})


def _follow_alarms(tally: Tally, farms: tuple[Farm, Farm], pair: Pair) -> None:
    time = pair.current.time
    former = tally.open_alarms.pop(pair.turbine, {})
    for component in farms[0].components | farms[1].components:
        current, candidate = _course(farms[0], pair.current, component), _course(farms[1], pair.candidate, component)
        _follow_spells(tally.current.spells, (pair.turbine, component), time, current.stage, candidate.stage)
        _follow_spells(tally.candidate.spells, (pair.turbine, component), time, candidate.stage, current.stage)
        if current.stage[-1] > NORMAL:
            alarm = _carried_on(former.get(component), current, candidate)
            tally.open_alarms.setdefault(pair.turbine, {})[component] = alarm


def _course(farm: Farm, health: Health, component: str) -> _Course:
    """To a model that lacks the component, it is always normal."""
    if component not in farm.components:
        none = np.zeros(len(health.time), dtype=np.int64)
        return _Course(none, none, none.astype(float), none.astype(bool))
    own = list(farm.components).index(component)
    scored = any_along(health.scored[:, farm.components[component]], 1)
    return _Course(health.stage[:, own], health.since[:, own], np.nan_to_num(health.nearness[:, own]), scored)


def _follow_spells(spells: list[Spell], subject: tuple[str, str], time: Ints, stage: Ints, other: Ints) -> None:
    spell = next((own for own in spells if own.end is None and (own.turbine, own.component) == subject), None)
    for hour in positions((np.diff(stage, prepend=-1) != 0) | (np.diff(other, prepend=-1) != 0)):
        if spell and stage[hour] == NORMAL:
            spell.end = int(time[hour])
            spell = None
        elif not spell and stage[hour] >= WARNING:
            spell = Spell(*subject, int(time[hour]))
            spells.append(spell)
        if spell and other[hour] > NORMAL:
            spell.shared = True


def _carried_on(alarm: OpenAlarm | None, current: _Course, candidate: _Course) -> OpenAlarm:
    since = int(current.since[-1])
    if not alarm or alarm.since != since:
        alarm = OpenAlarm(NORMAL, since)
    alarm.stage = int(current.stage[-1])
    alarm.candidate_stage = int(candidate.stage[-1])
    hours = np.flatnonzero(current.scored & (current.stage > NORMAL) & (current.since == since))
    weights = _KEPT ** np.arange(len(hours))[::-1]
    kept = _KEPT ** len(hours)
    alarm.weight = kept * alarm.weight + float(weights.sum())
    alarm.heat = kept * alarm.heat + float(weights @ current.nearness[hours])
    alarm.candidate_heat = kept * alarm.candidate_heat + float(weights @ candidate.nearness[hours])
    raised = np.flatnonzero((current.stage[hours] < WARNING) | (candidate.stage[hours] > NORMAL))
    alarm.unraised_h = len(hours) - 1 - int(raised[-1]) if len(raised) else alarm.unraised_h + len(hours)
    return alarm
