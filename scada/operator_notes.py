"""All that operators have entered about turbines: masks, events, and answers to alarms."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from scada.events import Event
from scada.handling import Handling
from scada.masks import Mask

_Note = TypeVar("_Note", Mask, Event, Handling)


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

    def renamed(self, known_as: Mapping[str, str]) -> "Notes":
        """Under the names by which their turbines are known."""

        def each(notes: tuple[_Note, ...]) -> tuple[_Note, ...]:
            return tuple(replace(note, turbine=known_as.get(note.turbine, note.turbine)) for note in notes)

        return Notes(each(self.masks), each(self.events), each(self.trusted), each(self.handling))

    def about(self, turbine: str) -> "Notes":
        return Notes(
            tuple(mask for mask in self.masks if mask.turbine == turbine),
            tuple(event for event in self.events if event.turbine == turbine),
            tuple(mask for mask in self.trusted if mask.turbine == turbine),
            tuple(done for done in self.handling if done.turbine == turbine),
        )
