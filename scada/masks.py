"""Masks: the times for which a signal is hidden."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from scada.arrays import Flags, Ints
from scada.farm import Farm
from scada.times import HOUR, check_order


class Mask(Struct, frozen=True):
    """Hides a signal in every hour that overlaps the time from `start` up to `end`."""

    turbine: str
    signal: str
    start: int
    end: int | None = None
    reason: str = ""
    # Who entered and who ended it, and when by the clock.
    by: str = ""
    at: int | None = None
    ended_by: str = ""
    ended_at: int | None = None

    def __post_init__(self) -> None:
        check_order(self.start, self.end)

    def covers(self, hour: Ints) -> Flags:
        begun = hour + HOUR > self.start
        return begun if self.end is None else begun & (hour < self.end) & (self.start < self.end)


def covered(masks: Iterable[Mask], hour: Ints, farm: Farm) -> Flags:
    """[hours, signals]: which entries one turbine's masks cover."""
    flags = np.zeros((len(hour), len(farm.signals)), dtype=bool)
    for mask in masks:
        if mask.signal in farm.signals:
            flags[:, farm.position(mask.signal)] |= mask.covers(hour)
    return flags
