"""Status logs from files: as rows for `wind.status`, or as entries with their meanings."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from scada.errors import Warn, once_each, some_of
from scada.farm import Farm
from scada.files.limits import within_memory
from scada.files.sources import Source
from scada.files.status_columns import holds_records, is_status_log
from scada.files.status_log import StatusLog
from scada.files.status_rows import StatusRow, as_rows, joined, rows_in
from scada.files.tables import NotThisKind, Table, tables
from scada.status.entries import StatusEntry

__all__ = ["StatusRow", "is_status_log", "read_status", "rows_of_table", "status_rows"]


def read_status(
    paths: Sequence[Path | Source], farm: Farm, warn: Warn = lambda _: None
) -> dict[str, list[StatusEntry]]:
    """Each turbine's notable entries, in time order."""
    return StatusLog(_read(paths, farm, warn), farm).notable()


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
    return joined(parts)


def _in_time_order(rows: pa.Table) -> Iterator[StatusRow]:
    order = np.argsort(rows["time"].to_numpy(), kind="stable")
    return (row for row in as_rows(rows.take(order)) if row.text)
