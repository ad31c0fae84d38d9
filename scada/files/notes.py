"""Events and masks from files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scada.farm import Farm
from scada.files.tables import TIME_COLUMNS, TURBINE_COLUMNS, find_column, read_table, read_times
from scada.notes import Event, Mask, Notes


def read_notes(events: Sequence[Path], masks: Sequence[Path], farm: Farm) -> Notes:
    notes = Notes(
        tuple(Mask(*row) for path in masks for row in _rows(path, "signal", ["start"], "reason", farm)),
        tuple(Event(*row) for path in events for row in _rows(path, "component", TIME_COLUMNS, "remarks", farm)),
    )
    for mask in notes.masks:
        farm.position(mask.signal)
    return notes


def _rows(path: Path, subject: str, start: Sequence[str], text: str, farm: Farm) -> list[tuple[Any, ...]]:
    table = read_table(path)
    turbines, subjects, starts = (table[find_column(table, n, path)] for n in (TURBINE_COLUMNS, [subject], start))
    ends, texts = (table.get(find_column(table, [n]), pd.Series(dtype=str)).dropna() for n in ("end", text))
    until = dict(zip(ends.index, read_times(ends, farm.timezone, path).tolist(), strict=True))
    times = read_times(starts, farm.timezone, path).tolist()
    return [(turbines[row], subjects[row], times[row], until.get(row), texts.get(row, "")) for row in table.index]
