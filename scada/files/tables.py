"""A file as a table of text cells."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from scada.arrays import Ints
from scada.errors import InputError, suggest

TURBINE_COLUMNS = ("turbine", "turbine_id", "asset_id")
TIME_COLUMNS = ("time", "timestamp", "time_stamp")


def read_table(path: Path) -> pd.DataFrame:
    try:
        header = pd.read_csv(path, nrows=0, sep="\0", encoding="utf-8-sig").columns[0]
        return pd.read_csv(path, sep=max(",;\t", key=header.count), encoding="utf-8-sig", dtype=str)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as CSV: {error}") from None


def find_column(table: pd.DataFrame, names: Iterable[str], path: Path | None = None) -> str | None:
    """The first of `names` that the table has. With `path`, lacking all of them is an error."""
    columns, names = {column.strip().lower(): column for column in table.columns}, list(names)
    found = next((columns[name.lower()] for name in names if name.lower() in columns), None)
    if found is None and path:
        raise InputError(f"{path}: no column {names[0]!r}. {suggest(names[0], table.columns)}")
    return found


def read_times(cells: pd.Series, timezone: str, path: Path) -> Ints:
    try:
        zoned = cells.str.contains(r"(?:Z|[+-]\d\d:?\d\d)$").all()
        times = pd.to_datetime(cells, format="ISO8601", utc=bool(zoned))
        times = times if zoned else times.dt.tz_localize(timezone)
    except ValueError as error:
        raise InputError(f"{path}, column {cells.name!r}: {error}") from None
    return times.dt.as_unit("s").astype("int64").to_numpy().astype("int64")
