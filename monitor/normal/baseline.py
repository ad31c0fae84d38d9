"""A signal's own normal, learned again after a repair and for a turbine that training never saw."""

from math import inf

import numpy as np

from models.calibration import Residuals
from monitor.base.arithmetic import within
from monitor.base.compiling import compiled
from monitor.base.records import Record, Single, Table, Whole
from monitor.normal.line_fit import LineSums, add_point, fit_line
from monitor.normal.tolerance import Normal
from scada.arrays import Flags

# Scored hours: about three weeks, which usually bring both light and heavy load.
LEARNING_H = 336
# Before this many the baseline is a guess, and the signal is not scored.
UNSCORED_H = 24
SLOPE_DOUBT = 30.0
MAX_LOAD_DEVIATIONS = 3.0


class Baseline(Record):
    """A line that is added to what the model expects of one signal."""

    offset: float
    slope: float
    learning: LineSums
    hours_left: Whole
    renewed: bool  # learned live, or being learned
    # For a part that was hot until its repair: the line before, and the offset above which the heat is still there.
    former_offset: Single
    former_slope: Single
    uncured_above: Single = inf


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
    return expected + baseline.offset + baseline.slope * _load_of(expected, normal)


@compiled
def learn(baseline: Baseline, normal: Normal, expected: float, residual: float) -> None:
    """Take one hour's unadjusted expected value and residual.

    A logbook entry is not always a cure, and a part that still runs far too hot must not become the new normal. So the
    offset stays under a ceiling, and a part that is about as hot as it was keeps its former line.
    """
    add_point(baseline.learning, _load_of(expected, normal), residual)
    baseline.hours_left -= 1
    baseline.renewed = True
    offset, slope = fit_line(baseline.learning, SLOPE_DOUBT)
    too_early = baseline.hours_left > LEARNING_H - UNSCORED_H and is_cure_unproven(baseline)
    if too_early or offset > baseline.uncured_above:
        baseline.offset = baseline.former_offset
        baseline.slope = baseline.former_slope
    else:
        baseline.offset = min(offset, normal.ceiling)
        baseline.slope = slope


@compiled
def _load_of(expected: float, normal: Normal) -> float:
    """The standardised expected value, along which a baseline slopes: a poor cooler shows most at full load."""
    return within((expected - normal.centre) / normal.spread, -MAX_LOAD_DEVIATIONS, MAX_LOAD_DEVIATIONS)


def start(baselines: Table[Baseline], residuals: Residuals, trained_as: int) -> None:
    baselines["offset"], baselines["slope"] = residuals.baseline[trained_as]
    restart(baselines, residuals, ~residuals.settled[trained_as])


def doubt_cure(baseline: Baseline, *, hot: bool, heat: float) -> None:
    """Before a repair's `restart`: a signal that is `hot` keeps its normal unless its `heat` halves."""
    if not is_cure_unproven(baseline):
        baseline.former_offset = baseline.offset
        baseline.former_slope = baseline.slope
        baseline.uncured_above = baseline.offset + max(heat, 0) / 2 if hot and not is_guess(baseline) else inf


def restart(baselines: Table[Baseline], residuals: Residuals, signals: Flags) -> None:
    if not residuals.published[0]:
        baselines["learning"][signals] = np.zeros((), baselines["learning"].dtype)
        baselines["hours_left"][signals] = LEARNING_H
