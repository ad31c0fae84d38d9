"""How far a healthy signal may lie from its expected value: in one hour, and for weeks."""

import numpy as np

from models.calibration import Residuals
from models.detector import Expectation
from monitor.stages import deviations_for
from monitor.state import TurbineState
from scada.arrays import Flags, Floats
from scada.farm import Farm

# Held-out blocks come from the training year. In the years after it sensors, oil and coolers age,
# by about this many degrees (one standard deviation).
AGEING = 1.0
_Z_95 = 1.96
# What a hidden signal costs was measured on the training hours, where its stand-ins were at their best.
_STAND_IN_DOUBT = 2.5
_TOO_ROUGH = 1.5  # degrees


class Tolerance:
    """Arrays are [signals]."""

    def __init__(self, farm: Farm, residuals: Residuals, false_alarms_per_year: float) -> None:
        self._residuals, self._monitored = residuals, farm.monitored
        self._deviations = deviations_for(false_alarms_per_year, len(farm.components))
        ageing = (AGEING * residuals.degree) ** 2
        self._interval_squared = residuals.interval**2 + _Z_95**2 * ageing
        self._wander_squared = residuals.wander**2 + ageing
        self._thresholds = self._deviations * np.sqrt(self._wander_squared)
        self._rests_on = (residuals.lost_with[0] > (_TOO_ROUGH * residuals.degree) ** 2) & ~farm.monitored
        self._ambient = farm.with_role("ambient_temperature")
        self._signals = np.arange(len(farm.signals))

    def around(self, expectation: Expectation, row: int, turbine: int, hidden: Flags) -> tuple[Floats, Floats, Floats]:
        """The residual's 95 % interval in this hour, and the threshold for its level.

        Both widen while a context signal is hidden, by what training found the loss of it to cost.
        """
        value = expectation.value[row]
        band = (value > self._residuals.band_edges).sum(0)
        squared = self._interval_squared[turbine, band, :, self._signals].T
        threshold = self._thresholds[turbine]
        if hidden.any():
            hourly, slow = self._residuals.lost_with[:, hidden].sum(1)
            squared = squared + _Z_95**2 * hourly
            threshold = self._deviations * np.sqrt(self._wander_squared[turbine] + _STAND_IN_DOUBT**2 * slow)
        if self._residuals.published[0]:
            return expectation.low[row] - value, expectation.high[row] - value, threshold
        below, above = np.sqrt(squared)
        return (np.fmin(-below, expectation.low[row] - value), np.fmax(above, expectation.high[row] - value), threshold)

    def with_doubts(self, threshold: Floats, state: TurbineState, turbine: int, hidden: Flags) -> Floats:
        """The threshold, raised where this turbine's own past gives warmth an innocent explanation."""
        residuals = self._residuals
        # A new part that runs much cooler than the old is not failing while it is no warmer than that was.
        cooler = (residuals.baseline[turbine, 0] - state.baseline.line[0]) * residuals.settled[turbine]
        threshold = np.maximum(threshold, cooler)
        for ambient in self._ambient:
            # An ambient sensor that drifts cold makes everything look warm, weeks before it can be named.
            cold = -state.sensors.drift[ambient] / residuals.degree[ambient] - AGEING
            if cold > 0 and not hidden[ambient]:
                threshold = threshold + cold * residuals.degree
        return threshold

    def unsure(self, hidden: Flags) -> Flags:
        """Context signals whose expected value rests on a hidden one, and is too rough to blame a sensor by."""
        return self._rests_on[hidden].any(0)

    def ceiling(self, turbine: int) -> Floats:
        """The highest offset that may be learned as normal. Turbines differ more than spare parts do."""
        thresholds = np.where(self._residuals.settled[turbine], 1, 2) * self._thresholds[turbine]
        return np.where(self._monitored, self._residuals.baseline[turbine, 0] + thresholds, np.inf)
