"""Each turbine's normal against the farm's, at high load and equal weather, and which of them are odd.

The detector is not told which turbine it has before it. It then expects what any of the farm's would read in that
hour, and what a turbine reads above that is its own.
"""

import numpy as np

from models.calibration import FEWEST_PEERS, HIGH_LOAD, Peers, Residuals
from models.detector import Detector
from monitor.base.bands import BAND_FROM, LIGHT_WIND
from monitor.fleet.days import FEWEST_TURBINES
from monitor.inputs.operation import Operation
from monitor.normal.tolerance import least_difference
from scada.arrays import MAD_TO_SD, Flags, Floats, Ints, mean_present, quantile_present
from training.history import History

_FEWEST_H = 12
_MOST_H = 600
# An outlier lies this many robust standard deviations above the median. Among a few turbines that measure is itself
# unsure, so it must also lie above by more than sound parts differ.
_DEVIATIONS = 3.5


def calibrate_peers(history: History, detector: Detector, inputs: Floats, residuals: Residuals) -> Peers:
    """Of the parts that were there when training ended."""
    farm = history.farm
    load = Operation(farm, history.envelope).load(history.hours.values)
    excess, of_model = _above_median(history, detector, inputs, history.steady & ~(load < HIGH_LOAD))
    _, in_light_wind = _above_median(history, detector, inputs, history.steady & (load < BAND_FROM[LIGHT_WIND + 1]))
    count = (~np.isnan(excess)).sum(0)
    least = least_difference(residuals.degree, residuals.spread)
    limit = np.fmax(_DEVIATIONS * MAD_TO_SD * quantile_present(np.abs(excess), 0.5), least)
    # Among too few to tell which is odd, a newcomer is still odd if it runs far above the warmest.
    limit = np.where(count >= FEWEST_PEERS, limit, np.fmax(limit, np.fmax.reduce(excess) + least))
    accepted = np.zeros(excess.shape, dtype=bool) if residuals.accepted is None else residuals.accepted
    return Peers(
        excess=excess,
        outlier=(excess > limit) & (count >= FEWEST_PEERS) & ~accepted,
        limit=np.where(count >= FEWEST_TURBINES, limit, np.inf),
        of_model=np.nan_to_num(of_model),
        of_model_in_light_wind=in_light_wind,
    )


def _above_median(history: History, detector: Detector, inputs: Floats, chosen: Flags) -> tuple[Floats, Floats]:
    """[turbines + 1, signals] in the `chosen` rows: of what each turbine reads, and of what is expected of it."""
    farm = history.farm
    unknown = len(history.turbines)
    above_any, of_model = np.full((2, unknown + 1, len(farm.signals)), np.nan)
    of_model[unknown] = 0
    for turbine, rows in history.by_turbine():
        own = np.flatnonzero(chosen[rows]) + rows.start
        if len(own) >= _FEWEST_H:
            own = own[:: -(-len(own) // _MOST_H)]
            expected = expected_of_any(history, detector, inputs, own)
            counted = history.of_present_part(turbine, own) & farm.monitored
            residual = np.where(counted, history.hours.values[own] - expected, np.nan)
            above_any[turbine] = np.where((~np.isnan(residual)).sum(0) >= _FEWEST_H, mean_present(residual, 0), np.nan)
            of_model[turbine] = mean_present(detector.expect(inputs[own], history.missing[own]).value - expected, 0)
    median = quantile_present(above_any, 0.5)
    return above_any - median, of_model - median


def expected_of_any(history: History, detector: Detector, inputs: Floats, rows: Ints) -> Floats:
    """[these rows, signals]: what the detector expects when it is not told the turbine."""
    as_any = inputs[rows]
    as_any[:, -1] = len(history.turbines)
    return detector.expect(as_any, history.missing[rows]).value
