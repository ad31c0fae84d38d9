"""What the networks see beside the hourly means: thermal memory, the wind vector, yaw and blade offsets."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from scada.arrays import Flags, Floats, each, ratio
from scada.batch import Batch
from scada.farm import Farm
from scada.hours import in_range
from scada.times import SLOTS_PER_HOUR

# From a winding, which follows the load within minutes, to a transformer's core.
HALF_LIVES_H = np.array([0.25, 1.0, 3.0, 9.0])
# Nothing is known of the hours before a turbine's first, and they stay in the memory for about this long.
WARM_UP_H = int(2 * HALF_LIVES_H.max())
# Times the power from which a turbine counts as producing: 40 % of its rated power.
_SURELY_RUNNING = 20

_KEPT = each(pow, 0.5, 1 / (SLOTS_PER_HOUR * HALF_LIVES_H))[:, None]  # [half-lives, 1], in one slot
_SLOT = np.arange(SLOTS_PER_HOUR)
_ALIKE = np.ones((1, SLOTS_PER_HOUR))
# An exponential mean over six slots, solved: the weight of each slot, and of the memory that the
# hour starts with, in the memory at the hour's end and in its mean over the hour.
_SLOT_IN_END = (1 - _KEPT) * each(pow, _KEPT, _SLOT[::-1])
_SLOT_IN_MEAN = (1 - each(pow, _KEPT, SLOTS_PER_HOUR - _SLOT)) / SLOTS_PER_HOUR
_START_IN_END = each(pow, _KEPT, SLOTS_PER_HOUR)
_START_IN_MEAN = each(pow, _KEPT, _SLOT + 1).mean(1, keepdims=True)


@dataclass(frozen=True)
class Features:
    """Builds [hours, features]: first each signal's mean, then what derives from several hours or signals."""

    farm: Farm
    running_above: Floats  # [signals], the level of power, speed or wind at which a turbine produces
    remembers: bool = True  # without memory, one feature says whether the turbine produces

    @cached_property
    def sources(self) -> Flags:
        """[features, signals]: a feature is hidden as soon as one of its sources is."""
        groups = [[position] for position in range(len(self.farm.signals))]
        groups += [[source] for source, _ in self._drivers if source != self._ambient] * len(HALF_LIVES_H)
        groups += [[self._ambient]] * len(HALF_LIVES_H) if self._ambient is not None else []
        groups += [[power] for power in self._condition]
        groups += [list(pair) for pair, _ in self._geometry(np.zeros((1, len(self.farm.signals))))]
        return np.array([np.isin(range(len(self.farm.signals)), group) for group in groups])

    def blank_memory(self) -> Floats:
        return np.zeros((len(HALF_LIVES_H), len(self._drivers)))

    def build(self, batch: Batch, memory: Floats) -> Floats:
        """Updates `memory` [turbines, half-lives, drivers]."""
        hours, heat = batch.hours, self._remember(batch, memory)
        # A raw direction would jump at north; it enters through the wind vector and the yaw offset.
        parts = [np.where(self.farm.angles, 0.0, hours.values)]
        load_columns = len(self._drivers) - (2 if self._ambient is not None else 0)
        parts.append(heat[:, :, :load_columns].reshape(len(hours), len(HALF_LIVES_H) * load_columns))
        if self._ambient is not None:
            parts.append(ratio(heat[:, :, -2], heat[:, :, -1]))
        parts.append((hours.values > self.running_above)[:, self._condition].astype(float))
        parts += [column[:, None] for _, column in self._geometry(hours.values)]
        return np.concatenate(parts, axis=1)

    @cached_property
    def _ambient(self) -> int | None:
        return next(iter(self.farm.with_role("ambient_temperature")), None) if self.remembers else None

    @cached_property
    def _condition(self) -> list[int]:
        return [] if self.remembers else self.farm.with_role("power")[:1]

    @cached_property
    def _drivers(self) -> list[tuple[int, int]]:
        """(signal, exponent) of each remembered series. Losses grow with the square of the current."""
        if not self.remembers:
            return []
        role = self.farm.with_role
        drivers = [(power, exponent) for power in role("power")[:1] for exponent in (0, 1, 2)]
        drivers += [(speed, 1) for speed in role("generator_speed", "rotor_speed")[:1]]
        drivers += [(wind, 1) for wind in role("wind_speed")[:1]]
        # Ambient temperature comes with its own weight, so that a gap does not read as 0 °C.
        return drivers + ([(self._ambient, 1), (self._ambient, 0)] if self._ambient is not None else [])

    def _remember(self, batch: Batch, memory: Floats) -> Floats:
        """[hours, half-lives, drivers]. Hours with no record count as like the first one after them.

        A lost file is no standstill. The end of a gap weighs most in the memory, and wind changes slowly. But many
        exports leave out the hours in which a turbine stands, so the lighter that load, the more of a gap is idle.
        """
        hours, (signal, exponent) = batch.hours, np.array(self._drivers, dtype=np.int64).reshape(-1, 2).T
        slots = np.where(in_range(hours.slots, self.farm), hours.slots, hours.values[:, None])[:, :, signal]
        idle = slots <= self.running_above[signal]
        known = ~np.isnan(hours.values[:, None, signal])
        raised = np.where(exponent > 0, slots, 1.0) * np.where(exponent > 1, slots, 1.0)
        drive = np.where(idle, 0.0, raised)  # [hours, slots, drivers]
        read = ~np.isnan(slots)
        in_gap = _weighed(np.where(read, drive, 0.0), _ALIKE) / np.maximum(read.sum(1, keepdims=True), 1)
        drive = np.where(known, drive, 0.0)
        into_end = _weighed(drive, _SLOT_IN_END)
        into_mean = _weighed(drive, _SLOT_IN_MEAN)
        over_gap = each(pow, 0.5, batch.gap_h[:, None, None] / HALF_LIVES_H[:, None])
        # A missing sensor leaves its memory as it is.
        over_gap = np.where(read.any(1, keepdims=True), over_gap, 1.0)
        over_hour = np.where(known, _START_IN_END, 1.0)
        into_start = in_gap * self._share_running(in_gap) * (1 - over_gap)
        starts = np.empty_like(into_end)
        for rows, count in batch.steps():
            starts[rows] = memory[:count] * over_gap[rows] + into_start[rows]
            memory[:count] = starts[rows] * over_hour[rows] + into_end[rows]
        return starts * _START_IN_MEAN + into_mean

    def _share_running(self, after_gap: Floats) -> Floats | float:
        """[hours, 1, drivers] -> [hours, 1, 1]"""
        for power in self.farm.with_role("power")[:1]:
            if self.remembers and self.running_above[power] > 0:
                surely_running = _SURELY_RUNNING * self.running_above[power]
                return np.clip(after_gap[..., [self._drivers.index((power, 1))]] / surely_running, 0, 1)
        return 1.0

    def _geometry(self, values: Floats) -> list[tuple[tuple[int, int], Floats]]:
        """Features of two signals in the same hour, each with those two signals."""
        role = self.farm.with_role
        columns = [((a, b), values[:, a] - values[:, b]) for a, b in pairwise(role("pitch"))]
        for direction in role("wind_direction")[:1]:
            radians = np.radians(values[:, direction])
            for wind in role("wind_speed")[:1]:
                columns += [((wind, direction), values[:, wind] * each(part, radians)) for part in (math.sin, math.cos)]
            for nacelle in role("nacelle_direction")[:1]:
                columns.append(((nacelle, direction), each(math.sin, np.radians(values[:, nacelle]) - radians)))
        return columns


def _weighed(drive: Floats, weights: Floats) -> Floats:
    """[hours, slots, drivers], [half-lives, slots] -> [hours, half-lives, drivers], added in the order of the slots."""
    total = np.zeros((len(drive), len(weights), drive.shape[2]))
    for slot in _SLOT:
        total += drive[:, None, slot] * weights[:, slot, None]
    return total
