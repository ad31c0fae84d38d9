"""A sensor whose readings keep zigzagging."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from monitor.sensors.check import Cell, Finding, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats

ROUGHNESS_HALF_LIFE_H = 6
_WEIGHT = 1 - 0.5 ** (1 / ROUGHNESS_HALF_LIFE_H)


@dataclass
class NoiseState(Arrays):
    roughness: Floats = per_signal()  # running mean of the zigzag


class Noise(SensorCheck[NoiseState]):
    name = "noise"
    state_type = NoiseState
    kinds: ClassVar = {"noise": 24}

    def follow(self, state: NoiseState, hour: SensorHour) -> None:
        zigzag = np.minimum(hour.readings.zigzag, 3 * self.limits.roughness)  # one wild hour is not yet noise
        counted = hour.steady & (zigzag >= 0)  # starts and stops jolt healthy sensors
        state.roughness += np.where(counted, _WEIGHT * (zigzag - state.roughness), 0.0)

    def judge(self, state: NoiseState, hour: SensorHour) -> list[Finding]:
        return [Finding("noise", state.roughness > self.limits.roughness, corrects=("outliers",))]

    def doubts(self, state: NoiseState, hour: SensorHour) -> Flags:
        return hour.readings.zigzag > 2 * self.limits.roughness

    def explain(self, state: NoiseState, cell: Cell, kind: str) -> str:
        return "has been far noisier than usual"
