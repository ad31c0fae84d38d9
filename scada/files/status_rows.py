"""A status log's rows as the file has them, in columns: a log may have millions."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Floats
from scada.farm import Farm, name_problem
from scada.files.chunks import Chunk
from scada.files.file_names import origin_of
from scada.files.formats.parquet import as_texts
from scada.files.labels import Column
from scada.files.log_times import LogClock
from scada.files.omissions import Omissions
from scada.files.status_columns import StatusColumns, says_gone, status_columns
from scada.files.tables import Table
from scada.status.meaning import GONE
from scada.times import DAY, HOUR
from scada.vocabulary.status_texts import own_category_named

_NAMES = pa.dictionary(pa.int32(), pa.string())
# Times are seconds in UTC, with their fractions; `end` is NaN where there is none. `category` is the log's own.
SCHEMA = pa.schema(
    {"turbine": _NAMES, "time": pa.float64(), "text": _NAMES, "end": pa.float64(), "code": _NAMES, "category": _NAMES}
)
_NO_PART_OF_A_NAME = re.compile(
    r"(?<![^\W\d_])((status|alarm|event|fault|error)e?s?[ _-]?(log|data|list|codes)?s?"
    r"|logs?|(status)?meldungen)(?![^\W\d_])",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d+) ?(?:days?,?|d|\.) ?)?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_SECONDS_IN = {"ms": 0.001, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": HOUR, "hours": HOUR}


class StatusRow(NamedTuple):
    turbine: str
    time: int
    text: str
    end: int | None
    code: str
    category: str  # the log's own word, such as `Forced outage`


def rows_in(table: Table, farm: Farm) -> pa.Table:
    """In `SCHEMA`, in the file's order, or against it if that has the newest first."""
    columns = status_columns(table, farm.columns)
    turbine = "" if columns.turbine else _turbine_by_name(table, farm)
    clock, omissions = LogClock(table, columns.start, columns.end, farm.timezone), Omissions(table.name)
    batches = []
    for whole in table.chunks(columns.used, ragged=True, omissions=omissions):
        chunk = _without_blank_rows(whole, columns)
        turbines, turbine_of = _distinct(chunk, columns.turbine, turbine)
        if columns.turbine and any(map(name_problem, turbines)):
            chunk = chunk.without_bad(columns.turbine, name_problem)
            turbines, turbine_of = chunk.distinct(columns.turbine)
        starts, ends = clock.starts_and_ends(chunk)
        if columns.duration:
            ends = starts + _seconds(chunk, columns.duration)
        arrays = [
            _names([farm.known_as(name) for name in turbines], turbine_of),
            pa.array(starts),
            _texts(chunk, columns),
            pa.array(ends),
            _names(*_codes(chunk, columns.code)),
            _own_categories(chunk, columns),
        ]
        batch = pa.record_batch(arrays, schema=SCHEMA)
        batches.append(batch.filter(~np.isnan(starts)) if np.isnan(starts).any() else batch)
    rows = pa.Table.from_batches(batches, SCHEMA)
    table.tell(omissions, refuse=not len(rows))
    rows = rows.unify_dictionaries().combine_chunks()
    steps = np.diff(rows["time"].to_numpy())
    return rows.take(np.arange(len(rows))[::-1]) if (steps < 0).sum() > (steps > 0).sum() else rows


def joined(parts: Sequence[pa.Table]) -> pa.Table:
    """In one piece."""
    if len(parts) == 1 and len(parts[0]):
        return parts[0]
    return pa.concat_tables([SCHEMA.empty_table(), *parts]).unify_dictionaries().combine_chunks()


def as_rows(rows: pa.Table) -> Iterator[StatusRow]:
    for batch in rows.to_batches(100_000):
        turbines, texts, codes, categories = (listed(batch[name]) for name in ("turbine", "text", "code", "category"))
        times = batch["time"].to_numpy().round().astype(np.int64).tolist()
        yield from map(StatusRow, turbines, times, texts, listed_ends(batch["end"].to_numpy()), codes, categories)


