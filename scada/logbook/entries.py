"""An entry is one thing that a person did: who, when, and an id by which it can be withdrawn."""

import hashlib
from typing import Literal, TypeVar

import msgspec
from msgspec import UNSET, Struct
from msgspec.structs import replace

from scada.events import Event, EventKind
from scada.handling import FollowUp, Handling
from scada.masks import Mask


class Withdrawal(Struct, frozen=True):
    turbine: str
    entry: str  # the id of the one that was wrong
    reason: str
    by: str
    at: int


Note = Mask | Event | Handling | FollowUp | Withdrawal
_Note = TypeVar("_Note", bound=Note)
EntryKind = (
    EventKind | Literal["mask", "unmask", "acknowledged", "shelved", "unshelved", "assigned", "closed", "withdrawal"]
)


class Entry(Struct):
    id: str  # among its turbine's entries
    kind: EntryKind
    note: Note
    by: str
    at: int | None  # by the clock; releases before 0.3.0 kept none of what they imported
    withdrawal: Withdrawal | None = None

    @property
    def turbine(self) -> str:
        return self.note.turbine

    @property
    def subject(self) -> str:
        """The signal, the component, or the id of another entry."""
        note = self.note
        return note.signal if isinstance(note, Mask) else note.entry if isinstance(note, Withdrawal) else note.component


def id_of(note: Note) -> str:
    """Stored withdrawals name these ids, so the fields behind them never change.

    They leave out what may change later: the turbine's name, an alarm's start, and a mask's end.
    """
    note = without_importer(note)
    match note:
        case Mask():
            return _digest("mask", note.signal, note.start, note.reason, note.by, note.at)
        case Event():
            return _digest(note.kind, note.component, note.time, note.end, note.remarks, note.by, note.at)
        case Handling():
            return _digest(note.kind, note.component, note.until, note.reason, note.by, note.at)
        case FollowUp():
            said = (note.assignee, note.work_order, note.outcome, note.reason)
            return _digest(note.kind, note.component, *said, note.by, note.at)
        case Withdrawal():
            return _digest("withdrawal", note.entry, note.by, note.at)


def without_importer(note: _Note) -> _Note:
    """A line of a file is the same entry, whoever imports it and whenever."""
    if isinstance(note, Mask | Event) and note.imported:
        return replace(note, by="", at=None, imported=UNSET)
    return note


def id_of_unmasking(signal: str, by: str, at: int | None) -> str:
    """One entry may end several masks, and overrule the sensor checks too."""
    return _digest("unmask", signal, by, at)


def _digest(*facts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(facts)).hexdigest()[:10]
