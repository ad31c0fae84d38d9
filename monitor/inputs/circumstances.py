"""What follows from an hour's readings and from which of them are hidden, for all rows of a batch at once.

Which sensors are faulty depends on each hour before. They are assumed to stay as they are; where they change, all is
worked out again.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from monitor.inputs.operation import Operation
from monitor.inputs.pitch import Pitch
from monitor.inputs.screening import Screened
from monitor.normal.tolerance import Tolerance
from scada.arrays import Flags, Floats, Ints


class Circumstances(Struct, frozen=True, kw_only=True):
    """Arrays are [rows] unless marked."""

    hidden: Flags  # [rows, signals], missing or masked when the hour began
    load: Floats
    by_wind_alone: Flags  # power and speeds are all hidden, and single hours are then far less sure
    running: Flags
    turning: Flags  # running, or said to by any speed
    covered: Flags  # by training
    pitched: Flags  # [rows, 1]
    reliable: Flags  # [rows, signals], with an expected value by which a sensor may be blamed, if the hour is steady
    blur: Floats  # [rows, signals], the variance that hidden context adds to the residual
    widened: Floats  # [rows, signals], the level's threshold with that context hidden

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(**dict(zip(self.__struct_fields__, [part[rows] for part in astuple(self)], strict=True)))


@dataclass(kw_only=True)
class Foresight:
    operation: Operation
    pitch: Pitch
    tolerance: Tolerance
    inputs: Screened
    turbine: Ints  # [rows]
    trained_as: Ints  # [turbines]
    faulty: Flags  # [turbines, signals], as assumed

    def __post_init__(self) -> None:
        self.of_batch = self._work_out()

    def of_step(self, rows: slice, faulty: Flags) -> Circumstances:
        """`faulty` has the turbines that are left in this step."""
        assumed = self.faulty[: len(faulty)]
        if faulty.tobytes() != assumed.tobytes():
            assumed[:] = faulty
            self.of_batch = self._work_out()
        return self.of_batch[rows]

    def _work_out(self) -> Circumstances:
        operation, values = self.operation, self.inputs.values
        hidden = self.inputs.missing | self.faulty[self.turbine]
        running = operation.is_running(values, hidden)
        load = operation.load(np.where(hidden, np.nan, values))
        pitched = self.pitch.is_pitched(values, hidden)
        # The load says little of the wind while power is held back.
        held_back = self.pitch.is_curtailed(pitched, load) & operation.farm.has_role("wind_speed")
        return Circumstances(
            hidden=hidden,
            load=load,
            by_wind_alone=operation.is_told_by_wind_alone(hidden),
            running=running,
            turning=running | operation.is_turning(values, hidden),
            covered=operation.is_covered(values, hidden),
            pitched=pitched,
            reliable=~self.tolerance.unsure(hidden) & ~held_back,
            blur=self.tolerance.blur(hidden),
            widened=self.tolerance.widened(trained_as=self.trained_as[self.turbine], hidden=hidden),
        )


class Conditions(Struct, frozen=True, kw_only=True):
    """One hour of each turbine. Arrays are [turbines]."""

    hour: Circumstances
    steady: Flags  # running for long enough
    expectable: Flags  # running or steady, with a warm memory, in conditions that training covered
    scoring: Flags  # steady and expectable
