"""Sensor diagnosis: masks a sensor that is found faulty, and unmasks it when it is well again."""

from typing import Literal

import numpy as np

from models.calibration import Calibration
from monitor import sensor_glitches, sensor_shifts
from monitor.alerts import KINDS, FaultKind, Sender, SensorAlert
from monitor.readings import Readings
from monitor.state import SensorState
from scada.arrays import Flags, Floats, positions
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
_IS_SHIFT = np.array([False, *(kind in sensor_shifts.SHIFTS for kind in KINDS)])


class SensorChecks:
    """One turbine's checks. Arrays are [signals]."""

    def __init__(self, state: SensorState, calibration: Calibration, turbine: int, sender: Sender) -> None:
        self.state, self.calibration, self.sender = state, calibration, sender
        self.shifts = sensor_shifts.Shifts(sender.farm, calibration, turbine)

    @property
    def faulty(self) -> Flags:
        return self.state.fault > 0

    @property
    def shifted(self) -> Flags:
        return _IS_SHIFT[self.state.fault]

    def check(
        self,
        time: int,
        readings: Readings,
        row: int,
        values: Floats,
        expected: Floats | None,
        *,
        checked: Flags,
        turning: bool,
        recent: bool,
    ) -> list[SensorAlert]:
        """Take one hour. `expected` is None unless production is steady. Only `checked` signals are judged."""
        state, steady = self.state, expected is not None
        if expected is None:
            expected = np.full_like(values, np.nan)
        faulty = self.faulty
        free = checked & ~faulty
        sensor_glitches.follow(state, readings, row, turning, steady, expected, self.calibration.sensors)
        state.absent_h *= checked
        shown = sensor_glitches.evidence(state, readings, row, steady, self.calibration.sensors)
        self.shifts.notice_step(state, readings.step[row], free)
        if steady:
            shown |= self.shifts.find(state, values - expected, expected, free, self.shifted, recent)

        alerts = []
        for signal in positions(np.logical_or.reduce(list(shown.values())) & checked):
            kind = next(kind for kind, signals in shown.items() if signals[signal])
            former = KINDS[state.fault[signal] - 1] if faulty[signal] else None
            if kind == "stuck" and values[signal] == 0 and former in (None, "jump"):  # it fell to 0, and stays there
                alerts.append(self._mask(time, signal, "dead"))
            elif former is None or former in _CORRECTS.get(kind, ()):
                alerts.append(self._mask(time, signal, kind))
        for signal in positions(faulty & checked & ~readings.absent[row]):
            alerts += self._review(time, signal, shown, turning, expected)
        return alerts

    def release(self, time: int, signals: Flags, why: str) -> list[SensorAlert]:
        """Start these signals' checks afresh, after a repair or on a person's word."""
        alerts = [self._unmask(time, signal, why) for signal in positions(signals & self.faulty)]
        state = self.state
        for counter in (state.invalid, state.spikes, state.roughness, state.usual, state.drift):
            counter[signals] = 0
        state.flat_h[signals] = state.absent_h[signals] = state.shift_size[signals] = 0
        state.flat_span[:, signals] = np.nan
        state.last_residual = np.where(signals, np.nan, state.last_residual)
        return alerts

    def _mask(self, time: int, signal: int, kind: FaultKind) -> SensorAlert:
        state, farm = self.state, self.sender.farm
        if not state.fault[signal]:
            known_for = {"dead": max(state.absent_h[signal], state.flat_h[signal]), "stuck": state.flat_h[signal]}
            hours = known_for.get(kind, sensor_shifts.CONFIRM_H if kind == "jump" else 1)
            state.since[signal] = time - (hours - 1) * HOUR
        state.fault[signal], state.calm_h[signal] = _CODE[kind], 0
        size, described = state.shift_size[signal], farm.signals[farm.names[signal]]
        words = f"{abs(size):.1f} {described.difference_unit} too {'high' if size > 0 else 'low'}"
        text = f"{_SYMPTOMS[kind].format(size=words)} since {day_in_words(state.since[signal])}."
        text += " It is masked until it recovers. Check the sensor and its wiring."
        if described.component and self.faulty[farm.components[described.component]].all():
            text += f" No other sensor covers the {described.component}, which is unmonitored meanwhile."
        return self._alert(time, signal, "faulty", text)

    def _review(
        self, time: int, signal: int, shown: dict[FaultKind, Flags], turning: bool, expected: Floats
    ) -> list[SensorAlert]:
        state, kind = self.state, KINDS[self.state.fault[signal] - 1]
        if kind in sensor_shifts.SHIFTS:
            if np.isnan(expected[signal]):
                return []
            if self.shifts.outgrown(state, expected)[signal]:
                return [self._unmask(time, signal, "has gone on rising, which a sensor's error does not explain")]
            calm, needed = self.shifts.is_calm(state)[signal], sensor_shifts.CALM_H
        elif turning or kind == "dead":
            calm = not any(shown[glitch][signal] for glitch in sensor_glitches.CALM_H)
            needed = sensor_glitches.CALM_H[kind]
        else:
            return []
        state.calm_h[signal] = state.calm_h[signal] + 1 if calm else 0
        return [self._unmask(time, signal, "reads plausibly again")] if state.calm_h[signal] >= needed else []

    def _unmask(self, time: int, signal: int, why: str) -> SensorAlert:
        alert = self._alert(time, signal, "recovered", f"{why}, and is back in use.")
        self.state.fault[signal] = self.state.shift_size[signal] = 0
        return alert

    def _alert(self, time: int, signal: int, verdict: Literal["faulty", "recovered"], text: str) -> SensorAlert:
        name, kind = self.sender.farm.names[signal], KINDS[self.state.fault[signal] - 1]
        return SensorAlert(
            **self.sender.envelope(time, "sensor", name, verdict, kind),
            signal=name,
            state=verdict,
            kind=kind,
            since=to_datetime(self.state.since[signal]),
            message=f"{self.sender.turbine}: {name} {text}",
        )
