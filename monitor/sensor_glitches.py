"""Sensor faults that show in the readings themselves: dead, out of range, stuck, outliers, noise."""

import numpy as np

from models.calibration import SensorLimits
from monitor.alerts import FaultKind
from monitor.readings import Readings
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
    state: SensorState,
    readings: Readings,
    row: int,
    turning: bool,
    steady: bool,
    expected: Floats,
    limits: SensorLimits,
) -> None:
    """Take one hour. Starts and stops jolt healthy sensors, and a standstill leaves them flat."""
    state.absent_h = (state.absent_h + 1) * readings.absent[row]
    state.invalid = state.invalid * _FADE + readings.invalid[row]
    unchanged = readings.flat[row] | readings.absent[row]
    state.flat_h = (state.flat_h + (readings.flat[row] & turning)) * unchanged
    state.flat_span[:, ~unchanged] = np.nan
    if steady:
        np.fmin(state.flat_span[0], expected, out=state.flat_span[0], where=readings.flat[row])
        np.fmax(state.flat_span[1], expected, out=state.flat_span[1], where=readings.flat[row])
        zigzag = np.minimum(readings.zigzag[row], 3 * limits.roughness)  # one wild hour is not yet noise
        state.roughness += np.where(zigzag >= 0, _ROUGHNESS_WEIGHT * (zigzag - state.roughness), 0.0)


def evidence(
    state: SensorState, readings: Readings, row: int, steady: bool, limits: SensorLimits
) -> dict[FaultKind, Flags]:
    """For each kind, the signals that show it now; the more specific kinds first."""
    spiked = readings.spike[row] > (limits.spike if steady else _UNSTEADY_SPIKE * limits.spike)
    state.spikes = state.spikes * (_FADE if steady else 1) + spiked
    unmoved = (state.flat_h > limits.flat_h) | (state.flat_span[1] - state.flat_span[0] > limits.flat_span)
    return {
        "dead": state.absent_h >= DEAD_H,
        "out_of_range": readings.invalid[row] & (state.invalid > _ENOUGH),
        "stuck": unmoved & (state.flat_h >= MIN_FLAT_H),
        "noise": state.roughness > limits.roughness,
        # Noise has spikes too; while the roughness is building up, wait for its verdict.
        "outliers": spiked & (state.spikes > _ENOUGH) & ~(readings.zigzag[row] > limits.roughness),
    }
