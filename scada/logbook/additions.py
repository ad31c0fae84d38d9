"""What an action or an imported file adds to the logbook. Doing the same again adds nothing."""

from collections.abc import Hashable, Iterator
from typing import TypeVar

from msgspec.structs import replace

from scada.events import Event
from scada.handling import Answer, FollowUp
from scada.logbook.book import Logbook
from scada.masks import Mask
from scada.operator_notes import Notes

# The turbine's next hour, which stands in for a time that was left empty, may move on between two clicks.
_DOUBLE_CLICK_SECONDS = 2
_Note = TypeVar("_Note", Mask, Event)


def free_second(book: Logbook, subject: str, now: int) -> int:
    """Entries about one signal or component get different seconds, so that their order is never in doubt."""
    taken = {entry.at for entry in book.entries if entry.subject == subject}
    while now in taken:
        now += 1
    return now


def repeated(standing: tuple[_Note, ...], new: _Note, *, has_own_time: bool) -> _Note | None:
    """The mask or event that the same person has already entered."""
    time = "start" if isinstance(new, Mask) else "time"
    for earlier in standing:
        unstamped = replace(earlier, at=new.at)
        is_recent = abs((new.at or 0) - (earlier.at or 0)) <= _DOUBLE_CLICK_SECONDS
        if is_recent and not has_own_time and not new.end and not earlier.end:
            unstamped = replace(unstamped, **{time: getattr(new, time)})
        if unstamped == new:
            return earlier
    return None


def repeated_answer(notes: Notes, new: Answer) -> Answer | None:
    """The last answer about the component, if it says the same."""
    last = next((own for own in reversed(notes.answers) if own.component == new.component), None)
    if not last:
        return None
    unstamped = replace(last, at=new.at)
    if isinstance(last, FollowUp) and isinstance(new, FollowUp):
        # A closing in a later hour may answer a rise of the stage in between.
        may_differ = new.kind != "closed" or abs(new.at - last.at) <= _DOUBLE_CLICK_SECONDS
        unstamped = replace(unstamped, hour=new.hour) if may_differ else unstamped
    return last if unstamped == new else None


def imported(book: Logbook, read: Notes, *, by: str, at: int) -> Logbook:
    """Of the masks and events in files, those that were never entered. So what was withdrawn does not come back."""
    known = {_content(note) for note in book.events} | {_content(note) for note in book.masks}
    begun = {_content(replace(mask, end=None)) for mask in book.masks}
    events = [event for event in read.events if _content(event) not in known]
    masks = [mask for mask in read.masks if _content(mask) not in (known if mask.end else begun)]
    ended = list(_ended_by_file(book.notes.masks, read, masks, by=by, at=at))
    covered = set(map(_content, ended))
    masks = [mask for mask in masks if _content(mask) not in covered]
    return Logbook(
        masks=(*ended, *(replace(mask, by=by, at=at, imported=True) for mask in masks)),
        events=tuple(replace(event, by=by, at=at, imported=True) for event in events),
    )


def _ended_by_file(standing: tuple[Mask, ...], read: Notes, new: list[Mask], *, by: str, at: int) -> Iterator[Mask]:
    """People fill in or correct a mask's end in their list, and import that again."""
    still_listed = set(map(_content, read.masks))
    successors = {(mask.turbine, mask.signal, mask.start): mask for mask in new if mask.end}
    for mask in standing:
        successor = successors.get((mask.turbine, mask.signal, mask.start))
        is_from_file = mask.imported or mask.at is None
        if not successor or not is_from_file or _content(mask) in still_listed:
            continue
        if mask.end is None or mask.reason == successor.reason:
            yield replace(mask, end=successor.end, ended_by=by, ended_at=max(at, (mask.ended_at or 0) + 1))


def _content(note: Mask | Event) -> Hashable:
    """What a file can say."""
    if isinstance(note, Mask):
        return note.turbine, note.signal, note.start, note.end, note.reason
    return note.turbine, note.component, note.time, note.end, note.remarks, note.kind
