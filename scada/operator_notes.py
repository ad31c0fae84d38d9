"""All that operators have entered about turbines: masks, events, and answers to alarms."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from scada.events import Event
from scada.handling import Handling
from scada.masks import Mask
from scada.status.entries import StatusEntry

_Note = TypeVar("_Note", Mask, Event, Handling, StatusEntry)


class Notes(Struct, frozen=True):
    masks: tuple[Mask, ...] = ()
    events: tuple[Event, ...] = ()
    # Times for which a person has overruled the sensor checks: the signal stays in use.
    trusted: tuple[Mask, ...] = ()
    handling: tuple[Handling, ...] = ()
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
            return tuple(replace(note, turbine=known_as.get(note.turbine, note.turbine)) for note in notes)

        return Notes(each(self.masks), each(self.events), each(self.trusted), each(self.handling), each(self.status))

    def about(self, turbine: str) -> "Notes":
        return Notes(
            tuple(mask for mask in self.masks if mask.turbine == turbine),
            tuple(event for event in self.events if event.turbine == turbine),
            tuple(mask for mask in self.trusted if mask.turbine == turbine),
            tuple(done for done in self.handling if done.turbine == turbine),
            tuple(entry for entry in self.status if entry.turbine == turbine),
        )
