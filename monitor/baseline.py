"""A signal's own normal, learned again after a repair and for a turbine that training never saw."""

import numpy as np

from models.calibration import Residuals
from monitor.lines import fit_line, line_sums
from monitor.state import BaselineState
from scada.arrays import Flags, Floats

# Scored hours: about three weeks, which usually bring both light and heavy load.
LEARNING_H = 336
# Before this many the baseline is a guess, and the signal is not scored.
UNSCORED_H = 24
SLOPE_DOUBT = 30.0
_MAX_LOAD_DEVIATIONS = 3.0


def load_of(expected: Floats, residuals: Residuals) -> Floats:
    """The standardised expected value, along which a baseline slopes: a poor cooler shows most at full load."""
    load = (expected - residuals.centre) / residuals.spread
    return np.minimum(np.maximum(load, -_MAX_LOAD_DEVIATIONS), _MAX_LOAD_DEVIATIONS)


def start(state: BaselineState, residuals: Residuals, turbine: int) -> None:
    state.line[:] = residuals.baseline[turbine]
    restart(state, residuals, ~residuals.settled[turbine])


def restart(state: BaselineState, residuals: Residuals, signals: Flags) -> None:
    if residuals.published[0]:
        return
    state.learning[:, signals] = 0
    state.hours_left[signals] = LEARNING_H


def is_guess(state: BaselineState) -> Flags:
    return state.hours_left > LEARNING_H - UNSCORED_H


def learn(state: BaselineState, load: Floats, residual: Floats, ceiling: Floats) -> None:
    """Take one hour's raw residuals (NaN where there is none).

    The offset stays under `ceiling`: a logbook entry is not always a cure, and a part that still runs
    far too hot must not become the new normal.
    """
    counted = (state.hours_left > 0) & ~np.isnan(residual)
    state.learning += line_sums(load, residual, counted)
    state.hours_left -= counted
    line = fit_line(state.learning, SLOPE_DOUBT)
    line[0] = np.minimum(line[0], ceiling)
    state.line[:, counted] = line[:, counted]
