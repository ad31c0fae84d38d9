"""A farm as it stood at the end of a week. Everything on a page comes through here, so nothing later can leak in."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from console.cases.cases import Case, cases_of
from console.dashboard.context import Context
from console.dashboard.history.store import HistoryStore, Latest
from console.week.period import Period
from monitor.output.alerts import Alarm, Alert, Sender
from monitor.output.fleet import FarmChange
from scada.events import Event
from scada.farm import Farm
from scada.handling import FollowUp
from scada.lateness import LATE_DAYS
from scada.logbook.entries import Note, Withdrawal
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, HOUR


class Span(NamedTuple):
    """A turbine's first and last scored hour."""

    first: int
    last: int


@dataclass(frozen=True)
class Source:
    history: HistoryStore
    context: Context
    # By farm and turbine, further hours that are known to have been scored. Kafka keeps alerts longer than hours.
    sighted: Mapping[str, Mapping[str, Sequence[int]]] = field(default_factory=dict)

    def spans(self, farm: str, until: float = inf) -> dict[str, Span]:
        """Of each turbine that has an hour before `until`."""
        sighted, spans = self.sighted.get(farm, {}), {}
        for name in sorted({*self.history.names(farm), *sighted}):
            hours = [*(self.history.span(farm, name, until) or ()), *(h for h in sighted.get(name, ()) if h < until)]
            if hours and not self.context.is_left_over(farm, name):
                spans[name] = Span(min(hours), max(hours))
        return spans


@dataclass(frozen=True)
class Standing:
    source: Source
    farm: Farm
    period: Period

    @property
    def history(self) -> HistoryStore:
        return self.source.history

    @property
    def is_live(self) -> bool:
        return self.source.context.live

    @property
    def is_present(self) -> bool:
        """Whether the page shows all that is known, with what was entered after the newest hour."""
        return self.period.monday is None or (self.is_live and self.period.is_newest)

    @cached_property
    def now(self) -> float:
        """By the clock, which is what shelves run out by."""
        return time.time() if self.is_present else self.period.until

    @cached_property
    def horizon(self) -> float:
        """The same moment on the records' time line. A replay's logbook holds entries that are still to come."""
        if not (self.is_live and self.is_present):
            return self.period.until
        return self.period.until + HOUR if self._is_replay else max(self.now, self.period.until + HOUR)

    @cached_property
    def spans(self) -> dict[str, Span]:
        return self.source.spans(self.farm.name, self.period.until)

    @cached_property
    def latest(self) -> dict[str, Latest]:
        """As of each turbine's newest hour, which may lie after the week."""
        found = (self.history.turbine(self.farm.name, name) for name in self.spans)
        return {own.turbine: own for own in found if own}

    @cached_property
    def alerts(self) -> dict[str, list[Alert]]:
        """By turbine."""
        found = {}
        for name in self.spans:
            every = self.history.alerts_of(self.farm.name, name)
            found[name] = [alert for alert in every if alert.time.timestamp() < self.period.until]
            found[name] += self._raised_before_the_alerts(name, every)
        return found

    @cached_property
    def farm_changes(self) -> list[FarmChange]:
        changes = (own for own in self.history.farm_changes() if own.farm == self.farm.name)
        return [own for own in changes if own.time.timestamp() < self.period.until]

    @cached_property
    def notes(self) -> Notes:
        context = self.source.context
        book = context.logbooks.get(self.farm.name)
        if book is not None and not self.is_present:
            return book.where(lambda _, note: self.entered(note) < self.period.week_end).notes
        notes = context.notes.get(self.farm.name, Notes())
        if not self.is_live:  # as in `evaluate`, a failure soon after the last record bears out a warning
            return notes
        return replace(notes, events=tuple(event for event in notes.events if event.time < self.horizon))

    @cached_property
    def cases(self) -> list[Case]:
        return [case for name, alerts in self.alerts.items() for case in cases_of(alerts, self.notes.about(name))]

    def entered(self, note: Note) -> float:
        """When a note became known, on the records' time line.

        That is when it was typed. A file's line has only its own date, and so has whatever is typed during a replay.
        """
        by_clock = self.is_live and not self._is_replay
        match note:
            case Event() | Mask():
                own = note.time if isinstance(note, Event) else note.start
                typed = note.at if isinstance(note, Event) else note.ended_at or note.at
                return max(own, typed or 0) if by_clock and not note.imported else own
            case FollowUp():
                return note.at if by_clock else note.hour - HOUR
            case Withdrawal():
                return note.at if by_clock else 0
            case _:
                return note.at

    @cached_property
    def _is_replay(self) -> bool:
        newest = max(self.latest.values(), key=lambda own: own.time, default=None)
        return bool(newest and newest.arrived and newest.arrived - newest.time > LATE_DAYS * DAY)

    def _raised_before_the_alerts(self, turbine: str, alerts: Sequence[Alert]) -> list[Alarm]:
        """An alarm whose alerts Kafka no longer holds still shows in the turbine's health."""
        latest = self.latest.get(turbine)
        if not latest or latest.time >= self.period.until:
            return []
        told = {alert.component for alert in alerts if isinstance(alert, Alarm)}
        return [
            Alarm(
                **Sender(self.farm, turbine, "").heading(int(health.since.timestamp()), component),
                component=component,
                stage=health.stage,
                previous_stage=health.stage,
                since=health.since,
                signals=[],
                message="",
                action=getattr(self.farm.actions, health.stage),
                outlook=None,
                confirmed_by=[],
            )
            for component, health in latest.components.items()
            if health.stage != "normal" and health.since and component not in told
        ]
