"""Alarm stages, from the size, concentration and persistence of a component's anomalies.

A signal's *level* is the running mean of its residual, and its *strength* is the level divided by
its threshold. Time is counted in scored hours, so a calm week neither raises nor clears an alarm.
Arrays start with [turbines].
"""

import math

import numpy as np

from models.detector import Rule
from monitor.alerts import CRITICAL, WARNING, WATCH
from monitor.state import AlarmState, LevelState
from scada.arrays import Flags, Floats, Ints
from scada.times import DAY

LEVEL_HALF_LIFE_H = 36
# Strength, and scored hours in a row, that enter watch, warning and critical.
ENTER = np.array([[0.75], [1.0], [2.0]])
PERSIST_H = np.array([[24], [48], [12]])
# With a further signal over its own threshold there is less doubt, and critical comes sooner.
ENTER_CONFIRMED = np.array([[0.75], [1.0], [1.6]])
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
_STAGES = np.array([[WATCH], [WARNING], [CRITICAL]])


def deviations_for(false_alarms_per_year: float, components: int) -> float:
    """How many standard deviations a healthy level crosses that often, by Rice's formula for upcrossings.

    >>> round(deviations_for(0.5, 7), 2)
    3.2
    """
    return math.sqrt(2 * max(0.5, math.log(_TRIES_PER_YEAR * components / false_alarms_per_year)))


def follow(
    state: LevelState, time: Ints, scoring: Flags, scored: Flags, residual: Floats, anomaly: Flags, threshold: Floats
) -> None:
    """Take one hour of the turbines in `scoring`. The level of a signal that is not scored stays as it is."""
    most = _MAX_STRENGTH * threshold
    state.level += np.where(scored, _WEIGHT * (np.minimum(np.maximum(residual, -most), most) - state.level), 0.0)
    state.concentration += scored * _WEIGHT * (anomaly - state.concentration)
    since = np.where(state.warm_since > 0, state.warm_since, time[:, None]) * (state.level > WARM * threshold)
    np.copyto(state.warm_since, since, where=scoring[:, None])


def forget(state: LevelState, signals: Flags) -> None:
    state.level[signals] = state.concentration[signals] = state.warm_since[signals] = 0
    state.exceeded *= ~signals[:, None]


def confirming(strength: Floats, warm_since: Ints, lead: Ints, least: float = 1.0) -> Flags:
    """[rows, signals]: further signals that are over their thresholds, and began to warm about when `lead` did."""
    rows = np.arange(len(lead))
    together = (strength >= least) & (np.abs(warm_since - warm_since[rows, lead, None]) <= TOGETHER_DAYS * DAY)
    together[rows, lead] = False
    return together


def next_stage(state: AlarmState, counted: Flags, raising: Floats, holding: Floats, confirmed: Flags) -> Ints:
    """Count one scored hour, and return the stages that the components should be in. All end in [components].

    `raising` is the greatest strength among a component's signals that were scored and are often anomalous.
    `holding` is the greatest among all: a sensor that dies during an alarm does not clear it.
    """
    qualifies = raising[:, None] >= np.where(confirmed[:, None], ENTER_CONFIRMED, ENTER)
    np.copyto(state.above_h, (state.above_h + 1) * qualifies, where=counted[:, None])
    reached = ((state.above_h >= PERSIST_H) * _STAGES).max(1)
    return settle(state, counted, reached, (holding[:, None] >= LEAVE_SHARE * ENTER).sum(1))


def stage_by_rule(state: LevelState, rule: Rule, scored: Flags, indicator: Floats) -> Ints:
    """Count one scored hour, and return the stage that a paper's own rule gives each signal."""
    bits = (state.exceeded << 1 | (indicator[:, None] > rule.thresholds)) & (2**rule.of - 1)
    np.copyto(state.exceeded, bits, where=scored[:, None])
    return ((np.bitwise_count(state.exceeded) >= rule.needed) * _STAGES[1:]).max(1)


def settle(state: AlarmState, counted: Flags, reached: Ints, held: Ints) -> Ints:
    """A stage rises to `reached` at once, and falls to `held` after `LEAVE_H` hours below it."""
    rising = counted & (reached > state.stage)
    below_h = (state.below_h + 1) * (~rising & (held < state.stage))
    falling = counted & (below_h >= LEAVE_H)
    np.copyto(state.below_h, below_h * ~falling, where=counted)
    return np.where(rising, reached, np.where(falling, held, state.stage))
