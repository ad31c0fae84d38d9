"""Finds the days on which a component changed for good, in each signal's own, neighbour and sibling view."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from monitor.alarms.numbers import HOLD, MARGIN_DEGREES, WEEKS_H
from monitor.base.meanings import meanings_of
from monitor.normal.siblings import given_siblings
from monitor.output.alerts import Against
from scada.arrays import Floats, mean_present
from scada.times import DAY, YEAR
from training.history import History
from training.residuals import degrees
from training.siblings import calibrate_siblings
from training.vetting.steps import LASTING_DAYS, Step, find_steps, left_over, measure_steps

# In degrees: the margin of the slowest cells. A smaller change could raise no alarm.
_MARGIN = MARGIN_DEGREES / sqrt(2 * WEEKS_H)
_OF_LOAD = 2  # the first columns of the causes


class Found(NamedTuple):
    """One signal's step."""

    signal: int
    step: Step
    against: Against
    logged: bool = False  # it lies at a logged repair
    level: float = 0.0  # of the state that it begins, above the first state, at equal load but in its own season


@dataclass(frozen=True)
class Views:
    """Arrays are [turbines, days, signals] unless marked."""

    history: History
    own: Floats  # each day's mean residual
    causes: Floats  # [turbines, days, signals, columns]: load and season
    weather: Floats  # what the other turbines have of the day's residual, beyond their own causes and steps
    precision: Floats  # [signals, signals]
    degree: Floats  # [signals]

    def changes(self, turbine: int, signals: list[int]) -> list[Found]:
        """Of one component. Each signal has a step at each logged repair, however small."""
        known = _logged_rows(self.history, self.own, turbine, signals)
        apart = self._given_siblings(turbine) if len(signals) > 1 else None
        leads: list[Found] = []
        for found in sorted(self._candidates(turbine, signals, known, apart), key=lambda own: -own.step.strength):
            if all(abs(found.step.row - lead.step.row) >= LASTING_DAYS for lead in leads):
                leads.append(found)
        by_row = {lead.step.row: lead for lead in leads}

        changes = []
        for signal in signals:
            own = []
            series, causes = self.own[turbine, :, signal], self._with_weather(turbine, signal)
            for step in measure_steps(series, causes, [*known, *by_row], _MARGIN * self.degree[signal]):
                lead = by_row.get(step.row)
                if lead and lead.signal == signal:
                    own.append(lead)
                elif not lead or step.strength >= HOLD:  # once the day is known, less evidence will do
                    own.append(Found(signal, step, "past", logged=not lead))
            changes += self._plain_to_see(turbine, signal, own)
        return changes

    def _plain_to_see(self, turbine: int, signal: int, found: list[Found]) -> list[Found]:
        """A step and a season can be fitted so that they cancel. So a step counts only as far as it shows without."""
        margin = _MARGIN * self.degree[signal]
        rows = [own.step.row for own in found]
        by_load = self.causes[turbine, :, signal, :_OF_LOAD]
        plain = measure_steps(self.own[turbine, :, signal], by_load, rows, margin)
        sizes = [float(np.median([0, own.step.size, step.size])) for own, step in zip(found, plain, strict=True)]
        shown = [own for own, size in zip(found, sizes, strict=True) if own.logged or abs(size) >= margin]
        if len(shown) < len(found):
            return self._plain_to_see(turbine, signal, shown)
        levels = np.cumsum([step.size for step in plain]).tolist()
        return [
            own._replace(step=own.step._replace(size=size), level=level)
            for own, size, level in zip(found, sizes, levels, strict=True)
        ]

    def _candidates(self, turbine: int, signals: list[int], known: list[int], apart: Floats | None) -> Iterator[Found]:
        for signal in signals:
            own, causes = self.own[turbine, :, signal], self.causes[turbine, :, signal]
            views: dict[Against, tuple[Floats, Floats]] = {"past": (own, causes)}
            if self.weather[turbine, :, signal].any():
                views["neighbours"] = own, self._with_weather(turbine, signal)
            if apart is not None:
                views["siblings"] = apart[:, signal], causes
            for against, (series, own_causes) in views.items():
                for step in find_steps(series, own_causes, known, _MARGIN * self.degree[signal]):
                    mirrors = apart is not None and against == "siblings"
                    if step.row not in known and not (mirrors and self._blamed(turbine, signals, step.row) != signal):
                        yield Found(signal, step, against)

    def _blamed(self, turbine: int, signals: list[int], row: int) -> int:
        """When one signal steps, its siblings seem to step the other way. It is the one that stands furthest out."""
        apart = self._given_siblings(turbine)
        rows = [row, *_logged_rows(self.history, self.own, turbine, signals)]

        def deviations(signal: int) -> float:
            steps = measure_steps(
                apart[:, signal], self.causes[turbine, :, signal], rows, _MARGIN * self.degree[signal]
            )
            return next(abs(step.size) for step in steps if step.row == row) * sqrt(self.precision[signal, signal])

        return max(signals, key=deviations)

    def _with_weather(self, turbine: int, signal: int) -> Floats:
        return np.column_stack([self.causes[turbine, :, signal], self.weather[turbine, :, signal]])

    def _given_siblings(self, turbine: int) -> Floats:
        """[days, signals], on the days that have every sibling that the turbine has at all."""
        own = self.own[turbine]
        present = ~np.isnan(own).all(0)
        # The view is linear, so its weights follow from what it makes of one degree on each signal in turn.
        meanings = meanings_of(self.history.farm)
        units = np.where(present, np.eye(len(present)), np.nan)[present]
        weights = np.array([given_siblings(unit, self.precision, meanings)[0] for unit in units]).reshape(units.shape)
        lacking = np.isnan(own[:, present]) @ (weights != 0)
        return np.where(lacking, np.nan, np.nan_to_num(own[:, present]) @ weights)


