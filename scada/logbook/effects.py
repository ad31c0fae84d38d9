"""What a person is told about an event that they enter: what it will do, and whether its date looks wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

from scada.events import Event
from scada.times import HOUR, day_in_words

# Clocks differ a little, and people round.
_AHEAD_SECONDS = 15 * 60


@dataclass(frozen=True, kw_only=True)
class Circumstances:
    now: int  # by the clock
    next_hour: int | None  # of the turbine, if any has been scored
    trained_until: int | None  # events before this are left to training
    alarms_since: Sequence[int]  # the starts of the open alarms on the event's component


def is_in_future(event: Event, now: int) -> bool:
    return event.time > now + _AHEAD_SECONDS or (event.renews and event.over > now + _AHEAD_SECONDS)


def doubt_about(event: Event, given: Circumstances) -> str | None:
    if is_in_future(event, max(given.now, given.next_hour or 0)):
        until_then = " Until then the alarm stays." if event.renews and given.alarms_since else ""
        return f"Its date, {day_in_words(event.over)}, lies in the future.{until_then}"
    if _is_left_to_training(event, given):
        return (
            f"Its date, {day_in_words(event.over)}, lies before the end of the model's training on "
            f"{day_in_words(given.trained_until or 0)}. It clears no alarm, and counts only for the next training."
        )
    return None


def effect_of(event: Event, given: Circumstances) -> str:
    if not event.renews:
        return "It changes no alarm."
    if _is_left_to_training(event, given):
        return "It counts for the next training, and changes no alarm."
    is_ahead = given.next_hour is None or event.over >= given.next_hour + HOUR
    when = f"once the records reach {day_in_words(event.over)}" if is_ahead else "with the turbine's next hour"
    if not given.alarms_since:
        return f"The part's normal is learned again, beginning {when}."
    if (began := max(given.alarms_since)) > event.over:
        return f"The alarm stays, since its heat began after that date, on {day_in_words(began)}."
    return f"The alarm clears {when}."


def _is_left_to_training(event: Event, given: Circumstances) -> bool:
    return event.renews and event.over < (given.trained_until or 0)
