"""How much of each signal's held-out wander its neighbours explain."""

from collections import defaultdict

import numpy as np
import pandas as pd

from models.calibration import Neighbours, Residuals
from monitor.fleet.days import FEWEST_TURBINES, middle_of, parts_of
from monitor.normal.tolerance import AGEING, WANDER_HALF_LIFE_H
from scada.arrays import Floats, mean_present
from scada.times import DAY, HOUR
from training.history import History

# Of the ageing, which a training year cannot show, about this share of the variance is the whole farm's.
_SHARED_AGEING = 0.5
_HALF_LIFE_DAYS = WANDER_HALF_LIFE_H * HOUR / DAY


def calibrate_neighbours(history: History, residual: Floats, residuals: Residuals) -> Neighbours:
    """`residual` [rows, signals] is held out, and NaN outside the healthy steady hours."""
    own, shared = history.daily(residual), _farms_days(history, residual, residuals.degree)
    both = ~np.isnan(own - shared)
    own, shared = np.where(both, own, np.nan), np.where(both, shared, np.nan)

    slow_own, slow_shared = (np.vstack(list(_smoothed(series))) for series in (own, shared))
    ageing = _SHARED_AGEING * (AGEING * residuals.degree) ** 2
    covariance, variance = (np.nan_to_num(mean_present(slow_shared * other, 0)) for other in (slow_own, slow_shared))
    weight = np.clip((covariance + ageing) / (variance + ageing), 0, 1)

    return Neighbours(weight)


def _farms_days(history: History, residual: Floats, degree: Floats) -> Floats:
    """[days, signals]: the farm's residual, as the fleet reference has it."""
    time, days = history.hours.time, history.days
    parts = defaultdict[int, list[bytes]](list)
    for _, number, part in parts_of(turbine=history.turbine, time=time, residual=residual, load=np.zeros(len(time))):
        parts[number].append(part)
    shared = np.array([middle_of(parts[number], degree).median[0] for number in days.tolist()])
    shared[[len(parts[number]) < FEWEST_TURBINES for number in days.tolist()]] = np.nan
    return shared


def _smoothed(series: Floats) -> Floats:
    """[turbines, days, signals]: running means from zero, as the monitor's are, on the days with a value."""
    start = np.zeros((1, series.shape[2]))
    means = [
        pd.DataFrame(np.vstack([start, own])).ewm(halflife=_HALF_LIFE_DAYS, adjust=False, ignore_na=True).mean()[1:]
        for own in series
    ]
    return np.where(np.isnan(series), np.nan, np.array(means))
