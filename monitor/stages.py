"""Alarm stages, from the size, concentration and persistence of a component's anomalies.

A signal's *level* is the running mean of its residual, and its *strength* is the level divided by
its threshold. Time is counted in scored hours, so a calm week neither raises nor clears an alarm.
"""

import math

import numpy as np

from monitor.alerts import CRITICAL
from monitor.state import ComponentState, LevelState
from scada.arrays import Flags, Floats

LEVEL_HALF_LIFE_H = 36
# Strength, and scored hours in a row, that enter watch, warning and critical.
ENTER = (0.75, 1.0, 2.0)
PERSIST_H = (24, 48, 12)
# With a further signal over its own threshold there is less doubt, and critical comes sooner.
ENTER_CONFIRMED = (0.75, 1.0, 1.6)
TOGETHER_DAYS = 30
MIN_CONCENTRATION = 0.4
# A stage is left only well below where it is entered, and after days of that.
LEAVE_SHARE = 0.6
LEAVE_H = 72
WARM = 0.4
# One wild hour counts as at most this many thresholds.
_MAX_STRENGTH = 5.0
# A healthy level forgets its past in about a month, so it has about twelve tries a year at a threshold.
_TRIES_PER_YEAR = 12
_WEIGHT = 1 - 0.5 ** (1 / LEVEL_HALF_LIFE_H)


def deviations_for(false_alarms_per_year: float, components: int) -> float:
    """How many standard deviations a healthy level crosses that often, by Rice's formula for upcrossings.

    >>> round(deviations_for(0.5, 7), 2)
    3.2
    """
    return math.sqrt(2 * max(0.5, math.log(_TRIES_PER_YEAR * components / false_alarms_per_year)))


def follow(state: LevelState, time: int, scored: Flags, residual: Floats, anomaly: Flags, threshold: Floats) -> None:
    """Take one hour. The level of a signal that is not scored stays as it is."""
    most = _MAX_STRENGTH * threshold
    state.level += np.where(scored, _WEIGHT * (np.minimum(np.maximum(residual, -most), most) - state.level), 0.0)
    state.concentration += scored * _WEIGHT * (anomaly - state.concentration)
    state.warm_since = np.where(state.warm_since > 0, state.warm_since, time) * (state.level > WARM * threshold)


def forget(state: LevelState, signals: Flags) -> None:
    state.level[signals] = state.concentration[signals] = state.warm_since[signals] = 0


def next_stage(state: ComponentState, raising: float, holding: float, confirmed: bool) -> int:
    """Count one scored hour, and return the stage that the component should be in.

    `raising` is the greatest strength among its signals that were scored and are often anomalous.
    `holding` is the greatest among all: a sensor that dies during an alarm does not clear it.
    """
    enter = ENTER_CONFIRMED if confirmed else ENTER
    state.above_h = tuple(h + 1 if raising >= least else 0 for h, least in zip(state.above_h, enter, strict=True))
    for stage in range(CRITICAL, state.stage, -1):
        if state.above_h[stage - 1] >= PERSIST_H[stage - 1]:
            state.below_h = 0
            return stage
    held = sum(1 for least in ENTER if holding >= LEAVE_SHARE * least)
    state.below_h = state.below_h + 1 if held < state.stage else 0
    if state.below_h < LEAVE_H:
        return state.stage
    state.below_h = 0
    return held
