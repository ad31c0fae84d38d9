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
from monitor.readings import lone
from monitor.state import SensorState
from scada.arrays import Flags, Floats
from scada.farm import Farm

SHIFTS: tuple[FaultKind, ...] = ("jump", "gain", "drift")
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
    """Arrays are [signals]. `judged` marks signals with a residual in this hour, `free` those in use."""

    farm: Farm
    calibration: Calibration
    turbine: int

    def notice_step(self, state: SensorState, step: Floats, free: Flags) -> None:
        """Suspect a jump, in any hour. A step back, as after a spike, ends the suspicion."""
        stepped = (np.abs(step) > self.calibration.sensors.step) & free
        if stepped.any():
            back = stepped & (state.shift_size * step < 0)
            self.suspect(state, stepped & (state.shift_size == 0), step)
            state.shift_size[back] = 0

    def suspect(self, state: SensorState, signals: Flags, size: Floats) -> None:
        state.shift_size[signals] = state.shift_recent[signals] = size[signals]
        state.shift_fit[:, signals] = 0

    def find(
        self, state: SensorState, residual: Floats, expected: Floats, free: Flags, shifted: Flags, recent: bool
    ) -> dict[FaultKind, Flags]:
        """Take one steady hour; `recent` says that the last one was at most a few days ago."""
        judged = ~np.isnan(residual)
        open_ = judged & free
        leap = residual - state.last_residual
        if recent and (np.abs(leap) > self._leap).any():
            leap = lone(np.where(free, leap, np.nan), self.farm)
            outvoted = (self.calibration.sensors.twins & open_).sum(1) >= 2
            unlike_heat = (leap < 0) | outvoted | ~self.farm.monitored
            self.suspect(state, open_ & (state.shift_size == 0) & (np.abs(leap) > self._leap) & unlike_heat, leap)
        state.last_residual = residual

        shift = residual - state.usual
        suspected = open_ & (state.shift_size != 0)
        state.usual += np.where(open_ & ~suspected, _WEIGHT * shift, 0.0)
        state.drift += np.where(open_ & ~suspected, _DRIFT_WEIGHT * (residual - state.drift), 0.0)
        found: dict[FaultKind, Flags] = {}
        followed = suspected | (shifted & judged)
        if followed.any():
            state.shift_fit += line_sums(expected, shift, followed)
            state.shift_recent += np.where(followed, _WEIGHT * (shift - state.shift_recent), 0.0)
            found["jump"] = self._confirm(state, suspected & (state.shift_fit[0] >= CONFIRM_H))
            found["gain"] = shifted & judged & (state.shift_fit[0] == GAIN_AFTER_H) & self._is_gain(state)
        if (np.abs(state.drift) > self._drift).any():
            found["drift"] = self._drifted(state, open_ & ~suspected, free)
        return found

    def is_calm(self, state: SensorState) -> Flags:
        return state.shift_recent / np.where(state.shift_size == 0, np.inf, state.shift_size) < 0.35

    def outgrown(self, state: SensorState, expected: Floats) -> Flags:
        """Warmer than the offset or gain that was named can explain: this may be heat after all."""
        count, level = np.maximum(state.shift_fit[0], 1), state.shift_fit[1]
        by_gain = state.shift_size * expected / np.maximum(level / count, self._jump)
        most = np.fmax(state.shift_size, by_gain) + self._jump
        return self.farm.monitored & (state.shift_size > 0) & (state.shift_recent > most)

    def _confirm(self, state: SensorState, due: Flags) -> Flags:
        mean = state.shift_fit[2] / np.maximum(state.shift_fit[0], 1)
        kept = mean / np.where(due, state.shift_size, np.inf)
        # Heat goes on rising after its first ten minutes; a sensor's offset is all there at once.
        held = due & (kept > 0.6) & (np.abs(mean) > 0.9 * self._jump)
        held &= (kept < 1.6) | (mean < 0) | ~self.farm.monitored
        # A context sensor that jumps moves the expected value of the others, but by less.
        context = np.where(held & ~self.farm.monitored, np.abs(mean) / self._jump, 0.0)
        if context.any():
            held &= np.arange(len(held)) == context.argmax()
        state.shift_size = np.where(held, mean, state.shift_size * ~due)
        return held

    def _drifted(self, state: SensorState, open_: Flags, free: Flags) -> Flags:
        cold = np.minimum(lone(np.where(free, state.drift, np.nan), self.farm), 0)
        size = np.where(open_, np.abs(np.where(self.farm.monitored, cold, state.drift)) / self._drift, 0.0)
        worst = (size > 1) & (np.arange(len(size)) == size.argmax())
        self.suspect(state, worst, state.drift)
        state.usual[worst] = state.drift[worst] = 0
        if (worst & ~self.farm.monitored).any():
            state.usual[~self.farm.monitored] = state.drift[~self.farm.monitored] = (
                0  # they were judged by the sensor that drifted
            )
        return worst

    def _is_gain(self, state: SensorState) -> Flags:
        """Whether the shift grows with the reading, as a proportional error would."""
        count, level, shift = state.shift_fit[:3]
        slope = fit_line(state.shift_fit, np.maximum(count, 1) * self.calibration.residuals.degree**2)[1]
        return (slope * level * shift > 0.5 * shift**2) & (slope * level * shift < 2 * shift**2)

    @cached_property
    def _jump(self) -> Floats:
        return np.where(self.farm.controlled, np.inf, MIN_JUMP * self.calibration.residuals.degree)

    @cached_property
    def _leap(self) -> Floats:
        """With no step on record the model's own error could be the cause, unless twins share that error."""
        widest = np.abs(self.calibration.residuals.interval[self.turbine]).max((0, 1))
        return np.maximum(self._jump, _JUMP_INTERVALS * widest * ~self.calibration.sensors.twins.any(1))

    @cached_property
    def _drift(self) -> Floats:
        residuals, farm = self.calibration.residuals, self.farm
        has_role = np.array([bool(signal.role) for signal in farm.signals.values()])
        least = np.where(has_role, MIN_WEATHER_DRIFT, MIN_DRIFT) * residuals.degree
        # Air flows shift within a component, and one sensor then cools by as much as any of them wanders.
        wander = residuals.wander[self.turbine]
        wander = np.maximum(wander, (farm.membership * (farm.membership * wander).max(1, keepdims=True)).max(0))
        return np.where(farm.controlled, np.inf, np.maximum(least, _DRIFT_WANDERS * wander))
