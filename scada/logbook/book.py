"""The logbook as it is stored, its entries, and the notes that follow from them."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from math import inf
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from scada.events import Event
from scada.handling import Answer, FollowUp, Handling
from scada.logbook.entries import Entry, Note, Withdrawal, id_of, id_of_unmasking, without_importer
from scada.masks import Mask
from scada.operator_notes import Notes, renamed

_LISTS = ("masks", "events", "trusted", "handling", "follow_ups", "withdrawals")


class Logbook(Struct, frozen=True, dict=True, omit_defaults=True):
    """Releases before 0.3.0 know the first four lists, which a factory keeps in the JSON.

    A mask that was ended is there twice: as it was entered, and with its end. Those releases kept only the latter.
    """

    masks: tuple[Mask, ...] = field(default_factory=lambda: ())
    events: tuple[Event, ...] = field(default_factory=lambda: ())
    trusted: tuple[Mask, ...] = field(default_factory=lambda: ())
    handling: tuple[Handling, ...] = field(default_factory=lambda: ())
    follow_ups: tuple[FollowUp, ...] = ()
    withdrawals: tuple[Withdrawal, ...] = ()

    @staticmethod
    def of(stored: Iterable[tuple[str, Note]]) -> "Logbook":
        """Of notes with the name of their list."""
        lists: dict[str, list[Any]] = {}
        for name, note in stored:
            lists.setdefault(name, []).append(note)
        return Logbook(**{name: tuple(notes) for name, notes in lists.items()})

    @staticmethod
    def of_answer(answer: Answer) -> "Logbook":
        return Logbook(handling=(answer,)) if isinstance(answer, Handling) else Logbook(follow_ups=(answer,))

    @staticmethod
    def joined(parts: Iterable["Logbook"]) -> "Logbook":
        return Logbook.of(stored for part in parts for stored in part.stored())

    def stored(self) -> Iterator[tuple[str, Note]]:
        return ((name, note) for name in _LISTS for note in getattr(self, name))

    def where(self, is_wanted: Callable[[str, Note], bool]) -> "Logbook":
        return Logbook.of(stored for stored in self.stored() if is_wanted(*stored))

    def about(self, turbine: str) -> "Logbook":
        return self.where(lambda _, note: note.turbine == turbine)

    def without(self, other: "Logbook") -> "Logbook":
        known = {_identity(*stored) for stored in other.stored()}
        return self.where(lambda name, note: _identity(name, note) not in known)

    def renamed(self, known_as: Mapping[str, str]) -> "Logbook":
        return Logbook.of((name, renamed(note, known_as)) for name, note in self.stored())

    @cached_property
    def notes(self) -> Notes:
        """What stands."""
        standing = Notes(
            masks=tuple(filter(self._stands, self._masks_as_they_end())),
            events=tuple(filter(self._stands, self.events)),
            trusted=tuple(own for own in self.trusted if not self._withdrawal(own, _id_of_trust(own))),
            handling=tuple(filter(self._stands, self.handling)),
            follow_ups=tuple(filter(self._stands, self.follow_ups)),
            withdrawn=tuple(event for event in self.events if not self._stands(event)),
        )
        return Notes.joined([standing])

    @property
    def in_force(self) -> "Logbook":
        """What stands, and the withdrawals."""
        notes = self.notes
        return Logbook(notes.masks, notes.events, notes.trusted, notes.handling, notes.follow_ups, self.withdrawals)

    @cached_property
    def entries(self) -> list[Entry]:
        """In the order in which they were made."""
        found = [Entry(id_of(mask), "mask", _as_entered(mask), mask.by, mask.at) for mask in _by_ending(self.masks)]
        for mask in (mask for mask in self.masks if mask.ended_at):
            found.append(Entry(_id_of_ending(mask), "unmask", mask, mask.ended_by, mask.ended_at))
        found += [Entry(_id_of_trust(own), "unmask", own, own.by, own.at) for own in self.trusted]
        answers: tuple[Event | Handling | FollowUp, ...] = (*self.events, *self.handling, *self.follow_ups)
        found += [Entry(id_of(note), note.kind, note, note.by, note.at) for note in answers]
        found += [Entry(id_of(note), "withdrawal", note, note.by, note.at) for note in self.withdrawals]
        distinct: dict[tuple[str, str], Entry] = {}
        for entry in found:
            entry.withdrawal = self._withdrawal(entry.note, entry.id)
            distinct.setdefault((entry.turbine, entry.id), entry)
        return sorted(distinct.values(), key=lambda entry: (entry.at or 0, entry.kind == "withdrawal", entry.id))

    def _masks_as_they_end(self) -> Iterable[Mask]:
        """Each once, with the last end that stands."""
        masks: dict[Hashable, Mask] = {}
        for mask in _by_ending(self.masks):
            which = replace(without_importer(mask), end=None, ended_by="", ended_at=None)
            if mask.ended_at and self._withdrawal(mask, _id_of_ending(mask)):
                masks.setdefault(which, _as_entered(mask))
            else:
                masks[which] = mask
        return masks.values()

    def _stands(self, note: Note) -> bool:
        return not (self.withdrawals and self._withdrawal(note, id_of(note)))

    def _withdrawal(self, note: Note, entry: str) -> Withdrawal | None:
        return self._withdrawals.get((note.turbine, entry))

    @cached_property
    def _withdrawals(self) -> dict[tuple[str, str], Withdrawal]:
        return {(own.turbine, own.entry): own for own in self.withdrawals}


def _identity(name: str, note: Note) -> Hashable:
    """Late records may move the start of an alarm, and its answers follow it."""
    return name, replace(note, since=0) if isinstance(note, Handling | FollowUp) else without_importer(note)


def _by_ending(masks: Iterable[Mask]) -> list[Mask]:
    return sorted(masks, key=lambda mask: (mask.ended_at or 0, mask.end or inf))


def _as_entered(mask: Mask) -> Mask:
    return replace(mask, end=None, ended_by="", ended_at=None) if mask.ended_at else mask


def _id_of_ending(mask: Mask) -> str:
    return id_of_unmasking(mask.signal, mask.ended_by, mask.ended_at)


def _id_of_trust(trust: Mask) -> str:
    return id_of_unmasking(trust.signal, trust.by, trust.at)
