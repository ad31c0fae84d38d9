"""Masks a sensor that is found faulty, and unmasks it when it is well again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from monitor.alerts import KINDS, FaultKind, SensorAlert
from monitor.sensors import glitches, shifts
from monitor.sensors.readings import Readings
from monitor.state import SensorState
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, any_along, cells
from scada.times import HOUR, day_in_words, to_datetime

_SYMPTOMS: dict[FaultKind, str] = {
    "dead": "has given no real reading",
    "out_of_range": "has given readings outside its range",
    "stuck": "has been stuck on one value",
    "outliers": "has given spikes that nothing else confirms",
    "noise": "has been far noisier than usual",
    "jump": "has read {size}, after a jump too sudden to be real,",
    "gain": "has read {size}, in proportion to the true value,",
    "drift": "has drifted to {size}",
}
# With more hours of evidence, a fault can turn out to be of another kind.
_CORRECTS = {"gain": ("jump", "drift"), "noise": ("outliers",)}
_CODE = {kind: position + 1 for position, kind in enumerate(KINDS)}
# By code.
_IS_SHIFT = np.array([False, *(kind in shifts.KINDS for kind in KINDS)])
_CALM_H = np.array([0, *(glitches.CALM_H.get(kind, shifts.CALM_H) for kind in KINDS)])

Cell = tuple[int, int]  # turbine, signal


@dataclass(frozen=True)
class Hour:
    """One hour of each turbine."""

    time: Ints  # [turbines]
    readings: Readings
    values: Floats  # [turbines, signals]
    expected: Floats  # NaN where it is no ground for a judgement
    checked: Flags
    steady: Flags  # [turbines], in unbroken production
    turning: Flags
    recent: Flags  # whether the last steady hour was at most a few days ago


class SensorChecks:
    """Arrays are [turbines, signals]."""

    def __init__(self, limits: shifts.Shifts, turbines: Sequence[Turbine]) -> None:
        self.shifts, self.farm, self.turbines = limits, limits.farm, turbines

    def check(self, state: SensorState, hour: Hour, trained_as: Ints) -> Flags:
        """Take one hour. Returns the signals that were newly found to have shifted."""
        was_shifted, silent = _IS_SHIFT[state.fault], ~any_along(~hour.readings.absent, 1)
        if silent.any():  # a turbine with no reading at all says nothing about any one sensor
            before = state[silent]
            self._check(state, replace(hour, checked=hour.checked & ~silent[:, None]), trained_as, was_shifted)
            state[silent] = before
        else:
            self._check(state, hour, trained_as, was_shifted)
        return _IS_SHIFT[state.fault] & ~was_shifted

    def release(self, state: SensorState, time: Ints, signals: Flags, why: str) -> None:
        """Start these signals' checks afresh, after a repair or on a person's word."""
        for cell in cells(signals & (state.fault > 0)):
            self._unmask(state, time, cell, why)
        for counter in (state.invalid, state.spikes, state.roughness, state.usual, state.drift, state.shift_size):
            counter[signals] = 0
        state.flat_h[signals] = state.absent_h[signals] = 0
        np.copyto(state.flat_span, np.nan, where=signals[:, None])
        state.last_residual[signals] = np.nan

    def _check(self, state: SensorState, hour: Hour, trained_as: Ints, shifted: Flags) -> None:
        faulty, limits, steady = state.fault > 0, self.shifts.calibration.sensors, hour.steady[:, None]
        free = hour.checked & ~faulty
        glitches.follow(state, hour.readings, hour.turning[:, None], steady, hour.expected, limits)
        state.absent_h *= hour.checked
        shown = glitches.evidence(state, hour.readings, steady, limits)
        glitching = np.logical_or.reduce(list(shown.values()))
        self.shifts.notice_step(state, hour.readings.step, free)
        if steady.any():
            residual = hour.values - hour.expected
            self.shifts.notice_leap(state, residual, free, hour.recent[:, None], trained_as)
            np.copyto(state.last_residual, residual, where=steady)
            shown |= self.shifts.find(state, residual, hour.expected, free, shifted, trained_as)

        for cell in cells(np.logical_or.reduce(list(shown.values())) & hour.checked):
            kind = next(kind for kind, signals in shown.items() if signals[cell])
            former = KINDS[state.fault[cell] - 1] if faulty[cell] else None
            if kind == "stuck" and hour.values[cell] == 0 and former in (None, "jump"):  # it fell to 0, and stays there
                self._mask(state, hour.time, cell, "dead")
            elif former is None or former in _CORRECTS.get(kind, ()):
                self._mask(state, hour.time, cell, kind)
        if (reviewed := faulty & hour.checked & ~hour.readings.absent).any():
            self._review(state, hour, reviewed, glitching)

    def _mask(self, state: SensorState, time: Ints, cell: Cell, kind: FaultKind) -> None:
        if not state.fault[cell]:
            known_for = {"dead": max(state.absent_h[cell], state.flat_h[cell]), "stuck": state.flat_h[cell]}
            hours = known_for.get(kind, shifts.CONFIRM_H if kind == "jump" else 1)
            state.since[cell] = time[cell[0]] - (hours - 1) * HOUR
        state.fault[cell], state.calm_h[cell] = _CODE[kind], 0
        size, described = state.shift_size[cell], self.farm.signals[self.farm.names[cell[1]]]
        words = f"{abs(size):.1f} {described.difference_unit} too {'high' if size > 0 else 'low'}"
        text = f"{_SYMPTOMS[kind].format(size=words)} since {day_in_words(state.since[cell])}."
        text += " It is masked until it recovers. Check the sensor and its wiring."
        if described.component and state.fault[cell[0], self.farm.components[described.component]].all():
            text += f" No other sensor covers the {described.component}, which is unmonitored meanwhile."
        self._alert(state, time, cell, "faulty", text)

    def _review(self, state: SensorState, hour: Hour, reviewed: Flags, glitching: Flags) -> None:
        """A shift is reviewed in hours with an expected value, a glitch while the turbine turns."""
        shifted = _IS_SHIFT[state.fault]
        telling = np.where(shifted, ~np.isnan(hour.expected), hour.turning[:, None] | (state.fault == _CODE["dead"]))
        outgrown = reviewed & telling & shifted & self.shifts.outgrown(state, hour.expected)
        counted, calm = reviewed & telling & ~outgrown, np.where(shifted, self.shifts.is_calm(state), ~glitching)
        np.copyto(state.calm_h, (state.calm_h + 1) * calm, where=counted)
        for cell in cells(outgrown | (counted & (state.calm_h >= _CALM_H[state.fault]))):
            rising = "has gone on rising, which a sensor's error does not explain"
            self._unmask(state, hour.time, cell, rising if outgrown[cell] else "reads plausibly again")

    def _unmask(self, state: SensorState, time: Ints, cell: Cell, why: str) -> None:
        self._alert(state, time, cell, "recovered", f"{why}, and is back in use.")
        state.fault[cell] = state.shift_size[cell] = 0

    def _alert(
        self, state: SensorState, time: Ints, cell: Cell, verdict: Literal["faulty", "recovered"], text: str
    ) -> None:
        turbine, name, kind = self.turbines[cell[0]], self.farm.names[cell[1]], KINDS[state.fault[cell] - 1]
        alert = SensorAlert(
            **turbine.sender.heading(int(time[cell[0]]), "sensor", name, verdict, kind),
            signal=name,
            state=verdict,
            kind=kind,
            since=to_datetime(state.since[cell]),
            message=f"{turbine.sender.turbine}: {name} {text}",
        )
        turbine.alerts.append(alert)
