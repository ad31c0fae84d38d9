"""Takes a farm through its hours in rounds.

Within a round no turbine waits for another. Between two rounds the farm's days are closed, which fixes the references
that the next round needs.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import Any, Protocol

import numpy as np
from msgspec import structs

from monitor.base.reference import LAG_DAYS
from monitor.engine.monitor import WARM_UP, Job, Monitor, Outcome
from monitor.fleet.fleet import Fleet
from monitor.output.fleet import FarmChange
from monitor.output.health import Health
from monitor.output.production import ProductionMessage
from monitor.production.accountant import NewHours
from scada.arrays import positions
from scada.times import DAY

# The states of at most this many turbines are unpacked at once.
_TOGETHER = 200


class Shelf(Protocol):
    """A place where hours and results wait. With a shelf on disk, memory does not grow with the number of turbines."""

    def put(self, key: Hashable, item: Any) -> None: ...

    def take(self, key: Hashable) -> Iterator[Any]:
        """Removes and returns all items that were put under the key, in the order in which they were put."""


@dataclass
class InMemory:
    _items: dict[Hashable, list[Any]] = field(default_factory=lambda: defaultdict(list))

    def put(self, key: Hashable, item: Any) -> None:
        self._items[key].append(item)

    def take(self, key: Hashable) -> Iterator[Any]:
        return iter(self._items.pop(key, ()))


def advance_together(monitor: Monitor, fleet: Fleet | None, jobs: Sequence[Job]) -> list[Outcome]:
    """Advances the jobs against the fleet's references, and adds their hours to the fleet's days and books.

    The fleet must already have reached the days in which the hours lie.
    """
    if not (fleet and monitor.join):
        return monitor.advance(jobs)
    outcomes = monitor.advance([replace(job, references=fleet.references) for job in jobs])
    fleet.account([_new_hours(job, outcome.health) for job, outcome in zip(jobs, outcomes, strict=True)])
    # This comes last, because jobs that fail are taken again, and their parts would then count twice.
    fleet.take(monitor.join.parts([job.turbine for job in jobs], [outcome.health for outcome in outcomes]))
    return outcomes


def _new_hours(job: Job, health: Health) -> NewHours:
    return NewHours(job.turbine, job.hours[len(job.hours) - len(health.time) :], health.faulty, job.notes)


def joined(pieces: Sequence[Outcome]) -> Outcome:
    """Joins one turbine's outcomes from several rounds into one outcome."""
    if len(pieces) == 1:
        return pieces[0]
    alerts = [alert for piece in pieces for alert in piece.alerts]
    return replace(pieces[-1], health=Health.joined([piece.health for piece in pieces]), alerts=alerts)


class FarmRun:
    """Runs a farm's whole history, as it would have run live with no turbine late."""

    def __init__(
        self, monitor: Monitor, shelf: Shelf | None = None, progress: Callable[[float], None] = lambda _: None
    ) -> None:
        """`progress` is told the share of the rounds that are done."""
        self._progress = progress
        self._monitor = monitor
        self._shelf = shelf or InMemory()
        self.changes: list[FarmChange] = []

    def production(self, turbine: str) -> list[ProductionMessage]:
        """Returns a turbine's production messages, and takes them off the shelf, so a second call returns none.

        The messages are complete by the time that `outcomes` yields its first outcome.
        """
        return [message for messages in self._shelf.take(("production", turbine)) for message in messages]

    def outcomes(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """Yields an outcome for each job with hours, in the jobs' order. `changes` is complete before the first."""
        if not self._monitor.join:
            yield from self._monitor.advance_each(jobs)
            return
        turbines: list[str] = []
        lasts: dict[str, Outcome] = {}

        def noted(job: Job) -> Job:
            turbines.append(job.turbine)
            return job

        for piece in self.pieces(map(noted, jobs)):
            self._shelf.put(piece.sender.turbine, (piece.health, piece.alerts))
            lasts[piece.sender.turbine] = replace(piece, health=piece.health[np.arange(0)], alerts=[])
        for turbine in filter(lasts.__contains__, turbines):
            last = lasts.pop(turbine)
            yield joined([replace(last, health=health, alerts=alerts) for health, alerts in self._shelf.take(turbine)])

    def pieces(self, jobs: Iterable[Job], cuts: Collection[int] = ()) -> Iterator[Outcome]:
        """Yields each turbine's outcome of each round, round after round.

        A new round also begins at each of the `cuts`, which must be midnights.
        """
        monitor = self._monitor
        fleet = monitor.join.fleet() if monitor.join else None
        states: dict[str, bytes | None] = {}
        last_days: dict[int, int] = {}  # each round's last day, by the time at which the round begins
        for job in jobs:
            states[job.turbine] = job.state
            for begins, piece in self._split(job, cuts):
                self._shelf.put(begins, piece)
                last_days[begins] = max(last_days.get(begins, 0), int(piece.hours.time[-1]) // DAY)
        for number, begins in enumerate(sorted(last_days), 1):
            if fleet:
                self.changes += fleet.reach(last_days[begins])
                self._shelve(fleet.production)
            for group in _groups(self._shelf.take(begins)):
                for outcome in advance_together(monitor, fleet, [replace(j, state=states[j.turbine]) for j in group]):
                    states[outcome.sender.turbine] = outcome.state
                    yield outcome
            self._progress(number / len(last_days))
        if fleet:
            fleet.close_books()
            self._shelve(fleet.production)

    def _shelve(self, messages: list[ProductionMessage]) -> None:
        """Moves the messages to the shelf, turbine by turbine, and empties the list."""
        by_turbine = defaultdict[str, list[ProductionMessage]](list)
        for message in messages:
            by_turbine[message.turbine].append(message)
        for turbine, own in by_turbine.items():
            self._shelf.put(("production", turbine), own)
        messages.clear()

    def _split(self, job: Job, cuts: Collection[int]) -> Iterator[tuple[int, Job]]:
        """Yields a job's piece for each round, together with the time at which that round begins."""
        time = job.hours.time
        edges = np.array([0, *sorted(cuts)])
        begins = edges[edges.searchsorted(time, "right") - 1]
        if self._monitor.join:
            begins = np.maximum(begins, time - time % (LAG_DAYS * DAY))
        # The monitor reads only the stops in a status log, and each piece needs only the stops near its own hours.
        stops = [entry for entry in job.notes.status if entry.is_stop]
        since, until = np.array([(own.time, np.inf if own.end is None else own.end) for own in stops]).reshape(-1, 2).T
        for first, end in pairwise([*np.flatnonzero(np.diff(begins, prepend=-1)).tolist(), len(time)]):
            near = positions((since < time[end - 1] + DAY) & (until >= time[first] - WARM_UP))
            notes = structs.replace(job.notes, status=tuple(stops[number] for number in near))
            earlier = None if first else job.earlier
            yield int(begins[first]), replace(job, hours=job.hours[first:end], notes=notes, state=None, earlier=earlier)


def _groups(jobs: Iterator[Job]) -> Iterator[list[Job]]:
    while group := list(islice(jobs, _TOGETHER)):
        yield group
