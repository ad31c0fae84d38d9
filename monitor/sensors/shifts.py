"""Sensor faults that show against the model: jump, gain and drift.

A monitored signal that reads *warm* is blamed on its sensor only for what heat cannot do: rise by
many degrees between two records, or between two scored hours while its twins stay put. A slow
rise fits a real fault as well, and is left to raise its alarm. Power, speeds and pitch are not
judged here: curtailment and storm control shift them for days, and all else is judged by them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.calibration import Calibration
from monitor.alerts import FaultKind
from monitor.lines import fit_line, line_sums
from monitor.sensors.readings import lone
from monitor.state import SensorState
from scada.arrays import Flags, Floats, Ints
from scada.farm import Farm

KINDS: tuple[FaultKind, ...] = ("jump", "gain", "drift")
CALM_H = 24
# In degrees, as `Residuals.degree` defines them.
MIN_JUMP = 10
MIN_DRIFT = 10
MIN_WEATHER_DRIFT = 4
CONFIRM_H = 6
GAIN_AFTER_H = 48
_WEIGHT = 1 - 0.5 ** (1 / 12)
_DRIFT_WEIGHT = 1 - 0.5 ** (1 / 48)
_DRIFT_WANDERS = 5
_JUMP_INTERVALS = 3


@dataclass(frozen=True)
class Shifts:
    """Arrays are [turbines, signals]. `judged` marks signals with a residual in this hour, `free` those in use."""

    farm: Farm
    calibration: Calibration

    def notice_step(self, state: SensorState, step: Floats, free: Flags) -> None:
        """Suspect a jump, in any hour. A step back, as after a spike, ends the suspicion."""
        stepped = (np.abs(step) > self.calibration.sensors.step) & free
        if stepped.any():
            back = stepped & (state.shift_size * step < 0)
            self.suspect(state, stepped & (state.shift_size == 0), step)
            state.shift_size[back] = 0

    def notice_leap(self, state: SensorState, residual: Floats, free: Flags, recent: Flags, trained_as: Ints) -> None:
        """Suspect a jump since the last steady hour, if that was `recent` [turbines, 1]."""
        leap, least = np.where(recent, residual - state.last_residual, np.nan), self._leap[trained_as]
        if (np.abs(leap) > least).any():
            leap, open_ = lone(np.where(free, leap, np.nan), self.farm), free & ~np.isnan(residual)
            outvoted = open_.astype(np.float32) @ self.calibration.sensors.twins.T >= 2
            unlike_heat = (leap < 0) | outvoted | ~self.farm.monitored
            self.suspect(state, open_ & (state.shift_size == 0) & (np.abs(leap) > least) & unlike_heat, leap)

    def suspect(self, state: SensorState, signals: Flags, size: Floats) -> None:
        state.shift_size[signals] = state.shift_recent[signals] = size[signals]
        np.copyto(state.shift_fit, 0, where=signals[:, None])

    def find(
        self, state: SensorState, residual: Floats, expected: Floats, free: Flags, shifted: Flags, trained_as: Ints
    ) -> dict[FaultKind, Flags]:
        """Take one hour."""
        judged, shift = ~np.isnan(residual), residual - state.usual
        suspected = judged & free & (state.shift_size != 0)
        trusted = judged & free & ~suspected
        state.usual += np.where(trusted, _WEIGHT * shift, 0.0)
        state.drift += np.where(trusted, _DRIFT_WEIGHT * (residual - state.drift), 0.0)
        found: dict[FaultKind, Flags] = {}
        if (followed := suspected | (shifted & judged)).any():
            state.shift_fit += line_sums(expected, shift, followed)
            state.shift_recent += np.where(followed, _WEIGHT * (shift - state.shift_recent), 0.0)
            found["jump"] = self._confirm(state, suspected & (state.shift_fit[:, 0] >= CONFIRM_H))
            found["gain"] = shifted & judged & (state.shift_fit[:, 0] == GAIN_AFTER_H) & self._is_gain(state)
        if (np.abs(state.drift) > (limit := self._drift[trained_as])).any():
            found["drift"] = self._drifted(state, trusted, free, limit)
        return found

    def is_calm(self, state: SensorState) -> Flags:
        return state.shift_recent / np.where(state.shift_size == 0, np.inf, state.shift_size) < 0.35

    def outgrown(self, state: SensorState, expected: Floats) -> Flags:
        """Warmer than the offset or gain that was named can explain: this may be heat after all."""
        count, level = np.maximum(state.shift_fit[:, 0], 1), state.shift_fit[:, 1]
        by_gain = state.shift_size * expected / np.maximum(level / count, self._jump)
        most = np.fmax(state.shift_size, by_gain) + self._jump
        return self.farm.monitored & (state.shift_size > 0) & (state.shift_recent > most)

    def _confirm(self, state: SensorState, due: Flags) -> Flags:
        mean = state.shift_fit[:, 2] / np.maximum(state.shift_fit[:, 0], 1)
        kept = mean / np.where(due, state.shift_size, np.inf)
        # Heat goes on rising after its first ten minutes; a sensor's offset is all there at once.
        held = due & (kept > 0.6) & (np.abs(mean) > 0.9 * self._jump)
        held &= (kept < 1.6) | (mean < 0) | ~self.farm.monitored
        # A context sensor that jumps moves the expected value of the others, but by less.
        context = np.where(held & ~self.farm.monitored, np.abs(mean) / self._jump, 0.0)
        held &= _is_greatest(context) | ~context.any(1, keepdims=True)
        state.shift_size[:] = np.where(held, mean, np.where(due, 0.0, state.shift_size))
        return held

    def _drifted(self, state: SensorState, trusted: Flags, free: Flags, limit: Floats) -> Flags:
        context, cold = ~self.farm.monitored, np.minimum(lone(np.where(free, state.drift, np.nan), self.farm), 0)
        size = np.where(trusted, np.abs(np.where(context, state.drift, cold)) / limit, 0.0)
        worst = (size > 1) & _is_greatest(size)
        self.suspect(state, worst, state.drift)
        # The other context signals were judged by the one that drifted.
        afresh = worst | (context & (worst & context).any(1, keepdims=True))
        state.usual[afresh] = state.drift[afresh] = 0
        return worst

    def _is_gain(self, state: SensorState) -> Flags:
        """Whether the shift grows with the reading, as a proportional error would."""
        count, level, shift = state.shift_fit.swapaxes(0, 1)[:3]
        slope = fit_line(state.shift_fit, np.maximum(count, 1) * self.calibration.residuals.degree**2)[1]
        return (slope * level * shift > 0.5 * shift**2) & (slope * level * shift < 2 * shift**2)

    @cached_property
    def _jump(self) -> Floats:
        return np.where(self.farm.controlled, np.inf, MIN_JUMP * self.calibration.residuals.degree)

    @cached_property
    def _leap(self) -> Floats:
        """With no step on record the model's own error could be the cause, unless twins share that error."""
        widest = np.abs(self.calibration.residuals.interval).max((1, 2))
        return np.maximum(self._jump, _JUMP_INTERVALS * widest * ~self.calibration.sensors.twins.any(1))

    @cached_property
    def _drift(self) -> Floats:
        residuals, farm = self.calibration.residuals, self.farm
        has_role = np.array([bool(signal.role) for signal in farm.signals.values()])
        least = np.where(has_role, MIN_WEATHER_DRIFT, MIN_DRIFT) * residuals.degree
        # Air flows shift within a component, and one sensor then cools by as much as any of them wanders.
        wander = np.where(farm.monitored, farm.greatest(residuals.wander)[:, farm.owner], residuals.wander)
        return np.where(farm.controlled, np.inf, np.maximum(least, _DRIFT_WANDERS * wander))


def _is_greatest(size: Floats) -> Flags:
    return np.arange(size.shape[1]) == size.argmax(1)[:, None]
