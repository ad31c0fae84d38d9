"""Which hours can be scored: steady production, in conditions that training covered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.calibration import Envelope
from scada.arrays import Flags, Floats, any_along
from scada.farm import Farm
from scada.hours import LIKELY_SENTINELS

# Parts warm unevenly after a start, and read several degrees off until the third hour.
STEADY_AFTER_H = 3
# A turbine produces above this share of its rated power, which is the 99th percentile of its farm's hours.
PRODUCING_SHARE = 0.02
_IMPOSSIBLE = 3
# For an ambient temperature or a pitch, which training may have met only near 0: kelvin or degrees beyond that.
_IMPOSSIBLE_BEYOND = 100


def likely_sentinels(slots: Floats, farm: Farm) -> Flags:
    """[..., signals]: among the signals with a role, which have no range unless a person gives them one."""
    found = (slots >= min(LIKELY_SENTINELS)) & farm.any_role
    found[found] = np.isin(slots[found], LIKELY_SENTINELS)
    return found


@dataclass(frozen=True)
class Operation:
    """Most methods take `values` [hours, signals] and the `hidden` ones among them, and answer for each hour."""

    farm: Farm
    envelope: Envelope

    def is_told_by_wind_alone(self, hidden: Flags) -> Flags:
        return ~any_along(~hidden[:, self._drive], 1) & bool(self._drive)

    def is_running(self, values: Floats, hidden: Flags) -> Flags:
        """By power; if that is masked by speed, then by wind. A farm with none of them always runs."""
        running = np.full(len(values), not self._gauges)
        above = values > self.envelope.running_above
        for signal in reversed(self._gauges):
            running = np.where(hidden[:, signal], running, above[:, signal])
        return running

    def load(self, values: Floats) -> Floats:
        """[..., signals] -> [...]: power over rated power, from 0 to 1; NaN where there is no power to go by."""
        for power in self._power:
            rated = self.envelope.running_above[power] / PRODUCING_SHARE
            return np.minimum(np.maximum(values[..., power] / rated, 0), 1)
        return np.full(values.shape[:-1], np.nan)

    def may_be_turning(self, values: Floats, hidden: Flags) -> Flags:
        """Unless power or a speed says that it is not."""
        told = any_along(~hidden[:, self._drive], 1)
        return np.where(told, self.is_turning(values, hidden), self.is_running(values, hidden) | self._untold(hidden))

    def is_turning(self, values: Floats, hidden: Flags) -> Flags:
        """Whether power or any speed says so: a dead power sensor must not pass for a standstill."""
        return any_along(((values > self.envelope.running_above) & ~hidden)[:, self._drive], 1)

    def impossible(self, slots: Floats) -> Flags:
        """[hours, 6, signals]: load and weather far beyond all training, or a logger's code for no reading.

        Such a reading would stay in the thermal memory for days.
        """
        most = np.abs(self.envelope.bounds).max(0)
        is_gauge = np.isin(range(len(most)), self._gauges)
        most = np.where(is_gauge, _IMPOSSIBLE * most, most + _IMPOSSIBLE_BEYOND * self.farm.per_kelvin)
        return (np.abs(slots) > most) | likely_sentinels(slots, self.farm)

    def unbroken(self, slots: Floats) -> Flags:
        """[hours, 6, signals] -> [hours]: no stop within the hour, by at least one of power and the speeds."""
        drive = slots[:, :, self._drive]
        through = ~any_along(drive <= self.envelope.running_above[self._drive], 1) & any_along(~np.isnan(drive), 1)
        return any_along(through, 1) | (not self._drive)

    def is_covered(self, values: Floats, hidden: Flags) -> Flags:
        low, high = self.envelope.bounds
        covered = ~any_along(((values < low) | (values > high)) & ~hidden, 1)
        for group in self._witnesses:
            covered &= any_along(~hidden[:, group], 1)
        return covered

    def _untold(self, hidden: Flags) -> Flags:
        return ~any_along(~hidden[:, self._gauges], 1)

    @cached_property
    def _power(self) -> list[int]:
        powers = self._known(self.farm.with_role("power")[:1])
        return [power for power in powers if self.envelope.running_above[power] > 0]

    @cached_property
    def _gauges(self) -> list[int]:
        return self._known(self.farm.with_role("power", "generator_speed", "rotor_speed", "wind_speed"))

    @cached_property
    def _drive(self) -> list[int]:
        return self._known(self.farm.with_role("power", "generator_speed", "rotor_speed"))

    @cached_property
    def _witnesses(self) -> list[list[int]]:
        """With nothing to tell the load, or the air's temperature, a hard day and a fault look alike."""
        air = np.flatnonzero(self.farm.temperatures & ~self.farm.monitored).tolist()
        return [known for group in (self.farm.with_role("power", "wind_speed"), air) if (known := self._known(group))]

    def _known(self, signals: list[int]) -> list[int]:
        return [signal for signal in signals if self.envelope.known[signal]]
