"""A signal's own normal, learned again after a repair and for a turbine that training never saw."""

from math import inf, nan

import numpy as np

from models.calibration import Residuals
from monitor.base.arithmetic import within
from monitor.base.compiling import compiled
from monitor.base.records import Count, Record, Single, Table, Whole, reset
from monitor.normal.line_fit import LineSums
from monitor.normal.tolerance import Normal
from scada.arrays import Flags

# Scored hours: about three weeks, which usually bring both light and heavy load.
LEARNING_H = 336
# Before this many the baseline is a guess, and the signal is not scored.
UNSCORED_H = 24
SLOPE_DOUBT = 30.0
MAX_LOAD_DEVIATIONS = 3.0
# What a new part runs hotter than, so that its own line is refused.
EARNED, THAN_PREDECESSOR, THAN_SIBLINGS = range(3)


class Baseline(Record):
    """A line that is added to what the model expects of one signal."""

    offset: float
    slope: float
    learning: LineSums
    hours_left: Whole
    renewed: bool  # learned live, or being learned
    entered: int  # the time of the entry from which it is learned; 0 for none
    # The last line that was earned, and the time of the entry that ended it.
    former_offset: Single
    former_slope: Single
    former_until: int
    leeway: Single = inf  # heat above the former line that is not held against the part; infinite with no predecessor
    accepted: bool  # the last entry was a person's word that the heat is normal
    of_farm: Single  # the mean heat that the whole farm had in the hours learned, which is not held against it either
    hotter: Count
    uncured_above: Single = inf  # for a part that was hot until its repair: the offset above which it still is
    # What a line that was learned live needs to outlast its model.
    trained_offset: Single = nan
    trained_slope: Single = nan
    of_any_turbine: bool  # the model does not know this one
    in_alarm_by: Single  # heat of an alarm that was open when a new model had to learn the line afresh


@compiled
def is_cure_unproven(baseline: Baseline) -> bool:
    return baseline.hours_left > 0 and baseline.uncured_above < inf


@compiled
def is_uncured(baseline: Baseline) -> bool:
    """Whether a part that was hot until its repair is still held to its former line."""
    return is_cure_unproven(baseline) and np.float32(baseline.offset) == baseline.former_offset


@compiled
def is_guess(baseline: Baseline) -> bool:
    return baseline.hours_left > LEARNING_H - UNSCORED_H and not is_cure_unproven(baseline)


@compiled
def adjusted(baseline: Baseline, normal: Normal, expected: float) -> float:
    return expected + baseline.offset + baseline.slope * load_of(expected, normal)


@compiled
def load_of(expected: float, normal: Normal) -> float:
    """The standardised expected value, along which a baseline slopes: a poor cooler shows most at full load."""
    return within((expected - normal.centre) / normal.spread, -MAX_LOAD_DEVIATIONS, MAX_LOAD_DEVIATIONS)


def start(baselines: Table[Baseline], residuals: Residuals, trained_as: int) -> None:
    """As training left them. The networks expect the predecessor of a part that was too new to be settled."""
    reset(baselines, Baseline, np.full(len(baselines), True))
    baselines["offset"], baselines["slope"] = residuals.baseline[trained_as]
    if residuals.replaced is not None and residuals.accepted is not None:
        baselines["leeway"][residuals.replaced[trained_as]] = 0
        baselines["accepted"] = residuals.accepted[trained_as]
    restart(baselines, residuals, trained_as, ~residuals.settled[trained_as])


def is_unearned(baseline: Baseline) -> bool:
    """Of a replacement that is still being learned, or was found too hot."""
    return baseline.leeway < inf and not baseline.accepted and (baseline.hours_left > 0 or baseline.hotter != EARNED)


def note_repair(baseline: Baseline, time: int, *, unearned: bool, hot: bool, heat: float) -> None:
    """Before a repair's `restart`. A signal that is `hot` keeps its normal unless its `heat` halves.

    A part with any `unearned` signal is no measure for the next, so its own predecessor stays that.
    """
    if not is_cure_unproven(baseline):
        baseline.uncured_above = baseline.offset + max(heat, 0) / 2 if hot and not is_guess(baseline) else inf
        if not unearned or baseline.leeway == inf:
            baseline.leeway = inf if baseline.hours_left and not baseline.accepted else 0
            _leave_line(baseline, time)
    baseline.accepted = False
    baseline.entered = time


def note_acceptance(baseline: Baseline, time: int, *, heat: float) -> None:
    """Before the `restart` that follows a person's word. Only the `heat` that is there now may become normal."""
    baseline.leeway = inf if baseline.hours_left and baseline.leeway == inf else max(heat, 0)
    baseline.accepted = True
    baseline.entered = time
    baseline.uncured_above = inf
    _leave_line(baseline, time)


def _leave_line(baseline: Baseline, time: int) -> None:
    baseline.former_offset = baseline.offset
    baseline.former_slope = baseline.slope
    baseline.former_until = time


def restart(baselines: Table[Baseline], residuals: Residuals, trained_as: int, signals: Flags) -> None:
    if residuals.published[0]:
        return
    baselines["learning"][signals] = np.zeros((), baselines["learning"].dtype)
    baselines["hours_left"][signals] = LEARNING_H
    baselines["hotter"][signals] = EARNED
    baselines["in_alarm_by"][signals] = 0
    baselines["trained_offset"], baselines["trained_slope"] = residuals.baseline[trained_as]
    baselines["of_any_turbine"] = trained_as == len(residuals.baseline) - 1
