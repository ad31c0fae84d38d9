"""Acknowledging and shelving: what people answer to an alarm."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct


class Handling(Struct, frozen=True):
    """A person's answer to an alarm. It changes who is called, never what is detected."""

    turbine: str
    component: str
    kind: Literal["acknowledged", "shelved"]
    since: int  # the alarm's, which tells it from the component's later alarms
    stage: str
    until: int | None  # by the clock
    reason: str
    by: str
    at: int


def standing(
    handling: Iterable[Handling], turbine: str, component: str, since: int, stage: str, now: float
) -> dict[str, Handling]:
    """By kind, the last answer to this alarm, unless it has run out or the alarm has got worse since."""
    last = {
        done.kind: done
        for done in handling
        if (done.turbine, done.component, done.since) == (turbine, component, since)
    }
    worse_than = {"watch": ("warning", "critical"), "warning": ("critical",)}
    return {
        k: done
        for k, done in last.items()
        if stage not in worse_than.get(done.stage, ()) and (done.until or now) >= now
    }
