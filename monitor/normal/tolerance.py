"""How far a healthy signal may lie from its expected value: in one hour, and for weeks."""

import math

import numpy as np

from models.calibration import Calibration, Neighbours, Residuals
from models.detector import Expectation
from scada.arrays import Flags, Floats, Ints, any_along, positions
from scada.farm import AlarmSettings, Farm

# Held-out blocks come from the training year. In the years after it sensors, oil and coolers age,
# by about this many degrees (one standard deviation).
AGEING = 1.0
_Z_95 = 1.96
# What a hidden signal costs was measured on the training hours, where its stand-ins were at their best.
_STAND_IN_DOUBT = 2.5
# Power and the speeds stand in for each other. Without them all, the variance is this much more than the sum of each.
_NO_STAND_IN = 2.0
_TOO_ROUGH = 1.5  # degrees
# A healthy level forgets its past in about a month, so it has about twelve tries a year at a threshold.
_TRIES_PER_YEAR = 12


def deviations_for(false_alarms_per_year: float, components: int) -> float:
    """How many standard deviations a healthy level crosses that often, by Rice's formula for upcrossings.

    >>> round(deviations_for(0.5, 7), 2)
    3.2
    """
    return math.sqrt(2 * max(0.5, math.log(_TRIES_PER_YEAR * components / false_alarms_per_year)))


def half_widths(residuals: Residuals) -> Floats:
    """[turbines, LOAD_BANDS, 2, signals]: how far the 95 % interval reaches down and up, with room for ageing."""
    return np.sqrt(residuals.interval**2 + (_Z_95 * AGEING * residuals.degree) ** 2)


def among_neighbours(calibration: Calibration) -> Neighbours:
    return calibration.neighbours or usual_neighbours(calibration.residuals)


def usual_neighbours(residuals: Residuals) -> Neighbours:
    """For a farm of which nothing was measured: a little worse than on the real ones."""
    wander = residuals.wander
    return Neighbours(weight=np.ones(wander.shape[1]), recent=0.9 * wander, lasting=0.7 * wander)


class Tolerance:
    """Arrays are [turbines, signals]. Both measures widen while a context signal is hidden."""

    def __init__(self, farm: Farm, residuals: Residuals) -> None:
        self._residuals = residuals
        self.deviations = deviations_for(AlarmSettings().false_alarms_per_year, len(farm.components))
        self._interval_squared = half_widths(residuals) ** 2
        self._wander_squared = residuals.wander**2 + (AGEING * residuals.degree) ** 2
        self.threshold = self.deviations * np.sqrt(self._wander_squared)  # [turbines trained on, signals]
        self._rests_on = (residuals.lost_with[0] > (_TOO_ROUGH * residuals.degree) ** 2) & ~farm.monitored
        self._context = ~farm.monitored
        self._ambient = farm.with_role("ambient_temperature")
        self._drive = farm.with_role("power", "generator_speed", "rotor_speed")
        self._signals = np.arange(len(farm.signals))
        # The highest offset that may be learned as normal. Turbines differ more than spare parts do.
        reach = np.where(residuals.settled, 1, 2) * self.threshold
        self.ceiling = np.where(farm.monitored, residuals.baseline[:, 0] + reach, np.inf)

    def blur(self, hidden: Flags) -> Floats:
        """The variance that hidden context adds to one hour's residual."""
        return self._summed(self._residuals.lost_with[0], hidden)

    def interval(self, expectation: Expectation, *, trained_as: Ints, blur: Floats) -> tuple[Floats, Floats]:
        """The residual's 95 % interval in this hour."""
        value = expectation.value
        low = expectation.low - value
        high = expectation.high - value
        if self._residuals.published[0]:
            return low, high
        band = (value[:, None] > self._residuals.band_edges).sum(1)
        squared = self._interval_squared[trained_as[:, None], band, :, self._signals].transpose(2, 0, 1)
        below, above = np.sqrt(squared + _Z_95**2 * blur)
        return np.fmin(-below, low), np.fmax(above, high)

    def widened(self, *, trained_as: Ints, hidden: Flags) -> Floats:
        """`threshold` while context is hidden."""
        lost = _STAND_IN_DOUBT**2 * self._summed(self._residuals.lost_with[1], hidden)
        if len(self._drive) > 1:
            lost[hidden[:, self._drive].all(1)] *= _NO_STAND_IN
        return self.deviations * np.sqrt(self._wander_squared[trained_as] + lost)

    def allowance(
        self, *, trained_as: Ints, hidden: Flags, widened: Floats, offset: Floats, slow_residual: Floats
    ) -> Floats:
        """What is added to `threshold`, that of the residual's running mean, where warmth has an innocent explanation.

        `offset` is that of the turbine's baseline, and `slow_residual` the sensor checks' mean over several days.
        """
        residuals = self._residuals
        # A new part that runs much cooler than the old is not failing while it is no warmer than that was.
        cooler = (residuals.baseline[trained_as, 0] - offset) * residuals.settled[trained_as]
        threshold = np.maximum(widened, cooler)
        for ambient in self._ambient:
            # An ambient sensor that drifts cold makes everything look warm, weeks before it can be named.
            cold = np.maximum(-slow_residual[:, ambient] / residuals.degree[ambient] - AGEING, 0)
            threshold += (cold * ~hidden[:, ambient])[:, None] * residuals.degree
        return threshold - self.threshold[trained_as]

    def unsure(self, hidden: Flags) -> Flags:
        """Context signals whose expected value rests on a hidden one, and is too rough to blame a sensor by."""
        return self._summed(self._rests_on, hidden) > 0

    def _summed(self, table: Floats | Flags, hidden: Flags) -> Floats:
        """The rows of `table` [signals, signals] for each turbine's hidden context, added in a fixed order."""
        total = np.zeros(hidden.shape)
        for signal in positions(any_along(hidden, 0) & self._context):
            total += hidden[:, signal, None] * table[signal]
        return total
