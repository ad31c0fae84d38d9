"""The CARE score (Gück, Roelofs and Faulstich, doi:10.3390/data9120138), on ten-minute predictions.

Coverage is the F½ of the predictions in runs that end in a fault, and accuracy that of healthy runs.
Reliability is the F½ of whole runs called faulty or not. Earliness weights a fault's start most.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from monitor.output.alerts import WARNING
from monitor.output.health import Health
from scada.arrays import Flags, Ints, any_along
from scada.times import DAY, HOUR
from training.evaluation.trial import RAMP_DAYS, Baseline

# A run is called faulty once anomalous records outnumber the others by twelve hours' worth.
CRITICALITY = 72
# Where in the event the weight starts to fall: the authors' code has a quarter, their paper a half.
DESCENT = 0.25


@dataclass(frozen=True)
class CareRun:
    """Each is [records]."""

    faulty: bool
    predicted: Flags
    in_event: Flags
    normal_status: Flags


class Care(Struct):
    score: float
    coverage: float
    accuracy: float
    reliability: float
    earliness: float
    faulty_runs: int
    healthy_runs: int


def predictions(health: Health, time: Ints) -> Flags:
    """[records]: whether any component stands at warning or above in the record's hour."""
    return any_along(health.stage >= WARNING, 1)[np.searchsorted(health.time, time // HOUR * HOUR)]


def runs_from_logbook(baselines: Sequence[Baseline]) -> list[CareRun]:
    """The 60 days before each logbook entry are a fault, after 30 of lead-in. Healthy blocks of 60 days are not."""
    runs = []
    for baseline in baselines:
        time, length = baseline.records.time, RAMP_DAYS * DAY
        predicted = predictions(baseline.health, time)
        spans = [
            (True, event.time - length, event.time, 30 * DAY)
            for event in baseline.notes.events
            if event.is_failure and time[0] < event.time <= time[-1]
        ]
        for start in range(int(time[0]), int(time[-1]) - length + DAY, length):
            hours = (baseline.health.time >= start) & (baseline.health.time < start + length)
            spans += [(False, start, start + length, 0)] if baseline.healthy[hours].all() else []
        for faulty, start, end, lead_in in spans:
            rows = (time >= start - lead_in) & (time < end)
            if (time[rows] >= start).any():
                runs.append(CareRun(faulty, predicted[rows], time[rows] >= start, np.ones(rows.sum(), dtype=bool)))
    return runs


def care_score(runs: Sequence[CareRun]) -> Care | None:
    """None without at least one run of each sort."""
    faulty, healthy = [run for run in runs if run.faulty], [run for run in runs if not run.faulty]
    if not faulty or not healthy:
        return None
    called = np.array([is_called(run) for run in runs])
    coverage = np.mean([_f_half(run.in_event[run.normal_status], run.predicted[run.normal_status]) for run in faulty])
    accuracy = np.mean(
        [1 - run.predicted[run.normal_status].sum() / max(1, run.normal_status.sum()) for run in healthy]
    )
    reliability = _f_half(np.array([run.faulty for run in runs]), called)
    earliness = np.mean([_earliness(run.predicted[run.in_event]) for run in faulty])
    score = (coverage + earliness + reliability + 2 * accuracy) / 5
    score = 0.0 if not called.any() else accuracy if accuracy <= 0.5 else score
    parts = [round(float(part), 4) for part in (score, coverage, accuracy, reliability, earliness)]
    return Care(parts[0], parts[1], parts[2], parts[3], parts[4], len(faulty), len(healthy))


def _f_half(truth: Flags, predicted: Flags) -> float:
    hits = (truth & predicted).sum()
    return 1.25 * hits / (0.25 * truth.sum() + predicted.sum()) if hits else 0.0


def is_called(run: CareRun) -> bool:
    """Whether a counter that anomalies raise and other records lower, but not below 0, reaches its limit."""
    until_end = slice(np.flatnonzero(run.in_event)[-1] + 1)
    walk = np.cumsum(np.r_[0, (np.where(run.predicted, 1, -1) * run.normal_status)[until_end]])
    return bool((walk - np.minimum.accumulate(walk)).max() >= CRITICALITY)


def _earliness(predicted: Flags) -> float:
    progress = np.arange(len(predicted)) / (len(predicted) - DESCENT)
    return float(np.average(predicted, weights=np.minimum(1, (1 - progress) / (1 - DESCENT))))
