"""Finds faults that the logbook does not mention, so that they are not learned as normal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from monitor.normal.tolerance import WANDER_HALF_LIFE_H
from scada.arrays import MAD_TO_SD, Floats, quantile_present
from scada.events import repaired
from scada.times import day_in_words
from training.history import FOLDS, History
from training.methods.autoencoder import fit_autoencoder
from training.methods.method import Options
from training.methods.recipe import Recipe, Schedule
from training.residuals import degrees, held_out_expected, observe, running_mean

_SCOUT = Recipe(schedule=Schedule(epochs=8, rate_decay=0.7))
# An episode must reach this many robust standard deviations, and degrees, for this many scored hours.
_DEVIATIONS, _DEGREES, _HOURS = 5.0, 4.0, 96
# It then extends both ways for as long as the level is above this share of that.
_EDGE = 0.3


def screen(history: History, options: Options) -> tuple[History, list[str]]:
    """The history without components' long warm episodes, as a small ensemble finds them. Also returns warnings."""
    farm = history.farm
    scout = fit_autoencoder(history, replace(options, members=FOLDS, recipe=_SCOUT, epochs=None), lambda *_: None)
    expected = held_out_expected(history, scout, observe(history, scout.detector), history.steady)
    residual = _centred(history, history.hours.values - expected)
    level = running_mean(history, residual, WANDER_HALF_LIFE_H, WANDER_HALF_LIFE_H)
    limit = np.fmax(_DEVIATIONS * MAD_TO_SD * quantile_present(np.abs(level), 0.5), _DEGREES * degrees(history))

    suspect, warnings = np.zeros(level.shape, dtype=bool), []
    for turbine, rows in history.by_turbine():
        time = history.hours.time[rows]
        for component, signals in farm.components.items():
            for first, last in _episodes(np.fmax.reduce(level[rows][:, signals] / limit[signals], axis=1)):
                suspect[rows][first : last + 1, signals] = True
                warnings.append(
                    f"{history.turbines[turbine]}'s {component} ran warm from {day_in_words(time[first])} to "
                    f"{day_in_words(time[last])} with no logbook entry. Those readings were left out."
                )
    return history.without(suspect), warnings


def _centred(history: History, residual: Floats) -> Floats:
    """Less each part's own median: a part that was fitted later has a normal of its own."""
    part = np.zeros(residual.shape, dtype=np.int64)
    for turbine, rows in history.by_turbine():
        for event in history.notes.about(history.turbines[turbine]).events:
            if event.kind == "repair":
                part[rows] += (history.hours.time[rows, None] > event.over) & repaired(event.component, history.farm)
    medians = [
        pd.Series(own).groupby([history.turbine, parts]).transform("median")
        for own, parts in zip(residual.T, part.T, strict=True)
    ]
    return residual - np.column_stack(medians)


def _episodes(strength: Floats) -> list[tuple[int, int]]:
    """The first and last row of each."""
    rows = np.flatnonzero(~np.isnan(strength))
    stretches = np.split(rows, np.flatnonzero(np.diff(strength[rows] > _EDGE)) + 1)
    return [(int(own[0]), int(own[-1])) for own in stretches if (strength[own] > 1).sum() >= _HOURS]
