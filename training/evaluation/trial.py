"""The untouched run of each turbine, and reruns of stretches of it with something changed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.single_target import SingleTarget
from monitor.engine.monitor import Job, Monitor, Outcome
from monitor.engine.rounds import FarmRun, joined
from monitor.output.alerts import WARNING, Alarm, Alert
from monitor.output.fleet import FarmChange
from monitor.output.health import Health
from scada.arrays import Flags, Floats, Ints, any_along
from scada.events import Event, healthy
from scada.hours import Hours, Records, resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY
from training.evaluation.recall import Recall
from training.evaluation.scenarios import Neighbourhood, Scenario, run_scenarios

RAMP_DAYS = 60

# Takes [records, signals changed] and the days since the change began [records, 1].
Change = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Baseline:
    """One turbine's untouched run, with its state at each date from which drills start."""

    turbine: str
    records: Records
    notes: Notes
    health: Health
    alerts: list[Alert]
    starts: list[int]
    states: dict[int, bytes | None]  # at those, and at the starts of the whole farm
    neighbours: Neighbourhood  # the same for all of a run's turbines
    earlier: Hours | None = None  # on which a run with no state warms up

    @cached_property
    def healthy(self) -> Flags:
        return healthy(self.notes.events, self.health.time)

    @property
    def alarms(self) -> list[Alarm]:
        return [alert for alert in self.alerts if isinstance(alert, Alarm)]

    def rows(self, health: Health) -> Ints:
        """Where a rerun's hours are in this run."""
        return np.searchsorted(self.health.time, health.time)

    def added_warnings(self, rerun: Health) -> Flags:
        """[hours, components]: at warning or above, and higher than the untouched run goes at any time meanwhile."""
        return (rerun.stage >= WARNING) & (rerun.stage > self.health.stage[self.rows(rerun)].max(0, initial=0))

    def warned_anyway(self, rerun: Health) -> Flags:
        """[components]: at warning or above in the untouched run, at some time during the rerun."""
        return any_along(self.health.stage[self.rows(rerun)] >= WARNING, 0)


@dataclass(frozen=True)
class Rerun:
    baseline: Baseline
    start: int  # one of the baseline's `states`
    days: float
    signals: Sequence[int] = ()
    change: Change | None = None
    masked: Sequence[str] = ()
    onset: int | None = None  # of the change, if later than `start`
    events: tuple[Event, ...] = ()  # beside those of the real logbook
    edit: Callable[[Records], Records] | None = None  # in place of `change`, for whole records

    @property
    def end(self) -> int:
        return self.start + round(self.days * DAY)

    def records(self) -> Records:
        own = self.baseline.records.between(self.start, self.end)
        if self.change is None:
            return self.edit(own) if self.edit else own
        onset, values = self.onset or self.start, own.values.copy()
        rows = np.flatnonzero(own.time >= onset)
        cells = np.ix_(rows, np.array(self.signals))
        values[cells] = self.change(values[cells], (own.time[rows, None] - onset) / DAY)
        return Records(own.time, values)


def start_dates(time: Ints, count: int, ramp_days: int) -> list[int]:
    """Midnights, evenly spread, that each leave room for a whole ramp."""
    first, last = -(-int(time[0]) // DAY), int(time[-1]) // DAY + 1 - ramp_days
    return sorted({int(day) * DAY for day in np.linspace(first, last, count)}) if last >= first else []


class Trial:
    def __init__(self, monitor: Monitor, since: int | None = None, ramp_days: int = RAMP_DAYS) -> None:
        """Records before `since` only warm the monitor up."""
        self.since = since
        self.ramp_days = ramp_days
        self.monitor, self.farm, self._recall = monitor, monitor.farm, Recall(monitor.model.detector)
        if isinstance(monitor.model.detector, SingleTarget):
            self.monitor = Monitor(replace(monitor.model, detector=self._recall), monitor.false_alarms_per_year)

    def baselines(self, turbines: Iterable[tuple[str, Records]], notes: Notes, starts: int) -> list[Baseline]:
        records = dict(turbines)
        times = {turbine: own.between(self.since, None).time for turbine, own in records.items()}
        dates = {turbine: start_dates(own, starts, self.ramp_days) for turbine, own in times.items()}
        jobs = [
            Job.since(self.since, turbine=turbine, records=own, farm=self.farm, notes=notes.about(turbine))
            for turbine, own in records.items()
        ]
        run = FarmRun(self.monitor)
        pieces: dict[str, list[Outcome]] = {turbine: [] for turbine in records}
        farm_dates = start_dates(np.unique(np.concatenate([job.hours.time for job in jobs])), starts, self.ramp_days)
        states = {turbine: dict[int, bytes | None].fromkeys([*own, *farm_dates]) for turbine, own in dates.items()}
        self._recall.learning = True
        for piece in run.pieces(jobs, {date for own in states.values() for date in own}):
            turbine = piece.sender.turbine
            pieces[turbine].append(replace(piece, state=None))
            states[turbine] |= {date: piece.state for date in states[turbine] if date > piece.health.time[-1]}
        self._recall.learning = False
        outcomes = {turbine: joined(own) for turbine, own in pieces.items()}
        neighbours = Neighbourhood(self.monitor, list(outcomes.values()), run.changes, farm_dates)
        return [
            Baseline(
                turbine=job.turbine,
                records=records[job.turbine],
                notes=job.notes,
                health=outcomes[job.turbine].health,
                alerts=outcomes[job.turbine].alerts,
                starts=dates[job.turbine],
                states=states[job.turbine],
                neighbours=neighbours,
                earlier=job.earlier,
            )
            for job in jobs
        ]

    def run(self, reruns: Iterable[Rerun]) -> Iterator[Outcome]:
        """Each on its own, among untouched neighbours."""
        if not self.monitor.join:
            return self.monitor.advance_each(map(self._job, reruns))
        return (outcome for [outcome], _ in self.run_together([rerun] for rerun in reruns))

    def run_together(self, scenarios: Iterable[Sequence[Rerun]]) -> Iterator[tuple[list[Outcome], list[FarmChange]]]:
        """A scenario's reruns are of different turbines, with one start. Also gives what is said of the farm."""
        return run_scenarios(
            self.monitor,
            (Scenario(own[0].baseline.neighbours, own[0].start, list(map(self._job, own))) for own in scenarios),
        )

    def _job(self, rerun: Rerun) -> Job:
        baseline = rerun.baseline
        masks = tuple(Mask(baseline.turbine, signal, rerun.start) for signal in rerun.masked)
        notes = Notes.joined([baseline.notes, Notes(masks=masks, events=rerun.events)])
        return Job(
            baseline.turbine,
            resample(rerun.records(), self.farm),
            notes,
            baseline.states[rerun.start],
            baseline.earlier,
        )
