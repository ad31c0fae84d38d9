"""A status log's rows as the file has them, in columns: a log may have millions."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Floats
from scada.farm import Farm, name_problem
from scada.files.chunks import Chunk
from scada.files.file_names import origin_of
from scada.files.labels import Column
from scada.files.log_times import LogClock
from scada.files.omissions import Omissions
from scada.files.status_columns import StatusColumns, status_columns
from scada.files.tables import Table
from scada.times import DAY, HOUR
from scada.vocabulary.status_texts import own_category_named

_NAMES = pa.dictionary(pa.int32(), pa.string())
# Times are seconds in UTC, with their fractions; `end` is NaN where there is none. `category` is the log's own.
SCHEMA = pa.schema(
    {
        "turbine": _NAMES,
        "time": pa.float64(),
        "text": pa.string(),
        "end": pa.float64(),
        "code": _NAMES,
        "category": _NAMES,
    }
)
_NO_PART_OF_A_NAME = re.compile(
    r"(?<![^\W\d_])((status|alarm|event|fault|error)e?s?[ _-]?(log|data|list|codes)?s?"
    r"|logs?|(status)?meldungen)(?![^\W\d_])",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d+) ?(?:days?,?|d|\.) ?)?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_SECONDS_IN = {"ms": 0.001, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": HOUR, "hours": HOUR}


def rows_in(table: Table, farm: Farm) -> pa.Table:
    """In `SCHEMA`, in the file's order, or against it if that has the newest first."""
    columns = status_columns(table, farm.columns)
    turbine = "" if columns.turbine else _turbine_by_name(table, farm)
    clock, omissions = LogClock(table, columns.start, columns.end, farm.timezone), Omissions(table.name)
    batches = []
    for whole in table.chunks(columns.used, ragged=True, omissions=omissions):
        chunk = _with_texts(whole, columns)
        if columns.turbine:
            chunk = chunk.without_bad(columns.turbine, name_problem)
        starts, ends = clock.starts_and_ends(chunk)
        if columns.duration:
            ends = starts + _seconds(chunk, columns.duration)
        turbines, turbine_of = _distinct(chunk, columns.turbine, turbine)
        arrays = [
            _names([farm.known_as(name) for name in turbines], turbine_of),
            pa.array(starts),
            chunk.columns[columns.text.position],
            pa.array(ends),
            _names(*_distinct(chunk, columns.code)),
            _own_categories(chunk, columns.categories),
        ]
        batch = pa.record_batch(arrays, schema=SCHEMA)
        batches.append(batch.filter(~np.isnan(starts)) if np.isnan(starts).any() else batch)
    rows = pa.Table.from_batches(batches, SCHEMA)
    table.tell(omissions, refuse=not len(rows))
    steps = np.diff(rows["time"].to_numpy())
    return rows.take(np.arange(len(rows))[::-1]) if (steps < 0).sum() > (steps > 0).sum() else rows


def _turbine_by_name(table: Table, farm: Farm) -> str:
    origin = origin_of(table.quietly(), farm)
    if not origin.is_a_guess:
        return origin.turbine
    name = _NO_PART_OF_A_NAME.sub("", origin.turbine).strip(" _.-") or origin.turbine
    table.warn(
        f"No column of {table.name} names the turbine, so it is named after the file: {name!r}. If that is wrong, "
        "rename the file, or set [files] turbine_pattern in farm.toml."
    )
    return name


def _with_texts(chunk: Chunk, columns: StatusColumns) -> Chunk:
    """A row with no text has its code for one. A row with no time either is blank."""
    texts = chunk.cells(columns.text)
    if columns.code:
        texts = pc.if_else(pc.equal(texts, ""), chunk.cells(columns.code), texts)
    chunk = replace(chunk, columns=chunk.columns | {columns.text.position: texts})
    is_written = pc.binary_length(texts).to_numpy() > 0
    if not is_written.all():
        is_written[~is_written] = pc.binary_length(chunk[~is_written].cells(columns.start.date)).to_numpy() > 0
    return chunk if is_written.all() else chunk[is_written]


def _distinct(chunk: Chunk, column: Column | None, otherwise: str = "") -> tuple[list[str], np.ndarray]:
    return chunk.distinct(column) if column else ([otherwise], np.zeros(len(chunk), np.int64))


def _names(names: list[str], positions: np.ndarray) -> pa.Array:
    """`names` may repeat one."""
    once = pa.array(names, pa.string()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(once.indices.to_numpy()[positions], once.dictionary)


def _own_categories(chunk: Chunk, columns: tuple[Column, ...]) -> pa.Array:
    """Of several columns the first that names a category counts, but `Warning` says more than `Full Performance`."""
    names, chosen = [""], np.zeros(len(chunk), np.int64)
    for column in columns:
        texts, text_of = chunk.distinct(column)
        so_far, own = _categories_of(names), _categories_of(texts)
        is_calm = np.isin(so_far, ("running", "routine"))
        is_better = (so_far == "")[chosen] & (own != "")[text_of] | is_calm[chosen] & (own == "warning")[text_of]
        chosen = np.where(is_better, len(names) + text_of, chosen)
        names += texts
    return _names(names, chosen)


def _categories_of(names: list[str]) -> np.ndarray:
    return np.array([own.category if (own := own_category_named(name)) else "" for name in names], str)


def _seconds(chunk: Chunk, column: Column) -> Floats:
    """Of durations such as `26:00:00`. A bare number is in the label's unit, or else in seconds. NaN for none."""
    units = re.findall(r"[a-z]+", column.label.lower())
    unit = next((_SECONDS_IN[word] for word in units if word in _SECONDS_IN), 1)

    def seconds(text: str) -> float:
        if found := _DURATION.fullmatch(text):
            return sum(float(part or 0) * size for part, size in zip(found.groups(), (DAY, HOUR, 60, 1), strict=True))
        return float(text.replace(",", ".")) * unit if re.fullmatch(r"\d{1,9}([.,]\d+)?", text) else np.nan

    texts, text_of = chunk.distinct(column)
    return np.array(list(map(seconds, texts)), float)[text_of]
