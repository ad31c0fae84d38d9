"""What training makes of each lasting change. One to cooler is taken for a repair, and one to warmer is not learned."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.bundle import Change, Verdict
from models.calibration import HIGH_LOAD
from monitor.fleet.days import FEWEST_TURBINES
from monitor.inputs.operation import Operation
from monitor.normal.earning import is_hotter
from monitor.normal.tolerance import least_difference, reach_of
from scada.arrays import Flags, Floats, Ints, mean_present, quantile_present
from scada.times import DAY, YEAR
from training.history import History
from training.vetting.steps import LASTING_DAYS
from training.vetting.views import Found, views_of


class _Heat(NamedTuple):
    """Of one state of a signal, above its normal."""

    mean: float
    hourly: Floats  # [rows of the turbine], as it would be at the load of each
    at_high_load: float


def vet_changes(history: History, expected: Floats, counted: Flags, wander: Floats) -> tuple[History, list[Change]]:
    """The history with each signal levelled to the state that is its normal, so that the networks meet every season.

    `expected` [rows, signals] is of any turbine, `counted` marks the readings to go by, and `wander` [signals] is a
    healthy residual's.
    """
    farm = history.farm
    residual = np.where(counted, history.hours.values - expected, np.nan)
    views = views_of(history, residual, expected)
    high = ~(Operation(farm, history.envelope).load(history.hours.values) < HIGH_LOAD)
    at_high_load = np.array([mean_present(residual[rows][high[rows]], 0) for _, rows in history.by_turbine()])
    enough = (~np.isnan(at_high_load)).sum(0) >= FEWEST_TURBINES
    peers = np.where(enough, quantile_present(at_high_load, 0.5), np.nan)
    spread = np.sqrt(mean_present(np.square(expected - mean_present(expected, 0)), 0))
    differs = np.fmax(reach_of(farm, wander, views.degree), least_difference(views.degree, spread))

    values, cooled, changes = history.hours.values.copy(), {}, []
    for turbine, rows in history.by_turbine():
        for signals in farm.components.values():
            found = views.changes(turbine, signals)
            for signal in signals:
                course = _Course(
                    history=history,
                    turbine=turbine,
                    signal=signal,
                    time=history.hours.time[rows],
                    expected=expected[rows, signal],
                    residual=residual[rows, signal],
                    high=high[rows],
                    peers=peers[signal],
                    differs=differs[signal],
                )
                for change, heat in course.judge([own for own in found if own.signal == signal]):
                    values[rows, signal] -= heat
                    changes += [change] if change else []
                    if change and change.verdict in ("unlogged_repair", "as_before"):
                        cooled[turbine, signal] = change.time
    changes.sort(key=lambda change: (change.turbine, change.time))
    return replace(history, hours=replace(history.hours, values=values), cooled=cooled), changes


@dataclass(frozen=True, kw_only=True)
class _Course:
    """One signal of one turbine. Arrays are [rows of the turbine]."""

    history: History
    turbine: int
    signal: int
    time: Ints
    expected: Floats
    residual: Floats
    high: Flags  # at high load
    peers: float  # the median turbine's residual at high load
    differs: float  # how much warmer than its predecessor a sound part may run

    def judge(self, found: list[Found]) -> Iterator[tuple[Change | None, Floats]]:
        """For each step: the change to list, if any, and what to take off each row to level it."""
        history = self.history
        steps = [own for own in _without_cool_spells(found, history.days) if np.isfinite(own.step.least)]
        begins = [*(int(history.days[own.step.row]) * DAY for own in steps), np.inf]
        accepted = [event.over for event in history.renewals(self.turbine, self.signal) if event.kind == "accepted"]
        normal = self.time < begins[0]
        before = 0.0  # the heat of the last state
        learned = [(begins[0], 0.0)] * self._lasted(normal)  # the end and the level of each earlier normal
        for own, begin, end in zip(steps, begins, begins[1:], strict=False):
            state = (self.time >= begin) & (self.time < end)
            heat = self._heat(before + own.step.size, state, normal)
            verdict = self._verdict(own, heat, before, state)
            if verdict == "not_learned" and any(time >= begin for time in accepted):
                verdict = "accepted"
            elif verdict == "not_learned" and not own.logged:
                warmest = max((level for until, level in learned if begin - until < YEAR), default=-np.inf)
                verdict = "as_before" if own.level - warmest < heat.mean / 2 and len(learned) > 1 else verdict
            refused = verdict == "not_learned"
            listed = not own.logged or own.step.strength >= 1 or (before > 0 and not refused)
            # A logged repair leaves the earlier hours as they are, and the baseline tells the two parts apart.
            off = heat.hourly * state if refused else -heat.hourly * (self.time < begin) * (not own.logged)
            yield self._change(own, int(begin), verdict) if listed else None, off
            before = heat.mean if refused else 0.0
            if not refused:
                normal = state
                learned += [(end, own.level)] * self._lasted(state)

    def _lasted(self, state: Flags) -> bool:
        return len(np.unique(self.time[state & ~np.isnan(self.residual)] // DAY)) >= LASTING_DAYS

    def _verdict(self, own: Found, heat: _Heat, before: float, state: Flags) -> Verdict:
        """As live: heat outlasts a repair unless half of it has gone, and a new part may differ a little."""
        uncured = heat.mean > before / 2 > 0
        if not own.logged:
            return "not_learned" if uncured or own.step.size > 0 else "unlogged_repair"
        above_peers = float(mean_present(self.residual[state & self.high], 0) - self.peers)
        warmer = np.fmax(heat.mean, heat.at_high_load) if own.step.size >= own.step.least else 0.0
        return "not_learned" if is_hotter(np.inf if uncured else warmer, above_peers, self.differs) else "logged_repair"

    def _heat(self, mean: float, state: Flags, normal: Flags) -> _Heat:
        """The step gives its mean. How it grows with the load follows from the two states' hours."""
        known = ~np.isnan(self.residual)
        load = self.expected - mean_present(self.expected[state & known], 0)
        slopes = [_slope(load[rows & known], self.residual[rows & known]) for rows in (state, normal)]
        heat = mean + (slopes[0] - slopes[1]) * load
        return _Heat(mean, np.nan_to_num(heat), float(mean_present(heat[state & self.high], 0)))

    def _change(self, own: Found, time: int, verdict: Verdict) -> Change:
        farm = self.history.farm
        name = farm.names[self.signal]
        return Change(
            turbine=self.history.turbines[self.turbine],
            component=farm.owners[name],
            signal=name,
            time=time,
            size=round(own.step.size, 1),
            unit=farm.signals[name].difference_unit,
            against=own.against,
            verdict=verdict,
        )


def _without_cool_spells(found: list[Found], days: Ints) -> list[Found]:
    """A part that cools and is back within the year has met a season, as when its fans run only in summer."""
    kept: list[Found] = []
    for own in sorted(found, key=lambda own: own.step.row):
        last = kept[-1] if kept and not (kept[-1].logged or own.logged) else None
        if (
            last
            and last.step.size < 0 < own.step.size
            and abs(last.step.size + own.step.size) < own.step.least
            and (days[own.step.row] - days[last.step.row]) * DAY < YEAR
        ):
            kept.pop()
        else:
            kept.append(own)
    return kept


def _slope(x: Floats, y: Floats) -> float:
    x = x - mean_present(x, 0)
    return float(x @ y / (x @ x)) if x.any() else 0.0
