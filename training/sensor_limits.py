"""What each of the farm's sensors does while it works, as limits for the sensor checks."""

import numpy as np
import pandas as pd

from models.calibration import SensorLimits
from monitor.operation import Operation
from monitor.readings import describe
from monitor.sensor_glitches import ROUGHNESS_HALF_LIFE_H
from monitor.sensor_shifts import MIN_JUMP
from scada.arrays import Flags, Floats, mean_present, quantile_present
from training.history import History
from training.residuals import running_mean

# A high quantile, not the maximum: the history has its own unlogged sensor faults.
_RARE = 0.999
# In degrees: whole-degree readings flicker this much.
_MIN_SPIKE = 5
_MIN_ROUGHNESS = 0.6
_MIN_FLAT_H = 12
_MIN_FLAT_TRAVEL = 6
_TWIN_DIFFERENCE = 0.2


def calibrate_sensors(history: History, expected: Floats, degree: Floats) -> SensorLimits:
    """`expected` [rows, signals] is NaN outside the healthy steady hours."""
    farm, hours = history.farm, history.hours
    readings = describe(hours, 0, np.full_like(hours.slots[0], np.nan), farm)
    unbroken = Operation(farm, history.envelope).unbroken(hours.slots)
    judged = (history.steady & unbroken)[:, None] & ~history.missing
    degree_of_jolts = np.where(farm.controlled, np.inf, degree)

    def rare(series: Floats, share: float = _RARE) -> Floats:
        return np.nan_to_num(quantile_present(np.where(judged, series, np.nan), share))

    zigzag = np.where(judged, readings.zigzag, np.nan)
    roughness = running_mean(history, zigzag, ROUGHNESS_HALF_LIFE_H, 2 * ROUGHNESS_HALF_LIFE_H)
    travel = np.nan_to_num(np.abs(expected - pd.DataFrame(expected).ffill().shift().to_numpy()))
    flat = readings.flat & history.usable[:, None]
    broken = ~readings.flat & ~readings.absent
    return SensorLimits(
        step=np.maximum(MIN_JUMP * degree_of_jolts, rare(np.abs(readings.step), 0.995)),
        spike=np.maximum(_MIN_SPIKE * degree_of_jolts, 2 * rare(readings.spike)),
        roughness=np.maximum(_MIN_ROUGHNESS * degree_of_jolts, 2 * rare(roughness, 0.995)),
        flat_h=np.maximum(_MIN_FLAT_H, 2 * _longest_runs(flat.astype(float), broken, judged)),
        flat_travel=np.maximum(_MIN_FLAT_TRAVEL * degree, 2 * _longest_runs(flat * travel, broken, judged)),
        twins=_twins(history),
    )


def _longest_runs(gain: Floats, broken: Flags, judged: Flags) -> Floats:
    """[signals]: nearly the largest sum of `gain` between two breaks. Each run counts once, however long."""
    limits = []
    for own, breaks, hours in zip(gain.T, broken.T, judged.sum(0), strict=True):
        sums = np.sort(np.bincount(breaks.cumsum(), weights=own))
        limits.append(sums[max(0, len(sums) - 2 - hours // 5000)])
    return np.array(limits)


def _twins(history: History) -> Flags:
    values = history.hours.values[history.steady]

    def deviation(series: Floats) -> Floats:
        return np.sqrt(mean_present((series - mean_present(series, 0)) ** 2, 0))

    twins = np.zeros((values.shape[1],) * 2, dtype=bool)
    for signals in history.farm.components.values():
        for signal in signals:
            apart = deviation(values[:, signals] - values[:, [signal]])
            twins[signal, signals] = apart < _TWIN_DIFFERENCE * deviation(values[:, [signal]])
    return twins & ~np.eye(len(twins), dtype=bool)
