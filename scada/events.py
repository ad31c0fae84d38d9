"""Events: the entries of a logbook, the signals that they repair, and the time that they make unhealthy."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from scada.arrays import Flags, Ints
from scada.farm import Farm
from scada.times import DAY, HOUR, check_order

DRIVETRAIN = ("gearbox", "generator", "generator_bearing", "main_bearing")
# An alarm and a logbook entry belong together if the entry comes at most this long after the alarm's end.
GRACE = 30 * DAY
_LOGBOOK_NAMES = {"hydraulic_group": "hydraulic", "hydraulics": "hydraulic"}

# Only a `repair` changed something on the turbine. A `fault` says that the part was ill, and an `inspection` says
# nothing at all. With `accepted`, a person says that the part's present heat is its normal.
EventKind = Literal["repair", "fault", "inspection", "accepted"]


class Event(Struct, frozen=True):
    turbine: str
    component: str
    time: int
    end: int | None = None
    remarks: str = ""
    by: str = ""
    at: int | None = None
    kind: EventKind = "repair"
    imported: bool | UnsetType = UNSET  # from a file, by `by`

    def __post_init__(self) -> None:
        check_order(self.time, self.end)

    @property
    def over(self) -> int:
        return self.time if self.end is None else self.end

    @property
    def is_failure(self) -> bool:
        return self.kind in ("repair", "fault")

    @property
    def renews(self) -> bool:
        """Whether it ends its component's alarm, and has the normal learned again."""
        return self.kind in ("repair", "accepted")


def plain_component(name: str) -> str:
    """A logbook's spelling of a component, as `init` would name it.

    >>> plain_component("HYDRAULIC_GROUP"), plain_component("Generator bearings")
    ('hydraulic', 'generator_bearing')
    """
    plain = re.sub(r"[\s-]+", "_", name.strip().lower()).replace("bearings", "bearing")
    return _LOGBOOK_NAMES.get(plain, plain)


def repaired(logged: str, farm: Farm) -> Flags:
    """[signals]: those with a new normal after work on a component."""
    return np.array([_is_within(signal.component or "", logged) for signal in farm.signals.values()]) & farm.monitored


def is_renewed_by(component: str, event: Event) -> bool:
    return event.renews and _is_within(component, event.component)


def _is_within(component: str, logged: str) -> bool:
    """A generator takes its bearings along."""
    part = plain_component(logged)
    return plain_component(component) in (part, f"{part}_bearing")


def renewals_of(events: Iterable[Event], farm: Farm, signal: int) -> list[Event]:
    return [event for event in events if event.renews and repaired(event.component, farm)[signal]]


def failures_after(events: Iterable[Event], component: str, *, warned: int, ended: float) -> list[Event]:
    """Those of one turbine's entries that bear out a warning on this component, whose alarm `ended` then."""
    own = (event for event in events if event.is_failure and _assembly(event.component) == _assembly(component))
    return [event for event in own if warned + HOUR <= event.time <= ended + GRACE]


def _assembly(component: str) -> str:
    """A generator and its bearings count as one, since logbooks do not keep them apart."""
    plain = plain_component(component)
    return "generator" if plain == "generator_bearing" else plain


def healthy(events: Iterable[Event], time: Ints) -> Flags:
    """[times]: outside 90 days before a drivetrain failure, 30 before any other, and 5 days after both."""
    flags = np.ones(len(time), dtype=bool)
    for event in (event for event in events if event.is_failure):
        before = 90 if plain_component(event.component) in DRIVETRAIN else 30
        flags &= (time < event.time - before * DAY) | (time > event.over + 5 * DAY)
    return flags


def on_drivetrain(farm: Farm) -> Flags:
    """[signals]"""
    return np.array([plain_component(signal.component or "") in DRIVETRAIN for signal in farm.signals.values()])
