"""What people say about a turbine: masks on its signals, events in its logbook, answers to its alarms."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
from msgspec import Struct

from scada.arrays import Flags, Ints
from scada.errors import InputError
from scada.farm import Farm
from scada.times import DAY, HOUR, iso

DRIVETRAIN = ("gearbox", "generator", "generator_bearing", "main_bearing")
_LOGBOOK_NAMES = {"hydraulic_group": "hydraulic", "hydraulics": "hydraulic"}


def _check_order(start: int, end: int | None) -> None:
    if end is not None and end < start:
        raise InputError(f"The end, {iso(end)}, lies before the start, {iso(start)}.")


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
        _check_order(self.start, self.end)

    def covers(self, hour: Ints) -> Flags:
        begun = hour + HOUR > self.start
        return begun if self.end is None else begun & (hour < self.end) & (self.start < self.end)


class Event(Struct, frozen=True):
    turbine: str
    component: str
    time: int
    end: int | None = None
    remarks: str = ""
    by: str = ""
    at: int | None = None

    def __post_init__(self) -> None:
        _check_order(self.time, self.end)

    @property
    def over(self) -> int:
        return self.time if self.end is None else self.end


class Handling(Struct, frozen=True):
    """A person's answer to an alarm. It changes who is called, never what is detected."""

    turbine: str
    component: str
    kind: Literal["acknowledged", "shelved"]
    since: int  # the alarm's, which tells it from the component's later alarms
    stage: str
    until: int | None  # by the clock
    reason: str
    by: str
    at: int


class Notes(Struct, frozen=True):
    masks: tuple[Mask, ...] = ()
    events: tuple[Event, ...] = ()
    # Times for which a person has overruled the sensor checks: the signal stays in use.
    trusted: tuple[Mask, ...] = ()
    handling: tuple[Handling, ...] = ()

    @staticmethod
    def joined(parts: Iterable["Notes"]) -> "Notes":
        """All of them, in the order of their times."""
        notes = list(parts)
        return Notes(
            tuple(sorted((mask for part in notes for mask in part.masks), key=lambda mask: mask.start)),
            tuple(sorted((event for part in notes for event in part.events), key=lambda event: event.time)),
            tuple(sorted((mask for part in notes for mask in part.trusted), key=lambda mask: mask.start)),
            tuple(sorted((done for part in notes for done in part.handling), key=lambda done: done.at)),
        )

    def about(self, turbine: str) -> "Notes":
        return Notes(
            tuple(mask for mask in self.masks if mask.turbine == turbine),
            tuple(event for event in self.events if event.turbine == turbine),
            tuple(mask for mask in self.trusted if mask.turbine == turbine),
            tuple(done for done in self.handling if done.turbine == turbine),
        )


def standing(
    handling: Iterable[Handling], turbine: str, component: str, since: int, stage: str, now: float
) -> dict[str, Handling]:
    """By kind, the last answer to this alarm, unless it has run out or the alarm has got worse since."""
    last = {
        done.kind: done
        for done in handling
        if (done.turbine, done.component, done.since) == (turbine, component, since)
    }
    worse_than = {"watch": ("warning", "critical"), "warning": ("critical",)}
    return {
        k: done
        for k, done in last.items()
        if stage not in worse_than.get(done.stage, ()) and (done.until or now) >= now
    }


def plain_component(name: str) -> str:
    """A logbook's spelling of a component, as `init` would name it.

    >>> plain_component("HYDRAULIC_GROUP"), plain_component("Generator bearings")
    ('hydraulic', 'generator_bearing')
    """
    plain = re.sub(r"[\s-]+", "_", name.strip().lower()).replace("bearings", "bearing")
    return _LOGBOOK_NAMES.get(plain, plain)


def repaired(logged: str, farm: Farm) -> Flags:
    """[signals]: those with a new normal after work on a component. A generator takes its bearings along."""
    part = plain_component(logged)
    owners = [plain_component(signal.component or "") for signal in farm.signals.values()]
    return np.array([owner in (part, f"{part}_bearing") for owner in owners]) & farm.monitored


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