def views_of(history: History, residual: Floats, expected: Floats) -> Views:
    """Both are [rows, signals], and `residual` is NaN outside the hours to go by."""
    farm, degree = history.farm, degrees(history)
    own = history.daily(residual)
    load = history.daily(np.where(np.isnan(residual), np.nan, expected))
    load -= mean_present(load, 1)[:, None]
    ambient = history.daily(history.hours.values[:, farm.with_role("ambient_temperature")[:1]])
    ambient -= mean_present(ambient, 1)[:, None]
    year = 2 * np.pi * history.days[:, None] * DAY / YEAR
    columns = [load, load * load, np.cos(year), np.sin(year), *([ambient] if ambient.size else [])]
    causes = np.nan_to_num(np.stack(np.broadcast_arrays(*columns), -1))

    left = np.full(own.shape, np.nan)
    for turbine, signal in np.argwhere(~np.isnan(own).all(1)).tolist():
        series, own_causes = own[turbine, :, signal], causes[turbine, :, signal]
        steps = find_steps(series, own_causes, _logged_rows(history, own, turbine, [signal]), _MARGIN * degree[signal])
        left[turbine, :, signal] = left_over(series, own_causes, [step.row for step in steps])
    weather = np.nan_to_num([_median(np.delete(left, turbine, 0)) for turbine in range(len(left))])
    # From one day to the next, a lasting change hardly counts.
    precision = calibrate_siblings(farm, np.diff(own, axis=1) / sqrt(2), degree).precision
    return Views(history, own, causes, weather, precision, degree)


def _median(days: Floats) -> Floats:
    """[turbines, days, signals] -> [days, signals]"""
    ordered = np.sort(np.concatenate([days, np.full((1, *days.shape[1:]), np.nan)]), 0)
    count = (~np.isnan(ordered)).sum(0, keepdims=True)
    return (np.take_along_axis(ordered, (count - 1) // 2, 0) + np.take_along_axis(ordered, count // 2, 0))[0] / 2


def _logged_rows(history: History, daily: Floats, turbine: int, signals: list[int]) -> list[int]:
    """The first day with a value after each logged repair. Repairs with no such day between them count as one."""
    rows = np.flatnonzero(~np.isnan(daily[turbine][:, signals]).all(1))
    repairs = [event.over // DAY for event in history.renewals(turbine, signals[0]) if event.kind == "repair"]
    following = np.unique(history.days[rows].searchsorted(repairs, "right"))
    return rows[following[(following > 0) & (following < len(rows))]].tolist()
