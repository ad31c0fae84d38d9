"""A signal's own normal, learned again after a repair and for a turbine that training never saw.

Arrays are [turbines, signals].
"""

from dataclasses import dataclass

import numpy as np

from models.calibration import Residuals
from monitor.normal.line_fit import fit_line, line_sums
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats, Ints

# Scored hours: about three weeks, which usually bring both light and heavy load.
LEARNING_H = 336
# Before this many the baseline is a guess, and the signal is not scored.
UNSCORED_H = 24
SLOPE_DOUBT = 30.0
_MAX_LOAD_DEVIATIONS = 3.0


@dataclass
class BaselineState(Arrays):
    line: Floats = per_signal(2)  # offset and slope
    learning: Floats = per_signal(5)  # `line_sums` of the line being learned
    hours_left: Ints = per_signal(dtype=np.int64)
    renewed: Flags = per_signal(dtype=np.bool_)  # learned live, or being learned
    # For a part that was hot until its repair: the line before, and the offset above which the heat is still there.
    former: Floats = per_signal(2, dtype=np.float32)
    uncured_above: Floats = per_signal(dtype=np.float32, blank=np.inf)

    @property
    def cure_unproven(self) -> Flags:
        return (self.hours_left > 0) & (self.uncured_above < np.inf)

    @property
    def offset(self) -> Floats:
        return self.line[:, 0]

    @property
    def slope(self) -> Floats:
        return self.line[:, 1]


def load_of(expected: Floats, residuals: Residuals) -> Floats:
    """The standardised expected value, along which a baseline slopes: a poor cooler shows most at full load."""
    load = (expected - residuals.centre) / residuals.spread
    return np.minimum(np.maximum(load, -_MAX_LOAD_DEVIATIONS), _MAX_LOAD_DEVIATIONS)


def adjusted(state: BaselineState, residuals: Residuals, expected: Floats) -> Floats:
    return expected + state.offset + state.slope * load_of(expected, residuals)


def start(state: BaselineState, residuals: Residuals, trained_as: int) -> None:
    state.line[:] = residuals.baseline[trained_as]
    restart(state, residuals, ~residuals.settled[None, trained_as])


def doubt_cure(state: BaselineState, *, signals: Flags, hot: Flags, heat: Floats) -> None:
    """Before a repair's `restart`: the `hot` ones of the `signals` keep their normal unless their `heat` halves."""
    afresh = signals & ~state.cure_unproven
    np.copyto(state.former, state.line, where=afresh[:, None], casting="same_kind")
    uncured_above = np.where(hot & ~is_guess(state), state.offset + np.maximum(heat, 0) / 2, np.inf)
    np.copyto(state.uncured_above, uncured_above, where=afresh, casting="same_kind")


def restart(state: BaselineState, residuals: Residuals, signals: Flags) -> None:
    if not residuals.published[0]:
        np.copyto(state.learning, 0, where=signals[:, None])
        state.hours_left[signals] = LEARNING_H


def is_guess(state: BaselineState) -> Flags:
    return (state.hours_left > LEARNING_H - UNSCORED_H) & ~state.cure_unproven


def learn(state: BaselineState, residuals: Residuals, *, expected: Floats, residual: Floats, ceiling: Floats) -> None:
    """Take one hour's unadjusted expected values and residuals (NaN where there is none).

    A logbook entry is not always a cure, and a part that still runs far too hot must not become the new normal. So the
    offset stays under `ceiling`, and a part that is about as hot as it was keeps its former line.
    """
    counted = (state.hours_left > 0) & ~np.isnan(residual)
    state.learning += line_sums(x=load_of(expected, residuals), y=residual, counted=counted)
    state.hours_left -= counted
    state.renewed |= counted
    offset, slope = fit_line(state.learning, SLOPE_DOUBT)
    np.copyto(state.offset, np.minimum(offset, ceiling), where=counted)
    np.copyto(state.slope, slope, where=counted)
    early = (state.hours_left > LEARNING_H - UNSCORED_H) & state.cure_unproven
    np.copyto(state.line, state.former, where=(counted & (early | (offset > state.uncured_above)))[:, None])
