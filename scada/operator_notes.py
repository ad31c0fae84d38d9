"""What operators have entered about turbines, as it now stands: masks, events, and answers to alarms."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from scada.events import Event
from scada.handling import Answer, FollowUp, Handling
from scada.masks import Mask
from scada.status.entries import StatusEntry

# Each field of `Notes`, with the time that orders it.
_TIMES = {
    **{"masks": "start", "events": "time", "trusted": "start", "handling": "at"},
    **{"status": "time", "follow_ups": "at", "withdrawn": "time"},
}


class Notes(Struct, frozen=True, dict=True, omit_defaults=True):
    """Their JSON leaves out the empty ones that earlier releases lack. A factory keeps each other key in it."""

    masks: tuple[Mask, ...] = field(default_factory=lambda: ())
    events: tuple[Event, ...] = field(default_factory=lambda: ())
    # Times for which a person has overruled the sensor checks: the signal stays in use.
    trusted: tuple[Mask, ...] = field(default_factory=lambda: ())
    handling: tuple[Handling, ...] = field(default_factory=lambda: ())
    # The controllers' own notes, as `scada.status.entries.notable` leaves them.
    status: tuple[StatusEntry, ...] = ()
    follow_ups: tuple[FollowUp, ...] = ()
    # Events that no longer stand. Whoever has acted on one has to undo that.
    withdrawn: tuple[Event, ...] = ()

    @staticmethod
    def joined(parts: Iterable["Notes"]) -> "Notes":
        """All of them, in the order of their times."""
        notes = list(parts)

        def all_of(name: str) -> tuple[Any, ...]:
            return tuple(sorted((note for part in notes for note in getattr(part, name)), key=attrgetter(_TIMES[name])))

        return Notes(**{name: all_of(name) for name in _TIMES})

    def renamed(self, known_as: Mapping[str, str]) -> "Notes":
        """Under the names by which their turbines are known."""
        return Notes(**{name: tuple(renamed(note, known_as) for note in getattr(self, name)) for name in _TIMES})

    def about(self, turbine: str) -> "Notes":
        return self.by_turbine.get(turbine) or Notes()

    @cached_property
    def by_turbine(self) -> dict[str, "Notes"]:
        """A farm's status log may have a million entries, which are gone through once."""
        found: dict[str, dict[str, list[Any]]] = {}
        for name in _TIMES:
            for note in getattr(self, name):
                found.setdefault(note.turbine, {}).setdefault(name, []).append(note)
        return {turbine: Notes(**{name: tuple(own[name]) for name in own}) for turbine, own in found.items()}

    @property
    def answers(self) -> list[Answer]:
        """In the order in which they were given."""
        return sorted([*self.handling, *self.follow_ups], key=attrgetter("at"))


def renamed(note: Any, known_as: Mapping[str, str]) -> Any:
    return replace(note, turbine=known_as[note.turbine]) if note.turbine in known_as else note
