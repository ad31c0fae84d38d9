"""What each of the farm's sensors does while it works, as limits for the sensor checks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from models.calibration import SensorLimits
from monitor.base.meanings import meanings_of
from monitor.inputs.operation import Operation
from monitor.inputs.readings import describe
from monitor.sensors.checks.noise import ROUGHNESS_HALF_LIFE_H
from monitor.sensors.limits import MIN_JUMP
from scada.arrays import Flags, Floats, Ints, mean_present, quantile_present
from scada.batch import Batch
from training.history import History
from training.residuals import running_mean

# A high quantile, not the maximum: the history has its own unlogged sensor faults.
_RARE = 0.999
# In degrees: whole-degree readings flicker this much.
_MIN_SPIKE = 5
_MIN_ROUGHNESS = 0.6
_MIN_FLAT_SPAN = 5
# A thermostat can hold a whole-degree reading for most of a day, and the controller rated speed for days.
_MIN_FLAT_H, _MIN_CONTROLLED_FLAT_H = 20, 120
_TWIN_DIFFERENCE = 0.2


def calibrate_sensors(history: History, expected: Floats, degree: Floats) -> SensorLimits:
    """`expected` [rows, signals] is NaN outside the healthy steady hours."""
    farm, hours = history.farm, history.hours
    operation = Operation(farm, history.envelope)
    readings = describe(Batch.of([hours]), np.full_like(hours.slots[:1], np.nan), operation, meanings_of(farm))
    unbroken = operation.unbroken(hours.slots)
    judged = (history.steady & unbroken)[:, None] & ~history.missing
    degree_of_jolts = np.where(farm.controlled, np.inf, degree)

    def rare(series: Floats, share: float = _RARE) -> Floats:
        return np.nan_to_num(quantile_present(np.where(judged, series, np.nan), share))

    zigzag = np.where(judged, readings["zigzag"], np.nan)
    roughness = running_mean(history, zigzag, ROUGHNESS_HALF_LIFE_H, 2 * ROUGHNESS_HALF_LIFE_H)
    flat = readings["unchanged"] & (history.usable & (history.running_h > 0))[:, None]
    runs = (~readings["unchanged"] & ~readings["absent"]).cumsum(0)
    longest = _nearly_largest(flat.astype(float), runs, lambda run: run.sum())
    widest = _nearly_largest(np.where(flat & judged, expected, np.nan), runs, lambda run: run.max() - run.min())
    return SensorLimits(
        step=np.maximum(0.8 * MIN_JUMP * degree_of_jolts, rare(np.abs(readings["step"]), 0.995)),
        spike=np.maximum(_MIN_SPIKE * degree_of_jolts, 2 * rare(readings["spike"])),
        roughness=np.maximum(_MIN_ROUGHNESS * degree_of_jolts, 2 * rare(roughness, 0.995)),
        flat_h=np.maximum(np.where(farm.controlled | farm.angles, _MIN_CONTROLLED_FLAT_H, _MIN_FLAT_H), 1.5 * longest),
        flat_span=np.maximum(_MIN_FLAT_SPAN * degree, 1.5 * widest),
        twins=_twins(history),
    )


def _nearly_largest(values: Floats, runs: Ints, measure: Callable[[Any], Any]) -> Floats:
    """[signals]: over each signal's flat runs. A sensor that was really stuck makes one run, which is passed over."""
    limits = []
    for own, run in zip(values.T, runs.T, strict=True):
        sizes = np.sort(measure(pd.Series(own).groupby(run)).fillna(0))
        limits.append(sizes[max(0, len(sizes) - 2 - len(own) // 10_000)])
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
