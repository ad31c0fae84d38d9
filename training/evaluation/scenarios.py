"""Reruns some turbines of a farm. They add to its reference as they would live, and the others as they did."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby

from monitor.base.reference import LAG_DAYS
from monitor.engine.monitor import Job, Monitor, Outcome
from monitor.engine.rounds import joined
from monitor.fleet.fleet import Fleet, Part
from monitor.output.fleet import FarmChange
from scada.times import DAY

# Hours of the scenarios that go through their rounds side by side.
_GROUP_H = 100_000


class Neighbourhood:
    """A farm's untouched run: what each turbine added to each day, and what was said of the farm."""

    def __init__(
        self, monitor: Monitor, outcomes: Sequence[Outcome], changes: Sequence[FarmChange], starts: Sequence[int]
    ) -> None:
        self.changes = changes
        self.starts = starts  # of drills on all turbines at once
        self._join = monitor.join
        self._parts = defaultdict[int, list[Part]](list)
        self._states: dict[int, bytes] = {}
        for outcome in outcomes:
            for part in self._join.parts([outcome.sender.turbine], [outcome.health]) if self._join else ():
                self._parts[part[1]].append(part)

    def parts(self, day: int) -> list[Part]:
        return self._parts.get(day, [])

    def fleet_before(self, day: int) -> Fleet | None:
        if not self._join:
            return None
        if day not in self._states:
            fleet = self._join.fleet()
            for earlier in sorted(own for own in self._parts if own < day):
                fleet.reach(earlier)
                fleet.take(self._parts[earlier])
            self._states[day] = fleet.encoded()
        return self._join.fleet(self._states[day])


@dataclass(frozen=True)
class Scenario:
    neighbours: Neighbourhood
    start: int  # a midnight
    jobs: Sequence[Job]


class _Running:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._states = {job.turbine: job.state for job in scenario.jobs}
        self._pieces: dict[str, list[Outcome]] = {turbine: [] for turbine in self._states}
        self.fleet = scenario.neighbours.fleet_before(scenario.start // DAY)
        self.changes: list[FarmChange] = []
        ends = (int(job.hours.time[-1]) for job in scenario.jobs if len(job.hours))
        self.days = max(ends, default=scenario.start) // DAY + 1 - scenario.start // DAY

    def begin_round(self, after_days: int) -> list[Job]:
        first = self._scenario.start // DAY + after_days
        days = range(first, first + min(LAG_DAYS, self.days - after_days))
        if self.fleet:
            self.changes += self.fleet.reach(days[-1])
            parts = (part for day in days for part in self._scenario.neighbours.parts(day))
            self.fleet.take(part for part in parts if part[0] not in self._states)
        return [
            replace(
                job,
                hours=job.hours.between(days.start * DAY, days.stop * DAY),
                state=self._states[job.turbine],
                references=self.fleet.references if self.fleet else {},
            )
            for job in self._scenario.jobs
        ]

    def take(self, outcome: Outcome) -> None:
        self._states[outcome.sender.turbine] = outcome.state
        self._pieces[outcome.sender.turbine].append(replace(outcome, state=None))

    def result(self) -> tuple[list[Outcome], list[FarmChange]]:
        return [replace(joined(own), state=self._states[name]) for name, own in self._pieces.items()], self.changes


def run_scenarios(monitor: Monitor, scenarios: Iterable[Scenario]) -> Iterator[tuple[list[Outcome], list[FarmChange]]]:
    hours = 0

    def group_of(scenario: Scenario) -> int:
        nonlocal hours
        hours += sum(len(job.hours) for job in scenario.jobs)
        return hours // _GROUP_H

    for _, group in groupby(scenarios, group_of):
        running = list(map(_Running, group))
        for after_days in count(0, LAG_DAYS):
            jobs = [(own, job) for own in running if after_days < own.days for job in own.begin_round(after_days)]
            if not jobs:
                break
            for (own, job), outcome in zip(jobs, monitor.advance([job for _, job in jobs]), strict=True):
                own.take(outcome)
                if own.fleet and monitor.join:
                    own.fleet.take(monitor.join.parts([job.turbine], [outcome.health]))
        yield from (own.result() for own in running)
