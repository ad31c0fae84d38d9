"""An entry as one sentence, for the terminal and the turbine's page."""

from scada.events import Event
from scada.handling import WHOLE_FARM, FollowUp, Handling, Outcome
from scada.lateness import LATE_DAYS
from scada.logbook.entries import Entry, Withdrawal
from scada.masks import Mask, signal_in_words
from scada.times import EARLIEST, time_in_words

OUTCOMES = {"confirmed": "confirmed", "nothing_found": "nothing found", "sensor_fault": "a sensor fault"}
EVENTS = {"repair": "work", "fault": "a fault", "inspection": "an inspection", "accepted": "accepted heat"}


def entry_in_words(entry: Entry, timezone: str) -> str:
    note = entry.note
    match note:
        case Mask() if entry.kind == "unmask":
            end = note.end if note.ended_at and note.end else note.start
            return f"Unmasked {signal_in_words(note.signal)} from {_start(end, timezone)}."
        case Mask():
            until = f" to {time_in_words(note.end, timezone)}" if note.end else ""
            text = f"Masked {signal_in_words(note.signal)} from {_start(note.start, timezone)}{until}"
            return _with_reason(text, note.reason)
        case Event():
            until = f" to {time_in_words(note.end, timezone)}" if note.end else ""
            text = f"Logged {EVENTS[note.kind]} on the {_spoken(note)}, {time_in_words(note.time, timezone)}{until}"
            return _with_reason(text, note.remarks)
        case Handling():
            until = f" until {time_in_words(note.until, timezone)}" if note.until else ""
            return _with_reason(f"{note.kind.capitalize()} {_alarm(note)}{until}", note.reason)
        case FollowUp():
            return _with_reason(_follow_up(note), note.reason)
        case Withdrawal():
            return _with_reason(f"Withdrew entry {note.entry}", note.reason)


def withdrawal_in_words(entry: Entry) -> str:
    """What withdrawing this entry does."""
    if isinstance(entry.note, Event) and entry.note.renews:
        return "Withdrawn. If it had taken effect, the part gets back its former normal, and any alarm that it ended."
    if isinstance(entry.note, Mask):
        return f"Withdrawn. The last {LATE_DAYS} days are scored again as if that entry had not been made."
    return "Withdrawn."


def after_closing(outcome: Outcome, *, has_ended: bool) -> str:
    if has_ended:
        return "It counts in the track record."
    advice = {
        "confirmed": "Log the repair when it is done.",
        "nothing_found": "If the heat is harmless, log it as accepted.",
        "sensor_fault": "Mask the sensor, and log its repair when it is done.",
    }
    return f"It stays listed while the heat lasts, and is sent again if it gets worse. {advice[outcome]}"


def _follow_up(note: FollowUp) -> str:
    if note.kind == "unshelved":
        return f"Unshelved {_alarm(note)}"
    order = f"work order {note.work_order}" if note.work_order else "no work order"
    with_order = "" if note.work_order is None else f", with {order}"
    if note.outcome:
        return f"Closed {_alarm(note)} as {OUTCOMES[note.outcome]}{with_order}"
    if note.assignee is None:
        return f"Gave {_alarm(note)} {order}"
    return f"Assigned {_alarm(note)} to {note.assignee or 'nobody'}{with_order}"


def _alarm(answer: Handling | FollowUp) -> str:
    what = "farm-wide change" if answer.turbine == WHOLE_FARM else "alarm"
    return f"the {answer.stage} {what} on the {_spoken(answer)}"


def _spoken(note: Event | Handling | FollowUp) -> str:
    return note.component.replace("_", " ")


def _start(time: int, timezone: str) -> str:
    return "its first hour" if time == EARLIEST else time_in_words(time, timezone)


def _with_reason(text: str, reason: str) -> str:
    return f"{text}: {reason}" if reason else f"{text}."