def listed(names: pa.DictionaryArray) -> list[str]:
    """Rows with the same name share one string."""
    used = names.indices.dictionary_encode()
    return np.array(names.dictionary.take(used.dictionary).to_pylist(), object)[used.indices.to_numpy()].tolist()


def listed_ends(ends: Floats) -> list[int | None]:
    whole = np.nan_to_num(ends).round().astype(np.int64).astype(object)
    whole[np.isnan(ends)] = None
    return whole.tolist()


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


def _without_blank_rows(chunk: Chunk, columns: StatusColumns) -> Chunk:
    """Those with neither a time nor a text."""
    times = chunk.columns[columns.start.date.position]
    if pa.types.is_string(times.type):
        is_blank = pc.binary_length(times).fill_null(0).to_numpy() == 0
    else:
        is_blank = times.is_null().to_numpy(zero_copy_only=False)
    if not is_blank.any():
        return chunk
    is_blank[is_blank] = [not text for text in chunk[is_blank].texts(columns.text)]
    return chunk[~is_blank]


def _texts(chunk: Chunk, columns: StatusColumns) -> pa.Array:
    """A row with no text has its code for one."""
    raw = as_texts(chunk.columns[columns.text.position]).dictionary_encode()
    texts, text_of = pc.utf8_trim_whitespace(raw.dictionary), raw.indices.to_numpy()
    is_empty = pc.binary_length(texts).to_numpy() == 0
    if columns.code and is_empty.any():
        codes, code_of = _codes(chunk, columns.code)
        text_of = np.where(is_empty[text_of], len(texts) + code_of, text_of)
        texts = pa.concat_arrays([texts, pa.array(codes, pa.string())])
    return _names(texts, text_of)


def _codes(chunk: Chunk, column: Column | None) -> tuple[list[str], np.ndarray]:
    """A column of whole numbers with a gap in it is often saved with decimals."""
    codes, code_of = _distinct(chunk, column)
    return [re.sub(r"^(\d+)[.,]0$", r"\1", code) for code in codes], code_of


def _distinct(chunk: Chunk, column: Column | None, otherwise: str = "") -> tuple[list[str], np.ndarray]:
    return chunk.distinct(column) if column else ([otherwise], np.zeros(len(chunk), np.int64))


def _names(names: list[str] | pa.Array, positions: np.ndarray) -> pa.Array:
    """`names` may repeat one."""
    once = (pa.array(names, pa.string()) if isinstance(names, list) else names).dictionary_encode()
    return pa.DictionaryArray.from_arrays(once.indices.to_numpy()[positions], once.dictionary)


def _own_categories(chunk: Chunk, columns: StatusColumns) -> pa.Array:
    """Of several columns the first that names a category counts, but `Warning` says more than `Full Performance`."""
    names, chosen = [""], np.zeros(len(chunk), np.int64)
    for column in columns.categories:
        texts, text_of = chunk.distinct(column)
        # Few pairs of names occur, however long the log.
        pairs = pa.array(chosen * len(texts) + text_of).dictionary_encode()
        so_far, own = np.divmod(pairs.dictionary.to_numpy(), max(len(texts), 1))
        is_better = [_is_better(texts[new], than=names[old]) for old, new in zip(so_far, own, strict=True)]
        chosen = np.where(is_better, len(names) + own, so_far)[pairs.indices.to_numpy()]
        names += texts
    if columns.switch:
        cells, cell_of = chunk.distinct(columns.switch)
        chosen[np.array(list(map(says_gone, cells)), bool)[cell_of]] = len(names)
        names.append(GONE)
    return _names(names, chosen)


def _is_better(name: str, than: str) -> bool:
    new, old = own_category_named(name), own_category_named(than)
    return bool(new and (not old or new.category in old.yields_to.split()))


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
