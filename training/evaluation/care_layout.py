"""Scores a model on a farm in the layout of CARE to Compare: `event_info.csv` beside `datasets/`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from monitor.engine.monitor import Job, Monitor
from scada.errors import InputError, Warn
from scada.farm import Signal
from scada.files.care import care_turbine
from scada.files.numbers import Numbers
from scada.files.records import read_records
from scada.files.tables import Table, read_each
from scada.hours import Records, resample
from training.evaluation.care import Care, CareRun, care_score, is_called, predictions

_NORMAL_STATUS = 0


@dataclass(frozen=True)
class _Label:
    faulty: bool
    first_id: float
    last_id: float
    description: str


class Verdict(Struct):
    run: str
    faulty: bool
    description: str
    called_faulty: bool


class CareEvaluation(Struct):
    version: int
    farm: str
    model: str
    care: Care | None
    runs: list[Verdict]


def event_info_in(paths: Sequence[Path]) -> Path | None:
    """The labels among these paths, or in a folder among them."""
    candidates = (found for path in paths for found in (sorted(path.glob("*event_info*")) if path.is_dir() else [path]))
    return next((path for path in candidates if "event_info" in path.name), None)


def evaluate_care(
    monitor: Monitor, paths: Sequence[Path], event_info: Path, warn: Warn, done: Callable[[str], None]
) -> CareEvaluation:
    farm, labels = monitor.farm, _labels(event_info, monitor, warn)
    with_bookkeeping = replace(farm, signals=farm.signals | {"id": Signal(), "status_type_id": Signal()})
    runs, verdicts = [], []
    for turbine, records in read_records(
        [path for path in paths if path != event_info], with_bookkeeping, warn, "prediction"
    ):
        if turbine not in labels:
            raise InputError(f"{event_info} has no row for {turbine}. A data set's file must be named by its event_id.")
        label, (row_id, status) = labels[turbine], records.values[:, -2:].T
        in_event = (row_id >= label.first_id) & (row_id <= label.last_id)
        if not in_event.any():
            raise InputError(
                f"{turbine} has no prediction row with an id from {label.first_id:g} to {label.last_id:g}."
            )
        [outcome] = monitor.advance([Job(turbine, resample(Records(records.time, records.values[:, :-2]), farm))])
        runs.append(
            CareRun(label.faulty, predictions(outcome.health, records.time), in_event, status == _NORMAL_STATUS)
        )
        verdicts.append(Verdict(turbine, label.faulty, label.description, is_called(runs[-1])))
        done(turbine)
    if len(runs) < len(labels):
        warn(f"{event_info} lists {len(labels)} runs, and the files hold {len(runs)} of them.")
    return CareEvaluation(1, farm.name, monitor.model.id, care_score(runs), verdicts)


def _labels(path: Path, monitor: Monitor, warn: Warn) -> dict[str, _Label]:
    labels = {}

    def read(table: Table) -> None:
        run, label, *ids = (
            table.require([name]) for name in ("event_id", "event_label", "event_start_id", "event_end_id")
        )
        for chunk in table.chunks(ragged=True):
            spans = np.column_stack([Numbers(table).read(chunk, column) for column in ids])
            rows = zip(
                chunk.texts(run), chunk.texts(label), spans, chunk.texts(table.find(["event_description"])), strict=True
            )
            labels.update(
                {care_turbine(n): _Label(kind == "anomaly", span[0], span[1], text) for n, kind, span, text in rows}
            )

    read_each([path], monitor.farm.files, warn, read)
    return labels
