"""What people say about a turbine: masks on its signals, and events in its logbook."""

import re
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from scada.arrays import Flags, Ints
from scada.farm import Farm
from scada.times import DAY, HOUR

DRIVETRAIN = ("gearbox", "generator", "generator_bearing", "main_bearing")
_LOGBOOK_NAMES = {"hydraulic_group": "hydraulic", "hydraulics": "hydraulic"}


class Mask(Struct, frozen=True):
    """Hides a signal in every hour that overlaps the time from `start` up to `end`."""

    turbine: str
    signal: str
    start: int
    end: int | None = None
    reason: str = ""

    def covers(self, hour: Ints) -> Flags:
        return (hour + HOUR > self.start) & (True if self.end is None else hour < self.end)


class Event(Struct, frozen=True):
    turbine: str
    component: str
    time: int
    end: int | None = None
    remarks: str = ""

    @property
    def over(self) -> int:
        return self.time if self.end is None else self.end

    def concerns(self, component: str) -> bool:
        return plain_component(self.component) == plain_component(component)


class Notes(Struct, frozen=True):
    masks: tuple[Mask, ...] = ()
    events: tuple[Event, ...] = ()
    # Times for which a person has overruled the sensor checks: the signal stays in use.
    trusted: tuple[Mask, ...] = ()

    def about(self, turbine: str) -> "Notes":
        return Notes(
            tuple(mask for mask in self.masks if mask.turbine == turbine),
            tuple(event for event in self.events if event.turbine == turbine),
            tuple(mask for mask in self.trusted if mask.turbine == turbine),
        )


def plain_component(name: str) -> str:
    """A logbook's spelling of a component, as `init` would name it.

    >>> plain_component("HYDRAULIC_GROUP"), plain_component("Generator bearings")
    ('hydraulic', 'generator_bearing')
    """
    plain = re.sub(r"[\s-]+", "_", name.strip().lower()).replace("bearings", "bearing")
    return _LOGBOOK_NAMES.get(plain, plain)


def covered(masks: Iterable[Mask], hour: Ints, farm: Farm) -> Flags:
    """[hours, signals]: which entries one turbine's masks cover."""
    flags = np.zeros((len(hour), len(farm.signals)), dtype=bool)
    for mask in masks:
        if mask.signal in farm.signals:
            flags[:, farm.position(mask.signal)] |= mask.covers(hour)
    return flags


def healthy(events: Iterable[Event], time: Ints) -> Flags:
    """[times]: outside 90 days before a drivetrain event, 30 before any other, and 5 days after both."""
    flags = np.ones(len(time), dtype=bool)
    for event in events:
        before = 90 if plain_component(event.component) in DRIVETRAIN else 30
        flags &= (time < event.time - before * DAY) | (time > event.over + 5 * DAY)
    return flags
