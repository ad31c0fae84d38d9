"""All that operators have entered about turbines: masks, events, and answers to alarms."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from scada.events import Event
from scada.handling import Handling
from scada.masks import Mask
from scada.status.entries import StatusEntry

_Note = TypeVar("_Note", Mask, Event, Handling, StatusEntry)


class Notes(Struct, frozen=True, dict=True, omit_defaults=True):
    """Their JSON leaves out an empty `status`, which earlier releases lack. A factory keeps each other key in it."""

    masks: tuple[Mask, ...] = field(default_factory=lambda: ())
    events: tuple[Event, ...] = field(default_factory=lambda: ())
    # Times for which a person has overruled the sensor checks: the signal stays in use.
    trusted: tuple[Mask, ...] = field(default_factory=lambda: ())
    handling: tuple[Handling, ...] = field(default_factory=lambda: ())
    # The controllers' own notes, as `scada.status.entries.notable` leaves them.
    status: tuple[StatusEntry, ...] = ()

    @staticmethod
    def joined(parts: Iterable["Notes"]) -> "Notes":
        """All of them, in the order of their times."""
        notes = list(parts)
        return Notes(
            tuple(sorted((mask for part in notes for mask in part.masks), key=lambda mask: mask.start)),
            tuple(sorted((event for part in notes for event in part.events), key=lambda event: event.time)),
            tuple(sorted((mask for part in notes for mask in part.trusted), key=lambda mask: mask.start)),
            tuple(sorted((done for part in notes for done in part.handling), key=lambda done: done.at)),
            tuple(sorted((entry for part in notes for entry in part.status), key=lambda entry: entry.time)),
        )

    def renamed(self, known_as: Mapping[str, str]) -> "Notes":
        """Under the names by which their turbines are known."""

        def each(notes: tuple[_Note, ...]) -> tuple[_Note, ...]:
            return tuple(replace(n, turbine=known_as[n.turbine]) if n.turbine in known_as else n for n in notes)

        return Notes(each(self.masks), each(self.events), each(self.trusted), each(self.handling), each(self.status))

    def about(self, turbine: str) -> "Notes":
        return Notes(
            tuple(mask for mask in self.masks if mask.turbine == turbine),
            tuple(event for event in self.events if event.turbine == turbine),
            tuple(mask for mask in self.trusted if mask.turbine == turbine),
            tuple(done for done in self.handling if done.turbine == turbine),
            self.status_by_turbine.get(turbine, ()),
        )

    @cached_property
    def status_by_turbine(self) -> dict[str, tuple[StatusEntry, ...]]:
        """A farm's log may have a million entries, which are gone through once."""
        found: dict[str, list[StatusEntry]] = {}
        for entry in self.status:
            found.setdefault(entry.turbine, []).append(entry)
        return {turbine: tuple(entries) for turbine, entries in found.items()}
