"""Status logs from files: as rows for `wind.status`, or as entries with their meanings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scada.arrays import Ints
from scada.errors import Warn, once_each, some_of
from scada.farm import Farm
from scada.files.limits import within_memory
from scada.files.sources import Source
from scada.files.status_columns import holds_records, is_status_log
from scada.files.status_rows import SCHEMA, rows_in
from scada.files.tables import NotThisKind, Table, tables
from scada.status.entries import Category, StatusEntry, notable
from scada.status.meaning import meaning_of

__all__ = [
    "StatusLog",
    "StatusRow",
    "is_status_log",
    "log_of",
    "read_log",
    "read_status",
    "rows_of_table",
    "status_rows",
]

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class StatusRow(NamedTuple):
    turbine: str
    time: int
    text: str
    end: int | None
    code: str
    category: str  # the log's own word, such as `Forced outage`


@dataclass(frozen=True)
class StatusLog:
    """Rows in `SCHEMA`. Those of one group differ at most in the numbers in their texts, and mean the same."""

    rows: pa.Table
    group_of: Ints  # [rows]
    firsts: list[StatusRow]  # [groups]
    meanings: list[tuple[Category, str | None]]  # [groups]: the category and the component

    def notable(self) -> dict[str, list[StatusEntry]]:
        """By turbine."""
        categories = np.array([category for category, _ in self.meanings], str)
        rows = np.flatnonzero((categories != "routine")[self.group_of])
        turbines = self.rows["turbine"].combine_chunks()
        turbine_of, time = turbines.indices.to_numpy(), self.rows["time"].to_numpy()
        rows = rows[np.lexsort((time[rows], turbine_of[rows]))]
        # Most entries that say that a turbine runs follow another such, and end nothing.
        runs = (categories == "running")[self.group_of[rows]]
        rows = rows[~(runs & np.roll(runs, 1))]
        found = {}
        for own in np.split(rows, np.flatnonzero(np.diff(turbine_of[rows])) + 1) if len(rows) else ():
            turbine = turbines[own[0]].as_py()
            entries = [
                StatusEntry(turbine, row.time, row.text, category, row.end, row.code, component)
                for row, (category, component) in zip(
                    _as_rows(self.rows.take(own)),
                    map(self.meanings.__getitem__, self.group_of[own].tolist()),
                    strict=True,
                )
            ]
            found[turbine] = notable(_once_each(entries))
        return dict(sorted(found.items()))


def read_status(
    paths: Sequence[Path | Source], farm: Farm, warn: Warn = lambda _: None
) -> dict[str, list[StatusEntry]]:
    """Each turbine's notable entries, in time order."""
    return read_log(paths, farm, warn).notable()


def read_log(paths: Sequence[Path | Source], farm: Farm, warn: Warn = lambda _: None) -> StatusLog:
    return _interpreted(_read(paths, farm, warn), farm)


def log_of(logs: Iterable[Table], farm: Farm) -> StatusLog:
    return _interpreted(_joined(rows_in(table, farm) for table in logs), farm)


def _interpreted(rows: pa.Table, farm: Farm) -> StatusLog:
    texts = rows["text"].combine_chunks()
    # Only a key of farm.toml can tell two texts apart by their numbers.
    by_numbers = any(not key.isdecimal() and any(map(str.isdecimal, key)) for key in farm.status)
    group = (texts if by_numbers else _shapes(texts)).dictionary_encode().indices.to_numpy().astype(np.int64)
    for name in ("code", "category"):
        names = rows[name].combine_chunks()
        group = group * len(names.dictionary) + names.indices.to_numpy()
    groups = pa.array(group).dictionary_encode()
    group_of = groups.indices.to_numpy()
    first = np.zeros(len(groups.dictionary), np.int64)
    first[group_of[::-1]] = np.arange(len(rows))[::-1]
    firsts = list(_as_rows(rows.take(first)))
    return StatusLog(rows, group_of, firsts, [meaning_of(farm, row.text, row.code, row.category) for row in firsts])


def status_rows(paths: Sequence[Path | Source], farm: Farm, warn: Warn = lambda _: None) -> Iterator[StatusRow]:
    """All rows that have a text, routine ones too, in time order."""
    return _in_time_order(_read(paths, farm, warn))


def rows_of_table(table: Table, farm: Farm) -> Iterator[StatusRow]:
    """As `status_rows`, of a table that is open already."""
    return _in_time_order(rows_in(table, farm))


def _read(paths: Sequence[Path | Source], farm: Farm, warn: Warn) -> pa.Table:
    """A folder or an archive may hold the records too. A table that is named alone is a log under any labels."""
    parts, warn = [], once_each(warn)
    for path in paths:
        with within_memory(str(path)):
            found = [table for table in tables([path], farm.files, warn) if not holds_records(table, farm)]
            if not found:
                raise NotThisKind(f"{path} holds records, and no status log.")
            logs = found if len(found) == 1 else [table for table in found if is_status_log(table, farm)] or found
            if others := [table.name for table in found if table not in logs]:
                warn(f"Passed over, as no status log: {some_of(others)}. Name one alone to have it read.")
            parts += [rows_in(table, farm) for table in logs]
    return _joined(parts)


def _joined(parts: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables([SCHEMA.empty_table(), *parts]).unify_dictionaries().combine_chunks()


def _in_time_order(rows: pa.Table) -> Iterator[StatusRow]:
    order = np.argsort(rows["time"].to_numpy(), kind="stable")
    return (row for row in _as_rows(rows.take(order)) if row.text)


def _as_rows(rows: pa.Table) -> Iterator[StatusRow]:
    for batch in rows.to_batches(100_000):
        turbines, codes, categories = (_listed(batch[name]) for name in ("turbine", "code", "category"))
        times = batch["time"].to_numpy().round().astype(np.int64).tolist()
        ends = [None if isnan(end) else int(end) for end in batch["end"].to_numpy().round().tolist()]
        yield from map(StatusRow, turbines, times, _listed(batch["text"].dictionary_encode()), ends, codes, categories)


def _listed(names: pa.DictionaryArray) -> list[str]:
    return np.array(names.dictionary.to_pylist(), object)[names.indices.to_numpy()].tolist()


def _shapes(texts: pa.Array) -> pa.Array:
    """With 0 for each digit, which leaves a kind few shapes. A regular expression would take ten times as long."""
    validity, offsets, data = texts.buffers()
    zeroed = pa.py_buffer(bytes(data or b"").translate(_DIGITS_AS_ZERO))
    return pa.Array.from_buffers(texts.type, len(texts), [validity, offsets, zeroed], offset=texts.offset)


def _once_each(entries: list[StatusEntry]) -> list[StatusEntry]:
    """Exports overlap, and the later one may know an entry's end."""
    kept: dict[tuple[int, str, str], StatusEntry] = {}
    for entry in entries:
        key = entry.time, entry.text, entry.code
        if key not in kept or entry.end is not None:
            kept[key] = entry
    return list(kept.values())
