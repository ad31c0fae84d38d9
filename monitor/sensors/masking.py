"""The one place where the checks' findings mask a sensor, and where it is unmasked when it is well again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from models.calibration import Calibration
from monitor.output.alerts import SensorAlert
from monitor.sensors.check import Cell, Finding, SensorHour
from monitor.sensors.checks import CHECKS
from monitor.sensors.checks.power import Power
from monitor.sensors.checks.shift import Shift, is_shift
from monitor.state.arrays import NAME, Arrays, Names, groups, per_signal
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, any_along, cells
from scada.farm import Farm
from scada.times import HOUR, SLOTS_PER_HOUR, day_in_words, to_datetime


@dataclass
class SensorState(Arrays):
    fault: Names = per_signal(dtype=NAME)  # the kind for which a signal is masked
    since: Ints = per_signal(dtype=np.int64)
    calm_h: Ints = per_signal(dtype=np.int64)  # hours without the fault's evidence
    last_slots: Floats = per_signal(SLOTS_PER_HOUR, blank=np.nan)
    checks: dict[str, Any] = groups({check.name: check.state_type for check in CHECKS})

    @property
    def faulty(self) -> Flags:
        return self.fault != b""

    @property
    def contradicted(self) -> Flags:
        """A power that is in use, though wind and speed have contradicted it in the last hours."""
        return (self.checks[Power.name].wrong_h > 0) & ~self.faulty

    @property
    def slow_residual(self) -> Floats:
        """The residual's mean over several days, without the hours in which a shift was in question."""
        return self.checks[Shift.name].drift


class Masking:
    """Arrays are [turbines, signals]."""

    def __init__(self, farm: Farm, calibration: Calibration) -> None:
        self._farm = farm
        self._checks = [check(farm, calibration) for check in CHECKS]
        self._by_kind = {kind: check for check in self._checks for kind in check.kinds}
        self._reported_as = {kind: name for check in CHECKS for kind, name in check.reported_as.items()}

    def check(self, state: SensorState, turbines: Sequence[Turbine], hour: SensorHour) -> Flags:
        """Take one hour. Returns the signals that were newly found to have shifted."""
        silent = ~any_along(~hour.readings.absent, 1)
        if silent.any():  # a turbine with no reading at all says nothing about any one sensor
            before = state[silent]
            self._check(state, turbines, replace(hour, checked=hour.checked & ~silent[:, None]))
            state[silent] = before
        else:
            self._check(state, turbines, hour)
        renamed = state.fault != hour.fault
        return is_shift(state.fault) & ~is_shift(hour.fault) if renamed.any() else renamed

    def in_doubt(self, state: SensorState, hour: SensorHour) -> Flags:
        """After `check`: the signals in use that some check suspects."""
        doubts = [check.doubts(state.checks[check.name], hour) for check in self._checks]
        return reduce(np.logical_or, doubts, np.zeros_like(hour.checked)) & hour.checked & ~state.faulty

    def release(self, state: SensorState, turbines: Sequence[Turbine], *, time: Ints, signals: Flags, why: str) -> None:
        """Start these signals' checks afresh, after a repair or on a person's word."""
        for cell in cells(signals & state.faulty):
            self._unmask(state, turbines, time, cell, why)
        for check in self._checks:
            check.forget(state.checks[check.name], signals)

    def _check(self, state: SensorState, turbines: Sequence[Turbine], hour: SensorHour) -> None:
        findings: list[Finding] = []
        for check in self._checks:
            check.follow(state.checks[check.name], hour)
            findings += check.judge(state.checks[check.name], hour)
        found = reduce(np.logical_or, [finding.signals for finding in findings], np.zeros_like(hour.checked))
        for cell in cells(found & hour.checked):
            first = next(finding for finding in findings if finding.signals[cell])
            if hour.fault[cell].decode() in ("", *first.corrects):
                self._mask(state, turbines, hour.time, cell, first)
        reviewed = hour.checked & ~hour.in_use & ~hour.readings.absent
        if reviewed.any():
            for cell, why in sorted(self._recovered(state, hour, reviewed=reviewed, found=found).items()):
                self._unmask(state, turbines, hour.time, cell, why)

    def _recovered(self, state: SensorState, hour: SensorHour, *, reviewed: Flags, found: Flags) -> dict[Cell, str]:
        """Count the calm hours of masked signals. Returns those to be unmasked, each with the reason."""
        recovered: dict[Cell, str] = {}
        for name in set(state.fault[reviewed].tolist()):
            kind = name.decode()
            own = reviewed & (state.fault == name)
            check = self._by_kind.get(kind)
            if check is None:
                recovered |= dict.fromkeys(cells(own), "was masked by a check that this release does not have")
                continue
            review = check.review(state.checks[check.name], hour, kind, found)
            refuted = own & review.telling & review.refuted
            counted = own & review.telling & ~refuted
            np.copyto(state.calm_h, (state.calm_h + 1) * review.calm, where=counted)
            recovered |= dict.fromkeys(cells(counted & (state.calm_h >= check.kinds[kind])), "reads plausibly again")
            recovered |= dict.fromkeys(cells(refuted), review.why_refuted)
        return recovered

    def _mask(self, state: SensorState, turbines: Sequence[Turbine], time: Ints, cell: Cell, finding: Finding) -> None:
        number, signal = cell
        if not state.fault[cell]:
            lasted_h = np.broadcast_to(finding.lasted_h, state.fault.shape)[cell]
            state.since[cell] = time[number] - (lasted_h - 1) * HOUR
        state.fault[cell] = finding.kind.encode()
        state.calm_h[cell] = 0
        check = self._by_kind[finding.kind]
        text = f"{check.explain(state.checks[check.name], cell, finding.kind)} since {day_in_words(state.since[cell])}."
        text += " It is masked until it recovers. Check the sensor and its wiring."
        component = self._farm.owners.get(self._farm.names[signal])
        if component and state.faulty[number, self._farm.components[component]].all():
            text += f" No other sensor covers the {component}, which is unmonitored meanwhile."
        self._alert(state, turbines, time, cell, "faulty", text)

    def _unmask(self, state: SensorState, turbines: Sequence[Turbine], time: Ints, cell: Cell, why: str) -> None:
        self._alert(state, turbines, time, cell, "recovered", f"{why}, and is back in use.")
        state.fault[cell] = b""
        for check in self._checks:
            check.resume(state.checks[check.name], cell)

    def _alert(
        self,
        state: SensorState,
        turbines: Sequence[Turbine],
        time: Ints,
        cell: Cell,
        verdict: Literal["faulty", "recovered"],
        text: str,
    ) -> None:
        number, signal = cell
        turbine = turbines[number]
        name = self._farm.names[signal]
        kind = state.fault[cell].decode()
        kind = self._reported_as.get(kind, kind)
        alert = SensorAlert(
            **turbine.sender.heading(int(time[number]), "sensor", name, verdict, kind),
            signal=name,
            state=verdict,
            kind=kind,
            since=to_datetime(state.since[cell]),
            message=f"{turbine.sender.turbine}: {name} {text}",
        )
        turbine.alerts.append(alert)
