"""Masks: the times for which a signal is hidden."""

from collections.abc import Collection, Iterable

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from scada.arrays import Flags, Ints
from scada.farm import Farm
from scada.times import HOUR, check_order

ALL_SIGNALS = "*"


class Mask(Struct, frozen=True):
    """Hides a signal, or with `ALL_SIGNALS` all of them, in every hour that overlaps the time from `start` to `end`."""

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
    imported: bool | UnsetType = UNSET  # from a file, by `by`

    def __post_init__(self) -> None:
        check_order(self.start, self.end)

    def hides(self, signal: str) -> bool:
        return self.signal in (signal, ALL_SIGNALS)

    def covers(self, hour: Ints) -> Flags:
        begun = hour + HOUR > self.start
        return begun if self.end is None else begun & (hour < self.end) & (self.start < self.end)


def covered(masks: Iterable[Mask], hour: Ints, farm: Farm) -> Flags:
    """[hours, signals]: which entries one turbine's masks cover."""
    flags = np.zeros((len(hour), len(farm.signals)), dtype=bool)
    for mask in masks:
        if mask.signal in farm.signals:
            flags[:, farm.position(mask.signal)] |= mask.covers(hour)
        elif mask.signal == ALL_SIGNALS:
            flags[mask.covers(hour)] = True
    return flags


def signal_meant(name: str, signals: Collection[str]) -> str:
    """People may write `all` for `ALL_SIGNALS`, which a shell would expand.

    >>> signal_meant("All", ["Power"]), signal_meant("all", ["all"])
    ('*', 'all')
    """
    return ALL_SIGNALS if name.lower() in ("all", "all signals") and name not in signals else name


def signal_in_words(signal: str) -> str:
    return "all signals" if signal == ALL_SIGNALS else signal
