"""A sensor that has stopped moving: *dead* with no reading or at 0, *stuck* at any other value."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from monitor.sensors.check import Cell, Finding, Review, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats, Ints

DEAD_H = 6
MIN_FLAT_H = 4
_TOO_LOW = 1.2
_WARM_DEGREES = 5
# Degrees. Blades rest on their stop until near rated power, where the expected pitch already begins to rise.
_PITCH_SPAN = 5


@dataclass
class FlatlineState(Arrays):
    absent_h: Ints = per_signal(dtype=np.int64)
    flat_h: Ints = per_signal(dtype=np.int64)
    flat_span: Floats = per_signal(2, blank=np.nan)  # the lowest and highest expected value during those hours


class Flatline(SensorCheck[FlatlineState]):
    name = "flatline"
    state_type = FlatlineState
    kinds: ClassVar = {"dead": 3, "stuck": 3}

    def follow(self, state: FlatlineState, hour: SensorHour) -> None:
        flat = hour.readings.flat
        unchanged = flat | hour.readings.absent
        if (flat & self.farm.controlled).any():
            flat = flat & ~self._curtailed(hour)
        # Some loggers write no speed at a standstill.
        missed = hour.turning | ~self._speeds
        state.absent_h[:] = (state.absent_h + missed) * (hour.readings.absent & hour.checked)
        # A standstill leaves healthy sensors flat.
        state.flat_h[:] = (state.flat_h + (flat & hour.turning)) * unchanged
        lowest, highest = state.flat_span.swapaxes(0, 1)
        lowest[:] = np.where(flat, np.fmin(lowest, hour.expected), np.where(unchanged, lowest, np.nan))
        highest[:] = np.where(flat, np.fmax(highest, hour.expected), np.where(unchanged, highest, np.nan))

    def judge(self, state: FlatlineState, hour: SensorHour) -> list[Finding]:
        absent = state.absent_h >= DEAD_H
        flat = state.flat_h >= MIN_FLAT_H
        if not (absent | flat).any():
            return []
        lowest, highest = state.flat_span.swapaxes(0, 1)
        should_have_moved = (state.flat_h > self.limits.flat_h) | (highest - lowest > self._span)
        stuck = flat & should_have_moved
        return [
            Finding("dead", absent, lasted_h=np.maximum(state.absent_h, state.flat_h)),
            # It fell to 0, and stays there.
            Finding("dead", stuck & (hour.values == 0), lasted_h=state.flat_h, corrects=("jump", "power_gain")),
            Finding("stuck", stuck, lasted_h=state.flat_h),
        ]

    def doubts(self, state: FlatlineState, hour: SensorHour) -> Flags:
        """A reading that is stuck looks hot when the load falls, and a power that is stuck low makes all look so."""
        too_low = self._power & (hour.expected > _TOO_LOW * hour.values)
        return (too_low | self.farm.monitored) & hour.readings.flat

    def explain(self, state: FlatlineState, cell: Cell, kind: str) -> str:
        return "has given no real reading" if kind == "dead" else "has been stuck on one value"

    def review(self, state: FlatlineState, hour: SensorHour, kind: str, found: Flags) -> Review:
        """A dead sensor shows life at a standstill too."""
        return Review(telling=np.True_ if kind == "dead" else hour.turning, calm=~found)

    def _curtailed(self, hour: SensorHour) -> Flags:
        """Power and speeds that the controller holds, by pitch. If most parts run hot, the load is higher."""
        warm = (hour.residual > _WARM_DEGREES * self.calibration.residuals.degree) & self.farm.monitored
        belied = 2 * warm.sum(1, keepdims=True) > self.farm.monitored.sum()
        running_above = self.calibration.envelope.running_above
        return self.farm.controlled & (running_above > -np.inf) & (hour.values > running_above) & hour.pitched & ~belied

    @cached_property
    def _span(self) -> Floats:
        return np.maximum(self.limits.flat_span, _PITCH_SPAN * self.farm.has_role("pitch"))

    @cached_property
    def _power(self) -> Flags:
        return self.farm.has_role("power")

    @cached_property
    def _speeds(self) -> Flags:
        return self.farm.has_role("generator_speed", "rotor_speed")
