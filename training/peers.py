"""Each turbine's normal against the farm's, at high load and equal weather, and which of them are odd.

The detector is not told which turbine it has before it. It then expects what any of the farm's would read in that
hour, and what a turbine reads above that is its own.
"""

import numpy as np

from models.calibration import FEWEST_PEERS, HIGH_LOAD, Peers, Residuals
from models.detector import Detector
from monitor.fleet.days import FEWEST_TURBINES
from monitor.inputs.operation import Operation
from scada.arrays import MAD_TO_SD, Floats, mean_present, quantile_present
from training.history import History

_FEWEST_H = 12
_MOST_H = 600
# An outlier lies this many robust standard deviations above the median. Among a few turbines that measure is itself
# unsure, so it must also lie above by some degrees, and by a share of how much the signal moves with load and weather.
_DEVIATIONS = 3.5
_LEAST_DEGREES = 3.0
_LEAST_SPREADS = 0.25


def calibrate_peers(history: History, detector: Detector, inputs: Floats, residuals: Residuals) -> Peers:
    """Of the parts that were there when training ended."""
    farm = history.farm
    unknown = len(history.turbines)
    high = history.steady & ~(Operation(farm, history.envelope).load(history.hours.values) < HIGH_LOAD)
    above_any, of_model = np.full((2, unknown + 1, len(farm.signals)), np.nan)
    of_model[unknown] = 0
    for turbine, rows in history.by_turbine():
        own = np.flatnonzero(high[rows]) + rows.start
        if len(own) >= _FEWEST_H:
            own = own[:: -(-len(own) // _MOST_H)]
            as_any = inputs[own]
            as_any[:, -1] = unknown
            expected = detector.expect(as_any, history.missing[own]).value
            counted = history.of_present_part(turbine, own) & farm.monitored
            residual = np.where(counted, history.hours.values[own] - expected, np.nan)
            above_any[turbine] = np.where((~np.isnan(residual)).sum(0) >= _FEWEST_H, mean_present(residual, 0), np.nan)
            of_model[turbine] = mean_present(detector.expect(inputs[own], history.missing[own]).value - expected, 0)

    median = quantile_present(above_any, 0.5)
    excess = above_any - median
    count = (~np.isnan(excess)).sum(0)
    least = _LEAST_DEGREES * residuals.degree + _LEAST_SPREADS * residuals.spread
    limit = np.fmax(_DEVIATIONS * MAD_TO_SD * quantile_present(np.abs(excess), 0.5), least)
    # Among too few to tell which is odd, a newcomer is still odd if it runs far above the warmest.
    limit = np.where(count >= FEWEST_PEERS, limit, np.fmax(limit, np.fmax.reduce(excess) + least))
    return Peers(
        excess=excess,
        outlier=(excess > limit) & (count >= FEWEST_PEERS),
        limit=np.where(count >= FEWEST_TURBINES, limit, np.inf),
        of_model=np.nan_to_num(of_model - median),
    )
