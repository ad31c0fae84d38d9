"""A signal given its *siblings*, the other signals of its component.

The model hides all monitored signals, so what a component's signals share stays in each one's residual as noise. A
linear fit on the siblings' residuals takes that out. All such fits, for any siblings that are left, follow from the
inverse of the residuals' covariance, the `precision` [signals, signals]. It is zero between components.
"""

from math import isnan, nan, sqrt

import numpy as np

from models.calibration import Calibration
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Table
from scada.arrays import Floats


def precision_of(calibration: Calibration) -> Floats:
    """A model of an earlier release has not measured it, and its signals have no siblings."""
    if calibration.siblings is None:
        return np.eye(len(calibration.residuals.degree))
    return np.array(calibration.siblings.precision, order="C")


@compiled
def given_siblings(residuals: Floats, precision: Floats, meanings: Table[Meaning]) -> Floats:
    """[2, signals]: each residual above what its siblings imply, and the variance that absent ones add to that.

    Both are NaN for a signal that has no residual, or no sibling with one.
    """
    given = np.full((2, len(residuals)), nan)
    left = precision
    for absent in range(len(residuals)):
        if meanings[absent].monitored and isnan(residuals[absent]):
            left = precision.copy() if left is precision else left
            _leave_out(left, absent, meanings[absent])
    for signal in range(len(residuals)):
        apart = 0.0
        witnesses = 0
        for sibling in range(meanings[signal].first, meanings[signal].end):
            if left[signal, sibling] != 0 and not isnan(residuals[sibling]):
                apart += left[signal, sibling] * residuals[sibling]
                witnesses += sibling != signal
        if witnesses and not isnan(residuals[signal]):
            given[0, signal] = apart / left[signal, signal]
            given[1, signal] = max(1 / left[signal, signal] - 1 / precision[signal, signal], 0.0)
    return given


@compiled
def from_cooling(apart: Floats, signal: int, precision: Floats, meaning: Meaning) -> float:
    """How much of what a signal stands `apart` [signals] from its siblings only mirrors one of them that has cooled.

    The sibling that stands furthest out, in standard deviations, is the likeliest to have changed. Between two near
    twins that is the one whose own residual is the larger.
    """
    furthest = apart[signal] * sqrt(precision[signal, signal])
    mirrored = 0.0
    for sibling in range(meaning.first, meaning.end):
        cool = -apart[sibling] * sqrt(precision[sibling, sibling])
        if sibling != signal and cool > furthest > 0:
            mirrored += max(precision[signal, sibling] / precision[signal, signal] * apart[sibling], 0.0)
    return mirrored


@compiled
def _leave_out(precision: Floats, absent: int, meaning: Meaning) -> None:
    """Turns it into the precision of the component's other signals alone, which is its Schur complement."""
    for one in range(meaning.first, meaning.end):
        for other in range(meaning.first, meaning.end):
            if absent not in (one, other):
                precision[one, other] -= precision[one, absent] * precision[absent, other] / precision[absent, absent]
    for other in range(meaning.first, meaning.end):
        if other != absent:
            precision[absent, other] = precision[other, absent] = 0.0
