"""How the residuals of a component's signals go together from day to day."""

import numpy as np

from models.calibration import Siblings
from scada.arrays import Floats, mean_present
from scada.farm import Farm

# Each sensor also ages on its own, by about this many degrees. Allowing for it keeps any one sibling's weight small.
_OWN_AGEING = 0.3
_FEWEST_DAYS = 14
_ROUNDS = 20


def calibrate_siblings(farm: Farm, daily: Floats, degree: Floats) -> Siblings:
    """`daily` [turbines, days, signals] holds mean residuals. A signal with too few days is nobody's sibling."""
    centred = (daily - mean_present(daily, 1)[:, None]).reshape(-1, len(degree)) / degree
    present = ~np.isnan(centred)
    precision = np.eye(len(degree))
    for component in farm.components.values():
        signals = sorted(component, key=lambda signal: -present[:, signal].sum())
        while len(signals) > 1 and present[:, signals].all(1).sum() < _FEWEST_DAYS:
            signals.pop()
        if len(signals) > 1:
            precision[np.ix_(signals, signals)] = _precision(centred[present[:, signals].all(1)][:, signals])
    return Siblings(precision / np.outer(degree, degree))


def _precision(days: Floats) -> Floats:
    """[days, signals]. A day that lies far out counts for less, so that one odd part does not speak for the farm."""
    count = days.shape[1]
    ageing = _OWN_AGEING**2 * np.eye(count)
    weights = np.ones(len(days))
    for _ in range(_ROUNDS):
        precision = np.linalg.inv((weights * days.T) @ days / weights.sum() + ageing)
        weights = 1 / np.maximum(((days @ precision) * days).sum(1) / count, 1) ** 2
    return precision
