"""A power signal that wind and speed contradict, as when its unit changes from kW to MW.

All else is judged by the power. One that reads too low would stop all scoring, or make every part look hot.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from monitor.inputs.operation import PRODUCING_SHARE
from monitor.sensors.check import Cell, Finding, Review, SensorCheck, SensorHour
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats, Ints
from scada.farm import Role

CONTRADICTED_H = 8
# Times the wind in which a turbine starts to produce.
_ENOUGH_WIND = 1.1
# Healthy power is within this factor of the expected one in nearly all hours, and in every run of several.
_FACTOR = 1.5
_LEAST_LOAD = 0.1
_UNIT_STEP = 1000


@dataclass
class PowerState(Arrays):
    wrong_h: Ints = per_signal(dtype=np.int16)  # contradicted hours since the last that agreed
    too_high: Flags = per_signal(dtype=np.bool_)


class Power(SensorCheck[PowerState]):
    name = "power"
    state_type = PowerState
    kinds: ClassVar = {"power_gain": 24}  # in which the thermal memory fills again
    reported_as: ClassVar = {"power_gain": "gain"}

    def follow(self, state: PowerState, hour: SensorHour) -> None:
        if (power := self._power) is None:
            return
        wrong, agrees = self._compare(hour, power)
        state.wrong_h[:, power] = np.minimum(state.wrong_h[:, power] + wrong, CONTRADICTED_H) * ~agrees
        np.copyto(state.too_high[:, power], hour.residual[:, power] > 0, where=wrong)

    def judge(self, state: PowerState, hour: SensorHour) -> list[Finding]:
        return [Finding("power_gain", state.wrong_h >= CONTRADICTED_H, lasted_h=CONTRADICTED_H)]

    def explain(self, state: PowerState, cell: Cell, kind: str) -> str:
        side = "more" if state.too_high[cell] else "less"
        return f"has read far {side} than wind and speed imply, as if in another unit,"

    def doubts(self, state: PowerState, hour: SensorHour) -> Flags:
        return state.wrong_h > 0

    def review(self, state: PowerState, hour: SensorHour, kind: str, found: Flags) -> Review:
        assert self._power is not None
        wrong, agrees = self._compare(hour, self._power)
        return Review(telling=(wrong | agrees)[:, None], calm=agrees[:, None])

    def _compare(self, hour: SensorHour, power: int) -> tuple[Flags, Flags]:
        """[turbines]: whether the hour contradicts the power, and whether it bears it out."""
        above = self.calibration.envelope.running_above
        load = hour.values[:, power] * (PRODUCING_SHARE / above[power])
        expected = hour.expected[:, power] * (PRODUCING_SHARE / above[power])
        # Pitch holds the power back in curtailment, and also at rated power, which a smaller unit gives away.
        held_back = hour.pitched[:, 0] & ~(np.abs(_UNIT_STEP * load - 1) < 0.5)
        idle = load <= PRODUCING_SHARE
        wrong = idle & ~held_back & self._should_produce(hour, load) if idle.any() else idle
        off = (load > _FACTOR * expected) | (_FACTOR * load < expected)
        telling = np.maximum(load, expected) > _LEAST_LOAD
        wrong |= off & telling & ~(held_back & (load < expected))
        return wrong, (load > PRODUCING_SHARE) & ~off

    def _should_produce(self, hour: SensorHour, load: Floats) -> Flags:
        above = self.calibration.envelope.running_above
        speeds, wind = self._speeds, self._wind
        turning = (hour.values[:, speeds] > above[speeds]) & hour.in_use[:, speeds]
        resting = (hour.values[:, speeds] <= above[speeds]) & hour.in_use[:, speeds]
        windy = (hour.values[:, wind] > _ENOUGH_WIND * above[wind]) & hour.in_use[:, wind]
        # With no speed to ask, a standstill is told by what it gives: no power, or a little less than none.
        moving = turning.any(1) | (((load > 0) | (load < -_LEAST_LOAD)) & ~hour.readings.flat[:, self._power])
        return moving & ~resting.any(1) & windy.any(1)

    @cached_property
    def _power(self) -> int | None:
        return next(iter(self._known("power")), None)

    @cached_property
    def _speeds(self) -> list[int]:
        return self._known("generator_speed", "rotor_speed")

    @cached_property
    def _wind(self) -> list[int]:
        return self._known("wind_speed")

    def _known(self, *roles: Role) -> list[int]:
        return [signal for signal in self.farm.with_role(*roles) if self.calibration.envelope.known[signal]]
