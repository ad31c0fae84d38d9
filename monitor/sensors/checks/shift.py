"""A sensor that is off against the model: by a *jump*, a *gain* or a *drift*, each of which may prove to be another.

A monitored signal that reads *warm* is blamed on its sensor only for what heat cannot do: rise by
many degrees between two records, or between two scored hours while its twins stay put. A slow
rise fits a real fault as well, and is left to raise its alarm. Power, speeds and pitch are not
judged here: curtailment and storm control shift them for days, and all else is judged by them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from monitor.normal.line_fit import fit_line, line_sums
from monitor.sensors.check import Cell, Finding, Review, SensorCheck, SensorHour
from monitor.sensors.readings import lone
from monitor.state.arrays import Arrays, Names, per_signal
from scada.arrays import Flags, Floats

# In degrees, as `Residuals.degree` defines them.
MIN_JUMP = 10
MIN_DRIFT = 10
MIN_WEATHER_DRIFT = 4
CONFIRM_H = 6
GAIN_AFTER_H = 48
_WEIGHT = 1 - 0.5 ** (1 / 12)
_DRIFT_WEIGHT = 1 - 0.5 ** (1 / 48)
_DRIFT_WANDERS = 5
_LEAST_HEARD = 0.5  # an ambient sensor that drifts cold makes every part look warm, and must still be named
_JUMP_INTERVALS = 3
_APART = 0.3
_GONE = 0.35
_BY_LOAD_AFTER_H = 12
_BY_GUSTS = 0.6
_SYMPTOMS = {
    "jump": "has read {size}, after a jump too sudden to be real,",
    "gain": "has read {size}, in proportion to the true value,",
    "drift": "has drifted to {size}",
}


@dataclass
class ShiftState(Arrays):
    last_residual: Floats = per_signal(blank=np.nan)  # in the last steady hour
    usual: Floats = per_signal()  # running mean of the residual, held while a shift is in question
    drift: Floats = per_signal()  # a slower one
    size: Floats = per_signal()  # of a suspected or named shift; 0 for none
    fit: Floats = per_signal(5)  # `line_sums` of the shift against the expected value
    recent: Floats = per_signal()  # running mean of the shift


class Shift(SensorCheck[ShiftState]):
    """Arrays are [turbines, signals]."""

    name = "shift"
    state_type = ShiftState
    kinds: ClassVar = {"jump": 24, "gain": 24, "drift": 24}

    def follow(self, state: ShiftState, hour: SensorHour) -> None:
        self._notice_step(state, hour)
        state.size[hour.in_use & _swings_with_gusts(state, hour)] = 0
        if not hour.steady.any():
            return
        self._notice_leap(state, hour)
        np.copyto(state.last_residual, hour.residual, where=hour.steady)
        shift = hour.residual - state.usual
        trusted = _trusted(state, hour)
        state.usual += np.where(trusted, _WEIGHT * shift, 0.0)
        state.drift += np.where(trusted, _DRIFT_WEIGHT * (hour.residual - state.drift), 0.0)
        if state.size.any():
            in_question = _suspected(state, hour) | (hour.judged & is_shift(hour.fault))
            state.fit += line_sums(x=hour.expected, y=shift, counted=in_question)
            state.recent += np.where(in_question, _WEIGHT * (shift - state.recent), 0.0)

    def judge(self, state: ShiftState, hour: SensorHour) -> list[Finding]:
        findings = []
        limit = self._drift_limit(hour)
        # Before a suspicion is dropped below: that signal's drift has not followed this hour.
        may_drift = _trusted(state, hour) if (np.abs(state.drift) > limit).any() else None
        if state.size.any():
            followed_h = state.fit[:, 0]
            jumped = self._confirm(state, hour, due=_suspected(state, hour) & (followed_h >= CONFIRM_H))
            gained = hour.judged & is_shift(hour.fault) & (followed_h == GAIN_AFTER_H) & self._is_gain(state)
            findings.append(Finding("jump", jumped, lasted_h=CONFIRM_H))
            findings.append(Finding("gain", gained, corrects=("jump", "drift")))
        if may_drift is not None:
            findings.append(Finding("drift", self._drifted(state, trusted=may_drift, in_use=hour.in_use, limit=limit)))
        return findings

    def explain(self, state: ShiftState, cell: Cell, kind: str) -> str:
        size = state.size[cell]
        unit = self.farm.signals[self.farm.names[cell[1]]].difference_unit
        return _SYMPTOMS[kind].format(size=f"{abs(size):.1f} {unit} too {'high' if size > 0 else 'low'}")

    def doubts(self, state: ShiftState, hour: SensorHour) -> Flags:
        return np.where(self.farm.monitored, state.size > 0, state.size != 0)

    def review(self, state: ShiftState, hour: SensorHour, kind: str, found: Flags) -> Review:
        by_load = self._follows_load(state, hour) | _swings_with_gusts(state, hour)
        return Review(
            telling=~np.isnan(hour.expected),
            calm=state.recent / np.where(state.size == 0, np.inf, state.size) < _GONE,
            refuted=self._outgrown(state, hour.expected) | by_load,
            why_refuted="has risen further or followed the load, which a sensor's error does not explain",
        )

    def resume(self, state: ShiftState, cell: Cell) -> None:
        state.size[cell] = 0

    def forget(self, state: ShiftState, signals: Flags) -> None:
        """Heat that outlasts a repair is nothing new."""
        usual = np.maximum(state.usual, 0) * self.farm.monitored
        super().forget(state, signals)
        np.copyto(state.usual, usual, where=signals)

    def _notice_step(self, state: ShiftState, hour: SensorHour) -> None:
        """Suspect a jump, in any hour. A step back, as after a spike, ends the suspicion."""
        step = hour.readings.step
        stepped = (np.abs(step) > self.limits.step) & hour.in_use
        if stepped.any():
            back = stepped & (state.size * step < 0)
            _suspect(state, signals=stepped & (state.size == 0), size=step)
            state.size[back] = 0

    def _notice_leap(self, state: ShiftState, hour: SensorHour) -> None:
        """Suspect a jump since the last steady hour, if that was recent."""
        leap = np.where(hour.recent, hour.residual - state.last_residual, np.nan)
        least = self._leap[hour.trained_as]
        if (np.abs(leap) > least).any():
            leap = lone(np.where(hour.in_use, leap, np.nan), self.farm)
            witnesses = hour.in_use & hour.judged
            outvoted = witnesses.astype(np.float32) @ self.limits.twins.T >= 2
            unlike_heat = (leap < 0) | outvoted | ~self.farm.monitored
            _suspect(state, signals=_trusted(state, hour) & (np.abs(leap) > least) & unlike_heat, size=leap)

    def _confirm(self, state: ShiftState, hour: SensorHour, due: Flags) -> Flags:
        mean = state.fit[:, 2] / np.maximum(state.fit[:, 0], 1)
        kept = mean / np.where(due, state.size, np.inf)
        # Heat goes on rising after its first ten minutes; a sensor's offset is all there at once.
        held = due & (kept > 0.6) & (np.abs(mean) > self._least_kept[hour.trained_as])
        held &= (kept < 1.6) | (mean < 0) | ~self.farm.monitored
        if (held & self.farm.monitored).any():
            # A part that has cooled to its normal has no broken sensor, nor has one whose sensors all read alike.
            residual = np.where(hour.in_use, hour.residual, np.nan)
            alone = lone(residual, self.farm)
            apart = np.where(mean < 0, -alone, np.fmax(alone, lone(residual - state.drift, self.farm)))
            held &= (apart > _APART * self._jump) | ~self.farm.monitored
        # A context sensor that jumps moves the expected value of the others, but by less.
        context = np.where(held & ~self.farm.monitored, np.abs(mean) / self._jump, 0.0)
        held &= _is_greatest(context) | ~context.any(1, keepdims=True)
        state.size[:] = np.where(held, mean, np.where(due, 0.0, state.size))
        return held

    def _drift_limit(self, hour: SensorHour) -> Floats:
        """The parts' temperatures witness for the context, whose expected value wanders more when fewer are heard."""
        monitored = self.farm.monitored
        heard = np.maximum((monitored & ~hour.withheld).sum(1, keepdims=True) / monitored.sum(), _LEAST_HEARD)
        wander = self._wander[hour.trained_as] / np.where(monitored, 1, np.sqrt(heard))
        return np.maximum(self._least_drift, _DRIFT_WANDERS * wander)

    def _drifted(self, state: ShiftState, *, trusted: Flags, in_use: Flags, limit: Floats) -> Flags:
        context = ~self.farm.monitored
        cold = np.minimum(lone(np.where(in_use, state.drift, np.nan), self.farm), 0)
        size = np.where(trusted, np.abs(np.where(context, state.drift, cold)) / limit, 0.0)
        worst = (size > 1) & _is_greatest(size)
        _suspect(state, signals=worst, size=state.drift)
        # The other context signals were judged by the one that drifted.
        afresh = worst | (context & (worst & context).any(1, keepdims=True))
        state.usual[afresh] = 0
        state.drift[afresh] = 0
        return worst

    def _is_gain(self, state: ShiftState) -> Flags:
        """Whether the shift grows with the reading, as a proportional error would."""
        count, level, shift = state.fit.swapaxes(0, 1)[:3]
        _, slope = fit_line(state.fit, doubt=np.maximum(count, 1) * self.calibration.residuals.degree**2)
        return (slope * level * shift > 0.5 * shift**2) & (slope * level * shift < 2 * shift**2)

    def _follows_load(self, state: ShiftState, hour: SensorHour) -> Flags:
        """Warm by far more on a hard day than a wrong gain would make it, and hardly at all in this hour."""
        count, level, shift = state.fit.swapaxes(0, 1)[:3]
        _, slope = fit_line(state.fit, doubt=np.maximum(count, 1) * self.calibration.residuals.degree**2)
        gone = (state.size > 0) & (hour.residual - state.usual < _GONE * state.size)
        trusted_slope = (
            self.farm.monitored & ~self.calibration.residuals.published
        )  # the papers' own errors follow it too
        return trusted_slope & gone & (count >= _BY_LOAD_AFTER_H) & (slope * level > 2.5 * shift)

    def _outgrown(self, state: ShiftState, expected: Floats) -> Flags:
        """Warmer than the offset or gain that was named can explain: this may be heat after all."""
        mean_expected = state.fit[:, 1] / np.maximum(state.fit[:, 0], 1)
        by_gain = state.size * expected / np.maximum(mean_expected, self._jump)
        most = np.fmax(state.size, by_gain) + self._jump
        return self.farm.monitored & (state.size > 0) & (state.recent > most)

    @cached_property
    def _jump(self) -> Floats:
        return np.where(self.farm.controlled, np.inf, MIN_JUMP * self.calibration.residuals.degree)

    @cached_property
    def _least_kept(self) -> Floats:
        """Of a jump, over the hours that confirm it. A rough signal strays nearly that far by itself."""
        return self._jump * np.where(2 * self._widest < self._jump, 0.8, 0.9)

    @cached_property
    def _widest(self) -> Floats:
        return np.abs(self.calibration.residuals.interval).max((1, 2))

    @cached_property
    def _leap(self) -> Floats:
        """With no step on record the model's own error could be the cause, unless twins share that error."""
        return np.maximum(self._jump, _JUMP_INTERVALS * self._widest * ~self.limits.twins.any(1))

    @cached_property
    def _least_drift(self) -> Floats:
        least = np.where(self.farm.any_role, MIN_WEATHER_DRIFT, MIN_DRIFT) * self.calibration.residuals.degree
        return np.where(self.farm.controlled, np.inf, least)

    @cached_property
    def _wander(self) -> Floats:
        """Air flows shift within a component, and one sensor then cools by as much as any of them wanders."""
        wander = self.calibration.residuals.wander
        return np.where(self.farm.monitored, self.farm.greatest(wander)[:, self.farm.owner], wander)


def is_shift(fault: Names) -> Flags:
    return (fault == b"jump") | (fault == b"gain") | (fault == b"drift")


def _trusted(state: ShiftState, hour: SensorHour) -> Flags:
    return hour.judged & hour.in_use & (state.size == 0)


def _suspected(state: ShiftState, hour: SensorHour) -> Flags:
    return hour.judged & hour.in_use & (state.size != 0)


def _swings_with_gusts(state: ShiftState, hour: SensorHour) -> Flags:
    """From record to record, by so much that the load explains most of a warm shift."""
    return (state.size > 0) & (hour.readings.by_load > _BY_GUSTS * state.size)


def _suspect(state: ShiftState, *, signals: Flags, size: Floats) -> None:
    state.size[signals] = size[signals]
    state.recent[signals] = size[signals]
    np.copyto(state.fit, 0, where=signals[:, None])


def _is_greatest(size: Floats) -> Flags:
    return np.arange(size.shape[1]) == size.argmax(1)[:, None]
