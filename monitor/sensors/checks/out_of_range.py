"""A sensor whose readings cannot be true.

Such readings never enter an hour's mean, so a rare one does no harm, while a mask can stop all scoring.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from monitor.sensors.check import BAD_HOURS_FADE, ENOUGH_BAD_HOURS, Cell, Finding, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats


@dataclass
class OutOfRangeState(Arrays):
    bad_hours: Floats = per_signal()  # fading count, in which each such reading is a sixth


class OutOfRange(SensorCheck[OutOfRangeState]):
    name = "out_of_range"
    state_type = OutOfRangeState
    kinds: ClassVar = {"out_of_range": 48}  # long, as the fault comes and goes

    def follow(self, state: OutOfRangeState, hour: SensorHour) -> None:
        invalid = hour.readings.invalid
        lost = (invalid > 0) & np.isnan(hour.values)
        bad = np.where(lost & (invalid >= 0.5), 1.0, invalid * (lost | self.farm.monitored))
        state.bad_hours[:] = state.bad_hours * BAD_HOURS_FADE + bad

    def judge(self, state: OutOfRangeState, hour: SensorHour) -> list[Finding]:
        return [Finding("out_of_range", (hour.readings.invalid > 0) & (state.bad_hours > ENOUGH_BAD_HOURS))]

    def doubts(self, state: OutOfRangeState, hour: SensorHour) -> Flags:
        """A wire that is breaking gives wrong readings within the range too."""
        return (hour.readings.invalid > 0) & self.farm.monitored

    def explain(self, state: OutOfRangeState, cell: Cell, kind: str) -> str:
        return "has given readings outside its range"
