"""Long warm episodes that the logbook does not mention."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from monitor.normal.tolerance import WANDER_HALF_LIFE_H
from scada.arrays import MAD_TO_SD, Floats, Ints, positions, quantile_present
from training.history import History
from training.residuals import degrees, running_mean

# An episode must reach this many robust standard deviations, and degrees, for this many scored hours.
_DEVIATIONS, _DEGREES, _HOURS = 5.0, 4.0, 96
# It then extends both ways for as long as the level is above this share of that.
_EDGE = 0.3


class Episode(NamedTuple):
    turbine: int
    component: str
    rows: slice
    passing: bool  # the same part ran cooler both before and after it


def find_episodes(history: History, residual: Floats) -> tuple[list[Episode], Floats]:
    """`residual` [rows, signals] is held out. Also returns how far a healthy one wanders [signals]."""
    part = _parts(history)
    level = running_mean(history, _centred(history, residual, part), WANDER_HALF_LIFE_H, WANDER_HALF_LIFE_H)
    wander = MAD_TO_SD * quantile_present(np.abs(level), 0.5)
    limit = np.fmax(_DEVIATIONS * wander, _DEGREES * degrees(history))
    episodes = []
    for turbine, rows in history.by_turbine():
        for component, signals in history.farm.components.items():
            strength = np.fmax.reduce(level[rows][:, signals] / limit[signals], axis=1)
            scored = np.flatnonzero(~np.isnan(strength))
            for own in np.split(scored, np.flatnonzero(np.diff(strength[scored] > _EDGE)) + 1):
                if (strength[own] > 1).sum() >= _HOURS:
                    span = slice(rows.start + own[0], rows.start + own[-1] + 1)
                    parts = part[rows, signals[0]]
                    of_part = scored[parts[scored] == parts[own[0]]]
                    episodes.append(Episode(turbine, component, span, of_part[0] < own[0] and own[-1] < of_part[-1]))
    return episodes, wander


def _parts(history: History) -> Ints:
    """[rows, signals]: how often the normal was renewed until then."""
    part = np.zeros(history.missing.shape, dtype=np.int64)
    for turbine, rows in history.by_turbine():
        for signal in positions(history.farm.monitored):
            for event in history.renewals(turbine, signal):
                part[rows, signal] += history.hours.time[rows] > event.over
    return part


def _centred(history: History, residual: Floats, part: Ints) -> Floats:
    """Less each part's own median: a part that was fitted later has a normal of its own."""
    medians = [
        pd.Series(own).groupby([history.turbine, parts]).transform("median")
        for own, parts in zip(residual.T, part.T, strict=True)
    ]
    return residual - np.column_stack(medians)
