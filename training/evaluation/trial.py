"""The untouched run of each turbine, and reruns of stretches of it with something changed."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
import torch
from msgspec.structs import replace

from models.devices import choose_device
from monitor.alerts import WARNING, Alert
from monitor.fleet import Job, Monitor, Outcome
from monitor.health import Health
from scada.arrays import Flags, Floats, Ints, any_along
from scada.hours import Records, resample
from scada.notes import Mask, Notes, healthy
from scada.times import DAY

RAMP_DAYS = 60
_MAX_PROCESSES = 8
_JOBS_IN_FLIGHT = 32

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

    def records(self) -> Records:
        own = self.baseline.records.between(self.start, self.start + int(self.days * DAY))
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


class Trial(AbstractContextManager["Trial"]):
    """Runs the monitor; with `parallel`, in one process for each core."""

    def __init__(self, monitor: Monitor, *, parallel: bool) -> None:
        self.monitor, self.farm = monitor, monitor.farm
        self._pool = None
        if parallel and (processes := min(_MAX_PROCESSES, os.cpu_count() or 1)) > 1:
            spawn = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(processes, spawn, initializer=_adopt, initargs=(monitor,))

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def baselines(self, turbines: Iterable[tuple[str, Records]], notes: Notes, starts: int) -> list[Baseline]:
        baselines = []
        for turbine, records in turbines:
            hours, own, dates = resample(records, self.farm), notes.about(turbine), start_dates(records.time, starts)
            state, states, outcomes = None, dict[int, bytes | None](), list[Outcome]()
            for first, last in pairwise([None, *dates, None]):
                if first is not None:
                    states[first] = state
                outcomes += self.monitor.advance([Job(turbine, hours.between(first, last), own, state)])
                state = outcomes[-1].state
            alerts = [alert for outcome in outcomes for alert in outcome.alerts]
            baselines.append(
                Baseline(turbine, records, own, Health.joined([o.health for o in outcomes]), alerts, states)
            )
        return baselines

    def run(self, reruns: Iterable[Rerun]) -> Iterator[Outcome]:
        jobs = map(self._job, reruns)
        while batch := list(islice(jobs, _JOBS_IN_FLIGHT)):
            yield from self._pool.map(_advance, batch) if self._pool else (self.monitor.advance([j])[0] for j in batch)

    def _job(self, rerun: Rerun) -> Job:
        baseline = rerun.baseline
        masks = tuple(Mask(baseline.turbine, signal, rerun.start) for signal in rerun.masked)
        notes = replace(baseline.notes, masks=baseline.notes.masks + masks)
        return Job(baseline.turbine, resample(rerun.records(), self.farm), notes, baseline.states[rerun.start])


_monitor: Monitor


def _adopt(monitor: Monitor) -> None:
    global _monitor
    _monitor = monitor
    choose_device("cpu")
    torch.set_num_threads(1)


def _advance(job: Job) -> Outcome:
    return _monitor.advance([job])[0]
