"""Each file format as rows of text cells. A new format needs one function here, and a line in `sheets`."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import python_calamine

from scada.errors import InputError
from scada.farm import FileSettings
from scada.files.encodings import encoding_of
from scada.files.sources import Source

# A real number gets a fourth decimal, so that 1.234 can never be taken for a text with a thousands mark.
_UNMISTAKABLE = r"(\.\d\d)(\d)$", r"\1\g<2>0"

Row = tuple[int, list[str]]  # its line number, and its cells


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Callable[[], Iterator[Row]]  # can be called again, for a second look
    separator: str = ""


def sheets(source: Source, settings: FileSettings, warn: Callable[[str], None]) -> list[Sheet]:
    magic = source.head(4)
    if magic == b"PAR1":
        return [Sheet(source.name, partial(_parquet, source))]
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _workbook(source)
    lines = partial(_lines, source, encoding_of(source, settings.encoding, warn))
    head = list(islice(lines(), 200))
    if re.match(r"\s*(\{|\[\s*\{)", "".join(line for line in head[:20] if not line.startswith(("#", "//")))):
        return [Sheet(source.name, partial(_json, source.name, lines))]
    separator = _separator(head)
    return [Sheet(source.name, partial(_delimited, source.name, lines, separator), separator)]


def _lines(source: Source, encoding: str) -> Iterator[str]:
    with source.open() as file:
        try:
            yield from io.TextIOWrapper(file, encoding, newline="")
        except UnicodeError as error:
            raise InputError(f"{source.name} is not valid {encoding}: {error}. Save it as UTF-8.") from None


def _separator(head: list[str]) -> str:
    """The one that splits the most lines into the same number of cells."""

    def evidence(separator: str) -> int:
        widths = Counter(
            len(next(csv.reader([line.strip("\r\n")[:100_000]], delimiter=separator), [])) for line in head
        )
        return max((lines for width, lines in widths.items() if width > 1), default=0)

    return max("\t;|,", key=evidence)  # a tie goes against the comma, which may be a decimal one


def _delimited(name: str, lines: Callable[[], Iterator[str]], separator: str) -> Iterator[Row]:
    reader, line = csv.reader(lines(), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows after it without a word.
            if reader.line_num > line and any(
                cell.count(separator) >= len(cells) - 1 > 0 and "\n" in cell for cell in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}.") from None


def _parquet(source: Source) -> Iterator[Row]:
    with source.open() as file:
        try:
            parquet, line = pq.ParquetFile(file), 1
            kept = [field.name for field in parquet.schema_arrow if not pa.types.is_nested(field.type)]
            yield 0, kept
            for batch in parquet.iter_batches(5000, columns=kept):
                for cells in zip(*(_texts(column) for column in batch.columns), strict=True):
                    yield line, list(cells)
                    line += 1
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{source.name} is a damaged Parquet file: {error}") from None


def _texts(column: pa.Array) -> list[str]:
    texts = column.cast(pa.string()).fill_null("")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        texts = pc.replace_substring_regex(texts, _UNMISTAKABLE[0], r"\1\20")
    return texts.to_pylist()


def _workbook(source: Source) -> list[Sheet]:
    try:
        with source.open() as file:
            book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
        pages = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except python_calamine.CalamineError as error:
        raise InputError(f"{source.name} cannot be read as a workbook: {error}") from None

    def rows(page: python_calamine.CalamineSheet) -> Iterator[Row]:
        return ((line, list(map(_text, cells))) for line, cells in enumerate(page.iter_rows(), 1))

    return [Sheet(f"{source.name}, sheet {page.name!r}", partial(rows, page)) for page in pages if page.height]


def _json(name: str, lines: Callable[[], Iterator[str]]) -> Iterator[Row]:
    """JSON Lines, or one array of objects. `values`, as in `wind.scada`, is flattened."""

    def objects() -> Iterator[tuple[int, dict[str, Any]]]:
        whole = next(line for line in lines() if line.strip()).lstrip().startswith("[")
        for number, text in [(1, "".join(lines()))] if whole else enumerate(lines(), 1):
            try:
                parsed = json.loads(text) if text.strip() and not text.startswith(("#", "//")) else []
                for position, item in enumerate(parsed if isinstance(parsed, list) else [parsed]):
                    yield number + position, item | item.get("values", {})
            except (ValueError, TypeError, AttributeError, RecursionError) as error:
                raise InputError(f"{name}, line {number}: not a JSON object ({error}).") from None

    keys = list({key: None for _, item in objects() for key in item if key != "values"})
    yield 0, keys
    yield from ((number, [_text(item.get(key)) for key in keys]) for number, item in objects())


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))  # so that turbine 7 is not turbine 7.0
    if isinstance(cell, float):
        return re.sub(*_UNMISTAKABLE, str(cell))
    if isinstance(cell, timedelta):
        return "{}:{:02}:{:02}".format(*divmod(round(cell.total_seconds()) // 60, 60), round(cell.total_seconds()) % 60)
    return "" if cell is None else cell.isoformat() if isinstance(cell, date | time) else str(cell)
