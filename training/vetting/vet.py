"""Vets a history with a small ensemble, before the real one learns from it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.bundle import Change
from scada.arrays import Floats
from scada.times import day_in_words
from training.history import FOLDS, History
from training.methods.autoencoder import fit_autoencoder
from training.methods.method import Fitted, Options
from training.methods.recipe import Recipe, Schedule
from training.peers import expected_of_any
from training.residuals import held_out_expected, observe
from training.vetting.changes import vet_changes
from training.vetting.episodes import Episode, find_episodes

_SCOUT = Recipe(schedule=Schedule(epochs=8, rate_decay=0.7))


class Vetted(NamedTuple):
    history: History
    warnings: list[str]
    changes: list[Change]


def vet(history: History, options: Options) -> Vetted:
    scout, inputs = _scout(history, options)
    held_out = held_out_expected(history, scout, inputs, history.steady)
    episodes, wander = find_episodes(history, history.hours.values - held_out)
    suspect, passing = np.zeros((2, *held_out.shape), dtype=bool)
    for episode in episodes:
        suspect[episode.rows, history.farm.components[episode.component]] = True
        passing[episode.rows, history.farm.components[episode.component]] = episode.passing

    # Hours near a failure count here: without them too few are left to tell a change from the season.
    steady = history.running_h >= history.envelope.steady_after_h[0]
    counted = steady[:, None] & history.farm.monitored & ~passing
    levelled, changes = vet_changes(history, _expected(history, scout, inputs), counted, wander)
    if changes:  # the first networks have learned a part of each change as the season, so it is measured again
        expected = _expected(history, *_scout(levelled.without(suspect), options))
        levelled, changes = vet_changes(history, expected, counted, wander)
    return Vetted(levelled.without(suspect), [_in_words(history, episode) for episode in episodes], changes)


def _scout(history: History, options: Options) -> tuple[Fitted, Floats]:
    scout = fit_autoencoder(history, replace(options, members=FOLDS, recipe=_SCOUT, epochs=None), lambda *_: None)
    return scout, observe(history, scout.detector)


def _expected(history: History, scout: Fitted, inputs: Floats) -> Floats:
    """Of any turbine. A network that is told the turbine learns a change as that turbine's way with the seasons."""
    expected = np.full(history.missing.shape, np.nan)
    producing = np.flatnonzero(history.running_h)
    expected[producing] = expected_of_any(history, scout.detector, inputs, producing)
    return expected


def _in_words(history: History, episode: Episode) -> str:
    first, last = map(day_in_words, history.hours.time[episode.rows][[0, -1]].tolist())
    return (
        f"{history.turbines[episode.turbine]}'s {episode.component} ran warm from {first} to {last} with no logbook "
        "entry. Those readings were left out."
    )
