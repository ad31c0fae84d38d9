"""A sensor that gives spikes: single readings far from both their neighbours."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from monitor.sensors.check import BAD_HOURS_FADE, ENOUGH_BAD_HOURS, Cell, Finding, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats

# Starts and stops jolt healthy sensors, so a spike must then be this many times as large.
_UNSTEADY_SPIKE = 2.5


@dataclass
class OutliersState(Arrays):
    bad_hours: Floats = per_signal()  # fading count of those with a spike


class Outliers(SensorCheck[OutliersState]):
    name = "outliers"
    state_type = OutliersState
    kinds: ClassVar = {"outliers": 48}  # long, as the fault comes and goes

    def follow(self, state: OutliersState, hour: SensorHour) -> None:
        state.bad_hours[:] = state.bad_hours * np.where(hour.steady, BAD_HOURS_FADE, 1) + self._spiked(hour)

    def judge(self, state: OutliersState, hour: SensorHour) -> list[Finding]:
        if not (repeated := state.bad_hours > ENOUGH_BAD_HOURS).any():
            return []
        # Noise has spikes too; while its roughness is building up, wait for that verdict.
        noisy = hour.readings.zigzag > self.limits.roughness
        return [Finding("outliers", repeated & self._spiked(hour) & ~noisy)]

    def doubts(self, state: OutliersState, hour: SensorHour) -> Flags:
        return self._spiked(hour)

    def explain(self, state: OutliersState, cell: Cell, kind: str) -> str:
        return "has given spikes that nothing else confirms"

    def _spiked(self, hour: SensorHour) -> Flags:
        return hour.readings.spike > np.where(hour.steady, 1, _UNSTEADY_SPIKE) * self.limits.spike
