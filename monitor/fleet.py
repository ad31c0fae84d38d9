"""The monitor: takes turbines' states and new hours, and returns new states, health and alerts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from models.bundle import Model
from monitor import opinions
from monitor.adoption import adopt
from monitor.alerts import Alert, Sender
from monitor.health import Health
from monitor.run import Run, Yardsticks
from monitor.stored import Stored, decode_state, encode_state, pack, unpack
from monitor.turbine import Turbine
from scada.batch import Batch
from scada.hours import Hours
from scada.operator_notes import Notes

# Hours whose working arrays are held at once.
_ROWS_AT_ONCE = 1024
# Hours of the jobs that `advance_each` takes together.
_GROUP_H = 50_000


@dataclass(frozen=True)
class Job:
    turbine: str
    hours: Hours
    notes: Notes = field(default_factory=Notes)  # about this turbine
    state: bytes | None = None  # from the turbine's last `Outcome`


@dataclass(frozen=True)
class Outcome:
    sender: Sender
    state: bytes | None
    health: Health
    alerts: list[Alert]


class Monitor:
    """A turbine's outcome depends on its hours, its notes and the models, never on how they are batched.

    `model` raises the alerts. The `others` watch the same hours, and each alarm says which of them agree.
    """

    def __init__(self, model: Model, false_alarms_per_year: float | None = None, others: Sequence[Model] = ()) -> None:
        self.model, self.farm = model, model.farm
        self.false_alarms_per_year = false_alarms_per_year or self.farm.alarms.false_alarms_per_year
        self.others = {other.training.method: Monitor(other, self.false_alarms_per_year) for other in others}
        self._yardsticks = Yardsticks.of(model, self.false_alarms_per_year)

    @classmethod
    def of(cls, models: Sequence[Model], false_alarms_per_year: float | None = None) -> Self:
        main, others = opinions.main_and_others(models)
        return cls(main, false_alarms_per_year, others)

    @property
    def models(self) -> list[Model]:
        return [self.model, *(other.model for other in self.others.values())]

    def advance_each(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """For any number of long jobs, in bounded memory."""
        group, hours = [], 0
        for job in jobs:
            group.append(job)
            if (hours := hours + len(job.hours)) >= _GROUP_H:
                yield from self.advance(group)
                group, hours = [], 0
        yield from self.advance(group)

    def advance(self, jobs: Sequence[Job]) -> list[Outcome]:
        """At most one job for each turbine's state. Hours that the state has already seen are skipped."""
        stored = [self._stored(job) for job in jobs]
        seen = unpack(stored).time.tolist() if jobs else []
        new = [job.hours.after(time) for job, time in zip(jobs, seen, strict=True)]
        order = sorted((number for number, hours in enumerate(new) if len(hours)), key=lambda number: -len(new[number]))
        done = (
            self._advance([jobs[n] for n in order], [new[n] for n in order], [stored[n] for n in order])
            if order
            else []
        )
        outcomes = dict(zip(order, done, strict=True))
        return [
            outcomes.get(number) or Outcome(self._sender(job), job.state, Health.blank(new[number], self.farm), [])
            for number, job in enumerate(jobs)
        ]

    def _advance(self, jobs: Sequence[Job], hours: Sequence[Hours], stored: Sequence[Stored]) -> list[Outcome]:
        """Those with the most hours first."""
        state = unpack(stored)
        turbines = [
            Turbine(self._sender(job), self.model.trained_as(job.turbine), job.notes, own.repairs, [])
            for job, own in zip(jobs, stored, strict=True)
        ]
        batch = Batch.of(hours, state.time.copy())
        parts = [Run(self._yardsticks, turbines, state, part).walk() for part in batch.parts(_ROWS_AT_ONCE)]
        health = Health.joined(parts)[np.argsort(batch.turbine, kind="stable")].split(batch.lengths)
        self._consult(jobs, hours, stored, health)
        for turbine, own, arrays, own_health in zip(turbines, stored, pack(state), health, strict=True):
            own.arrays = arrays
            opinions.annotate(turbine.alerts, own_health, self.farm)
        return [
            Outcome(t.sender, encode_state(s), h, t.alerts) for t, s, h in zip(turbines, stored, health, strict=True)
        ]

    def _consult(
        self, jobs: Sequence[Job], hours: Sequence[Hours], stored: Sequence[Stored], health: list[Health]
    ) -> None:
        former = [own.others for own in stored]
        for own in stored:
            own.others = {}
        for method, other in self.others.items():
            # What this model has found faulty is masked for the others too.
            shown = (
                opinions.as_seen_by(other.farm, h.without(found.faulty), self.farm)
                for h, found in zip(hours, health, strict=True)
            )
            asked = [
                replace(job, hours=h, state=states.get(method))
                for job, h, states in zip(jobs, shown, former, strict=True)
            ]
            for outcome, own, own_health in zip(other.advance(asked), stored, health, strict=True):
                own.others[method] = outcome.state or b""
                own_health.opinions[method] = opinions.stages_in(outcome.health, other.farm, self.farm)

    def _stored(self, job: Job) -> Stored:
        stored = decode_state(job.state) if job.state else None
        if stored and stored.model == self.model.id:
            return stored
        return adopt(self.model, job.turbine, int(job.hours.time[0]) if len(job.hours) else 0, stored)

    def _sender(self, job: Job) -> Sender:
        return Sender(self.farm, job.turbine, self.model.id)
