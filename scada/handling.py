"""What people answer to an alarm. An answer changes who is called, never what is detected."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Outcome = Literal["confirmed", "nothing_found", "sensor_fault"]
# In place of a turbine, in an answer to a change that most of the farm shares.
WHOLE_FARM = ""
_WORSE_THAN = {"watch": ("warning", "critical"), "warning": ("critical",)}


class Handling(Struct, frozen=True):
    """An acknowledgement or a shelf."""

    turbine: str
    component: str
    kind: Literal["acknowledged", "shelved"]
    since: int  # the alarm's, which tells it from the component's later alarms
    stage: str
    until: int | None  # by the clock
    reason: str
    by: str
    at: int


class FollowUp(Struct, frozen=True, kw_only=True):
    """Any further answer. These are stored apart, since releases before 0.3.0 would refuse their kinds."""

    turbine: str
    component: str
    kind: Literal["unshelved", "assigned", "closed"]
    since: int
    stage: str
    hour: int  # the turbine's first that had not been scored yet
    # None leaves each of these two as it is, and an empty text takes it away.
    assignee: str | None = None
    work_order: str | None = None
    outcome: Outcome | None = None
    reason: str = ""
    by: str
    at: int


Answer = Handling | FollowUp


class Answers(Struct):
    """Those that hold for one alarm now."""

    acknowledged: Handling | None = None
    shelved: Handling | None = None
    closed: FollowUp | None = None
    reopened: FollowUp | None = None  # the last closing, if the alarm has got worse since
    assignee: str = ""
    work_order: str = ""


def answers_to(answers: Iterable[Answer], turbine: str, component: str, since: int) -> list[Answer]:
    return [own for own in answers if (own.turbine, own.component, own.since) == (turbine, component, since)]


def standing(answers: Iterable[Answer], stage: str, now: float, *, rose: int = 0) -> Answers:
    """Of one alarm's answers in their order, the last of each kind, unless it has run out or the alarm has got worse.

    `rose` is the hour in which its stage last rose, where that is known. It reopens a closed alarm that had eased.
    """
    found = Answers()
    for answer in answers:
        is_worse = stage in _WORSE_THAN.get(answer.stage, ())
        if isinstance(answer, Handling):
            holds = not is_worse and (answer.until or now) >= now
            setattr(found, answer.kind, answer if holds else None)
            continue
        if answer.assignee is not None:
            found.assignee = answer.assignee
        if answer.work_order is not None:
            found.work_order = answer.work_order
        if answer.kind == "unshelved":
            found.shelved = None
        if answer.kind == "closed":
            found.closed, found.reopened = (None, answer) if is_worse or rose >= answer.hour else (answer, None)
    return found
