"""Calibrates the bank: each cell's spread, and how strict all must be together to keep to a budget of false alarms."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from models.bundle import Model
from monitor.alarms.bank.cells import ROWS
from monitor.alarms.bank.thresholds import bank_of
from monitor.alarms.dial import usual_strictness
from monitor.alarms.numbers import CREDIBLE_ALARMS, MOST_STRICTER, SPREADS
from scada.arrays import Floats, each, ratio
from training.history import History
from training.replay import HeldOut, held_out_hours, replay
from training.residuals import pooled

_ASKED = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0])
TRIED = np.geomspace(0.2, 1.6, 64)


def with_bank(model: Model, history: History, expected: Floats) -> Model:
    """`expected` [rows, signals] is held out, and NaN outside the healthy steady hours."""
    held_out = held_out_hours(model, history, expected)
    calibration = replace(model.calibration, cells=_spreads(model, held_out))
    counts = replay(bank_of(model.farm, calibration), held_out, TRIED).warnings
    calibration = replace(calibration, dial=dial_from(counts / held_out.years, held_out.years))
    training = structs.replace(model.training, held_out_years=round(held_out.years, 2))
    return replace(model, calibration=calibration, training=training)


def dial_from(rates: Floats, years: float) -> dict[str, Floats]:
    """`Calibration.dial`, from the warnings a year that held-out time of that many years has at each of `TRIED`.

    A few turbine-years cannot show a rare rate. Their warnings count in part, and make the thresholds stricter. Their
    quiet proves nothing, so thresholds are lowered only where the rate could have been shown.
    """
    usual = each(usual_strictness, _ASKED)
    measured = np.minimum(strictness_at(_ASKED, rates), MOST_STRICTER * usual)
    credible = np.minimum(_ASKED * years / CREDIBLE_ALARMS, 1)
    credible = np.where(measured < usual, credible == 1, credible)
    strictness = np.minimum.accumulate(usual + credible * (measured - usual))
    return {"asked": _ASKED, "met": np.interp(strictness, TRIED, rates), "strictness": strictness}


def met_when_held_out(model: Model) -> dict[float, float | None]:
    """By the rate asked for. None where the held-out time is too short to show such a rate."""
    dial = model.calibration.dial
    if "strictness" not in dial:
        return {}
    pairs = zip(dial["asked"].tolist(), dial["met"].round(2).tolist(), strict=True)
    years = model.training.held_out_years
    return {asked: met if max(asked, met) * years >= CREDIBLE_ALARMS else None for asked, met in pairs}


def strictness_at(wanted: Floats, rates: Floats) -> Floats:
    """The least strictness from which on the warnings stay under each `wanted` rate. `rates` are those at `TRIED`.

    >>> rates = np.where(TRIED < 0.5, 9.0, np.where(abs(TRIED - 0.9) < 0.1, 1.0, 0.0))
    >>> strictness_at(np.array([0.1, 3.0, 99.0]), rates).round(1).tolist()
    [1.0, 0.5, 0.2]
    """
    # An alarm that never ends is entered once, so a lower threshold can count fewer.
    falling = np.maximum.accumulate(rates[::-1])
    return np.interp(wanted, falling, TRIED[::-1])


def _spreads(model: Model, held_out: HeldOut) -> dict[str, Floats]:
    """`Calibration.cells`. A cell that has taken too few hours to forget its start keeps the estimate that it had."""
    bank = bank_of(model.farm, model.calibration)
    sums = replay(bank, held_out, np.empty(0)).sums
    estimated = np.array([bank.thresholds["scatter"], bank.thresholds["joint_scatter"]]) / SPREADS
    cells = {}
    for position, row in enumerate(ROWS):
        own = sums[..., position]
        hours = own["hours"].astype(float)
        measured = np.array([pooled(np.sqrt(ratio(own[name], hours)), hours) for name in ("squares", "joint_squares")])
        mean_hours = np.nan_to_num(ratio(hours.sum(0), (hours > 0).sum(0)))
        credible = mean_hours / (mean_hours + row.half_life_h)
        cells[row.name] = credible * measured + (1 - credible) * estimated[..., position]
    return cells
