"""Sensor faults that show in the readings themselves: dead, out of range, stuck, outliers, noise.

Arrays are [turbines, signals]; `turning` and `steady` are [turbines, 1].
"""

import numpy as np

from models.calibration import SensorLimits
from monitor.alerts import FaultKind
from monitor.sensors.readings import Readings
from monitor.state import SensorState
from scada.arrays import Flags, Floats

DEAD_H = 6
MIN_FLAT_H = 4
ROUGHNESS_HALF_LIFE_H = 6
# Counts of bad hours halve in a day. Two bad hours close together name a fault; one never does.
_FADE = 0.5 ** (1 / 24)
_ENOUGH = 1.4
_UNSTEADY_SPIKE = 2.5
_ROUGHNESS_WEIGHT = 1 - 0.5 ** (1 / ROUGHNESS_HALF_LIFE_H)
# Hours without the evidence after which a sensor is well again. Faults that come and go get longer.
CALM_H: dict[FaultKind, int] = {"dead": 3, "out_of_range": 48, "stuck": 3, "noise": 24, "outliers": 48}


def follow(
    state: SensorState, readings: Readings, turning: Flags, steady: Flags, expected: Floats, limits: SensorLimits
) -> None:
    """Take one hour. Starts and stops jolt healthy sensors, and a standstill leaves them flat."""
    state.absent_h[:] = (state.absent_h + 1) * readings.absent
    state.invalid[:] = state.invalid * _FADE + readings.invalid
    unchanged = readings.flat | readings.absent
    state.flat_h[:] = (state.flat_h + (readings.flat & turning)) * unchanged
    lowest, highest = state.flat_span.swapaxes(0, 1)
    lowest[:] = np.where(readings.flat, np.fmin(lowest, expected), np.where(unchanged, lowest, np.nan))
    highest[:] = np.where(readings.flat, np.fmax(highest, expected), np.where(unchanged, highest, np.nan))
    zigzag = np.minimum(readings.zigzag, 3 * limits.roughness)  # one wild hour is not yet noise
    state.roughness += np.where(steady & (zigzag >= 0), _ROUGHNESS_WEIGHT * (zigzag - state.roughness), 0.0)


def evidence(state: SensorState, readings: Readings, steady: Flags, limits: SensorLimits) -> dict[FaultKind, Flags]:
    """For each kind, the signals that show it now; the more specific kinds first."""
    spiked = readings.spike > np.where(steady, 1, _UNSTEADY_SPIKE) * limits.spike
    state.spikes[:] = state.spikes * np.where(steady, _FADE, 1) + spiked
    unmoved = (state.flat_h > limits.flat_h) | (state.flat_span[:, 1] - state.flat_span[:, 0] > limits.flat_span)
    return {
        "dead": state.absent_h >= DEAD_H,
        "out_of_range": readings.invalid & (state.invalid > _ENOUGH),
        "stuck": unmoved & (state.flat_h >= MIN_FLAT_H),
        "noise": state.roughness > limits.roughness,
        # Noise has spikes too; while the roughness is building up, wait for its verdict.
        "outliers": spiked & (state.spikes > _ENOUGH) & ~(readings.zigzag > limits.roughness),
    }
