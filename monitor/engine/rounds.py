"""Takes a farm through its hours in rounds. In a round no turbine waits for another; between two, days are closed."""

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
from scada.arrays import positions
from scada.times import DAY

# Turbines whose states are unpacked at once.
_TOGETHER = 200


class Shelf(Protocol):
    """Where hours and results wait. On disk, it keeps memory flat in the number of turbines."""

    def put(self, key: Hashable, item: Any) -> None: ...

    def take(self, key: Hashable) -> Iterator[Any]:
        """All that was put under the key, in that order."""


@dataclass
class InMemory:
    _items: dict[Hashable, list[Any]] = field(default_factory=lambda: defaultdict(list))

    def put(self, key: Hashable, item: Any) -> None:
        self._items[key].append(item)

    def take(self, key: Hashable) -> Iterator[Any]:
        return iter(self._items.pop(key, ()))


def advance_together(monitor: Monitor, fleet: Fleet | None, jobs: Sequence[Job]) -> list[Outcome]:
    """Hours that the fleet is open to. They are judged against its references, and add to its days."""
    if not (fleet and monitor.join):
        return monitor.advance(jobs)
    outcomes = monitor.advance([replace(job, references=fleet.references) for job in jobs])
    for job, outcome in zip(jobs, outcomes, strict=True):
        new = job.hours[len(job.hours) - len(outcome.health.time) :]
        fleet.account(job.turbine, new, outcome.health.faulty, job.notes)
    # Last, since jobs that fail are taken again, and a part would then count twice.
    fleet.take(monitor.join.parts([job.turbine for job in jobs], [outcome.health for outcome in outcomes]))
    return outcomes


def joined(pieces: Sequence[Outcome]) -> Outcome:
    """One turbine's outcomes of several rounds."""
    if len(pieces) == 1:
        return pieces[0]
    alerts = [alert for piece in pieces for alert in piece.alerts]
    return replace(pieces[-1], health=Health.joined([piece.health for piece in pieces]), alerts=alerts)


class FarmRun:
    """A farm's whole history, as it would have run live with no turbine late."""

    def __init__(
        self, monitor: Monitor, shelf: Shelf | None = None, progress: Callable[[float], None] = lambda _: None
    ) -> None:
        """`progress` is told the share of the rounds that are done."""
        self._progress = progress
        self._monitor = monitor
        self._shelf = shelf or InMemory()
        self.changes: list[FarmChange] = []

    def production(self, turbine: str) -> list[ProductionMessage]:
        """Once for each turbine. They are complete before the first of the `outcomes`."""
        return [message for messages in self._shelf.take(("production", turbine)) for message in messages]

    def outcomes(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """One for each job with hours, in their order. `changes` is complete before the first."""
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
        """Round after round. A round also begins at each of the `cuts`, which are midnights."""
        monitor = self._monitor
        fleet = monitor.join.fleet() if monitor.join else None
        states: dict[str, bytes | None] = {}
        last_days: dict[int, int] = {}  # of each round, by its beginning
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
        """Moves them out of the list."""
        by_turbine = defaultdict[str, list[ProductionMessage]](list)
        for message in messages:
            by_turbine[message.turbine].append(message)
        for turbine, own in by_turbine.items():
            self._shelf.put(("production", turbine), own)
        messages.clear()

    def _split(self, job: Job, cuts: Collection[int]) -> Iterator[tuple[int, Job]]:
        time = job.hours.time
        edges = np.array([0, *sorted(cuts)])
        begins = edges[edges.searchsorted(time, "right") - 1]
        if self._monitor.join:
            begins = np.maximum(begins, time - time % (LAG_DAYS * DAY))
        stops = [entry for entry in job.notes.status if entry.is_stop]  # the monitor reads no others
        since, until = np.array([(own.time, np.inf if own.end is None else own.end) for own in stops]).reshape(-1, 2).T
        for first, end in pairwise([*np.flatnonzero(np.diff(begins, prepend=-1)).tolist(), len(time)]):
            near = positions((since < time[end - 1] + DAY) & (until >= time[first] - WARM_UP))
            notes = structs.replace(job.notes, status=tuple(stops[number] for number in near))
            earlier = None if first else job.earlier
            yield int(begins[first]), replace(job, hours=job.hours[first:end], notes=notes, state=None, earlier=earlier)


def _groups(jobs: Iterator[Job]) -> Iterator[list[Job]]:
    while group := list(islice(jobs, _TOGETHER)):
        yield group
