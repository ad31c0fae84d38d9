"""The untouched run of each turbine, and reruns of stretches of it with something changed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.single_target import SingleTarget
from monitor.monitor import Job, Monitor, Outcome
from monitor.output.alerts import WARNING, Alert
from monitor.output.health import Health
from scada.arrays import Flags, Floats, Ints, any_along
from scada.events import Event, healthy
from scada.hours import Hours, Records, resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY
from training.evaluation.recall import Recall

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
    states: dict[int, bytes | None]
    earlier: Hours | None = None  # on which a run with no state warms up

    @cached_property
    def healthy(self) -> Flags:
        return healthy(self.notes.events, self.health.time)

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

    @property
    def end(self) -> int:
        return self.start + round(self.days * DAY)

    def records(self) -> Records:
        own = self.baseline.records.between(self.start, self.end)
        if self.change is None:
            return own
        onset, values = self.onset or self.start, own.values.copy()
        rows = np.flatnonzero(own.time >= onset)
        cells = np.ix_(rows, np.array(self.signals))
        values[cells] = self.change(values[cells], (own.time[rows, None] - onset) / DAY)
        return Records(own.time, values)


def start_dates(time: Ints, count: int) -> list[int]:
    """Midnights, evenly spread, that each leave room for a whole ramp."""
    first, last = -(-int(time[0]) // DAY), int(time[-1]) // DAY + 1 - RAMP_DAYS
    return sorted({int(day) * DAY for day in np.linspace(first, last, count)}) if last >= first else []


class Trial:
    def __init__(self, monitor: Monitor, since: int | None = None) -> None:
        """Records before `since` only warm the monitor up."""
        self.since = since
        self.monitor, self.farm, self._recall = monitor, monitor.farm, Recall(monitor.model.detector)
        if isinstance(monitor.model.detector, SingleTarget):
            self.monitor = Monitor(replace(monitor.model, detector=self._recall), monitor.false_alarms_per_year)

    def baselines(self, turbines: Iterable[tuple[str, Records]], notes: Notes, starts: int) -> list[Baseline]:
        records, self._recall.learning = dict(turbines), True
        dates = {turbine: start_dates(own.between(self.since, None).time, starts) for turbine, own in records.items()}
        earlier = {turbine: self._earlier(own) for turbine, own in records.items()}
        outcomes: dict[str, list[Outcome]] = {turbine: [] for turbine in records}

        def job(turbine: str, stretch: int) -> Job:
            own = records[turbine].between(*[self.since, *dates[turbine], None][stretch : stretch + 2])
            state = outcomes[turbine][-1].state if stretch else None
            return Job(turbine, resample(own, self.farm), notes.about(turbine), state, earlier[turbine])

        for stretch in range(starts + 1):
            jobs = (job(turbine, stretch) for turbine in records if stretch <= len(dates[turbine]))
            for outcome in self.monitor.advance_each(jobs):
                outcomes[outcome.sender.turbine].append(outcome)
        self._recall.learning = False
        return [
            Baseline(
                turbine,
                records[turbine],
                notes.about(turbine),
                Health.joined([outcome.health for outcome in own]),
                [alert for outcome in own for alert in outcome.alerts],
                {date: outcome.state for date, outcome in zip(dates[turbine], own, strict=False)},
                earlier[turbine],
            )
            for turbine, own in outcomes.items()
        ]

    def run(self, reruns: Iterable[Rerun]) -> Iterator[Outcome]:
        return self.monitor.advance_each(map(self._job, reruns))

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

    def _earlier(self, records: Records) -> Hours | None:
        return Job.since(self.since, turbine="", records=records, farm=self.farm, notes=Notes()).earlier
