"""A sensor whose readings cannot be true."""

from dataclasses import dataclass
from typing import ClassVar

from monitor.sensors.check import BAD_HOURS_FADE, ENOUGH_BAD_HOURS, Cell, Finding, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Floats


@dataclass
class OutOfRangeState(Arrays):
    bad_hours: Floats = per_signal()  # fading count of those with such a reading


class OutOfRange(SensorCheck[OutOfRangeState]):
    name = "out_of_range"
    state_type = OutOfRangeState
    kinds: ClassVar = {"out_of_range": 48}  # long, as the fault comes and goes

    def follow(self, state: OutOfRangeState, hour: SensorHour) -> None:
        state.bad_hours[:] = state.bad_hours * BAD_HOURS_FADE + hour.readings.invalid

    def judge(self, state: OutOfRangeState, hour: SensorHour) -> list[Finding]:
        return [Finding("out_of_range", hour.readings.invalid & (state.bad_hours > ENOUGH_BAD_HOURS))]

    def explain(self, state: OutOfRangeState, cell: Cell, kind: str) -> str:
        return "has given readings outside its range"
