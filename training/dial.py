"""Calibrates the false-alarm dial: how strict each rule must be, on this farm, to keep to its share of a budget."""

import numpy as np

from models.bundle import Model
from monitor.alarms.dial import BUDGETS, usual_strictness
from scada.arrays import Floats
from training.history import History
from training.replay import held_out_stretches, warnings_a_year

_ASKED = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0])
_TRIED = np.array([0.4, 0.52, 0.64, 0.76, 0.88, 1.0, 1.15, 1.4])
# What was measured counts as much as the usual strictness once the held-out time should hold this many false alarms.
_HALF_CREDIBLE = 2.0
# Held-out time has faults that nobody logged, and they must not buy thresholds that hide the next one.
_MOST_CHANGE = 0.25


def calibrate_dial(model: Model, history: History, expected: Floats, seed: int) -> dict[str, Floats]:
    """`Calibration.dial`. `expected` [rows, signals] is held out, and NaN outside the healthy steady hours."""
    held_out = held_out_stretches(model, history, expected, seed)
    usual = np.array([usual_strictness(rate) for rate in _ASKED])
    alone = warnings_a_year(model, held_out, dict.fromkeys(BUDGETS, _TRIED), [[name] for name in BUDGETS])
    strictness = {}
    for (name, budget), rates in zip(BUDGETS.items(), alone, strict=True):
        measured = strictness_at(budget * _ASKED, rates)
        alarms = budget * _ASKED * held_out.distinct_years
        change = alarms / (alarms + _HALF_CREDIBLE) * np.clip(measured / usual - 1, -_MOST_CHANGE, _MOST_CHANGE)
        strictness[name] = np.minimum.accumulate(usual * (1 + change))
    [met] = warnings_a_year(model, held_out, strictness, [list(BUDGETS)])
    return {"asked": _ASKED, "met": met, **strictness}


def strictness_at(wanted: Floats, rates: Floats) -> Floats:
    """The least strictness from which on a rule stays under each `wanted` rate. `rates` are those at `_TRIED`.

    >>> strictness_at(np.array([0.1, 3.0, 99.0]), np.array([9.0, 4.0, 2.0, 0.0, 1.0, 0.0, 0.0, 0.0])).round(2).tolist()
    [0.99, 0.58, 0.4]
    """
    # An alarm that never ends is entered once, so a lower threshold can count fewer.
    falling = np.maximum.accumulate(rates[::-1])
    return np.interp(wanted, falling, _TRIED[::-1])
