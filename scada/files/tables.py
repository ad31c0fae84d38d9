"""A sheet as a table: its header is found among titles, comments and units, and its rows come in chunks."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Ints
from scada.errors import InputError, suggest
from scada.farm import FileSettings
from scada.files.formats import Row, Sheet, sheets
from scada.files.labels import DATE_LABELS, TIME_LABELS, TURBINE_LABELS, Column, clean, is_unit, key, split_unit
from scada.files.sources import Source, sources

Warn = Callable[[str], None]
_HEAD_ROWS = 100
_CHUNK_CELLS = 250_000
_DATA = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?|\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([T ].*)?")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|average|mean|min|max)\W*", re.IGNORECASE)
_USUAL = {key(label) for label in (*TIME_LABELS, *DATE_LABELS, *TURBINE_LABELS)}


class NotThisKind(InputError):
    """The table lacks the columns that the caller needs. Among other files, it is passed over."""


@dataclass(frozen=True)
class Chunk:
    table: "Table"
    lines: Ints
    columns: list[tuple[str, ...]]

    def cells(self, column: Column) -> pa.Array:
        return pc.utf8_trim(pa.array(self.columns[column.position], pa.string()), " \t\r\n\xa0\ufeff")

    def texts(self, column: Column | None) -> list[str]:
        return [""] * len(self.lines) if column is None else list(map(clean, self.columns[column.position]))

    def error(self, row: int, column: Column, problem: str) -> InputError:
        cell = self.columns[column.position][row][:60]
        return InputError(f"{self.table.name}, line {self.lines[row]}, column {column.label!r}: {cell!r} {problem}")


class Table:
    def __init__(self, source: Source, sheet: Sheet, settings: FileSettings, warn: Warn) -> None:
        self.source, self.sheet, self.name, self.settings, self.warn = source, sheet, sheet.name, settings, warn
        head = [cells for _, cells in islice(sheet.rows(), _HEAD_ROWS)]
        at = max(range(len(head)), key=lambda row: _header_score(head[row]), default=0)
        self._header = head[at] if head else []
        self.preamble = [" ".join(cells) for cells in head[:at]]
        above = head[at - 1] if at and len(head[at - 1]) == len(self._header) else []
        below = next(iter(head[at + 1 :]), [])
        self._first_row = at + 1
        # Rows of units or descriptions hold no number and no date; a row of data has at least its time.
        has_data = [
            any(_DATA.fullmatch(clean(cell)) or re.search(r"\d:\d\d|\d{4}", cell) for cell in cells) for cells in head
        ]
        if True in has_data[at + 1 : at + 6]:
            self._first_row = has_data.index(True, at + 1)
        self.columns = _columns(self._header, above, below if self._first_row > at + 1 else [])

    def matching(self, name: str) -> list[Column]:
        """The columns that come closest to a name; more than one if the file repeats it."""
        closeness = [column.closeness(name) for column in self.columns]
        return [column for column, close in zip(self.columns, closeness, strict=True) if close == max(*closeness, 1)]

    def find(self, names: Iterable[str]) -> Column | None:
        return next((found[0] for name in names if (found := self.matching(name))), None)

    def require(self, names: Sequence[str], cure: str = "") -> Column:
        if column := self.find(names):
            return column
        labels = [column.label for column in self.columns]
        raise NotThisKind(f"{self.name} has no column {names[0]!r}. {suggest(names[0], labels)} {cure}".strip())

    def chunks(self, *, ragged: bool = False) -> Iterator[Chunk]:
        """With `ragged`, a row may leave out its last cells."""
        rows = self._rows(ragged)
        while part := list(islice(rows, max(100, _CHUNK_CELLS // max(1, len(self._header))))):
            lines, cells = zip(*part, strict=True)
            yield Chunk(self, np.array(lines), list(zip(*cells, strict=True)))

    def _rows(self, ragged: bool) -> Iterator[Row]:
        header, width = self._header, len(self._header)
        needed = max((column.position + 1 for column in self.columns), default=0)
        for line, cells in islice(self.sheet.rows(), self._first_row, None):
            first = next((cell for cell in map(str.strip, cells) if cell), "")
            is_comment = first.startswith(("#", "```")) and not any(map(_DATA.fullmatch, cells[1:]))
            if not first or is_comment or cells[1:] == header[1:] != []:  # the header again, where files were joined
                continue
            if _SUMMARY.fullmatch(first) and not any(re.search(r"\d:\d\d", cell) for cell in cells):
                self.warn(f"{self.name}, line {line}: passed over the {first!r} row.")
                continue
            if len(cells) != width:
                if any(map(str.strip, cells[width:])) or (len(cells) < needed and not ragged):
                    raise InputError(
                        f"{self.name}, line {line}: {len(cells)} cells, but the header has {width}. The line may be "
                        f"cut short, or a value may hold an unquoted {self.sheet.separator!r}."
                    )
                cells = (cells + [""] * width)[:width]
            yield line, cells


def _header_score(cells: list[str]) -> tuple[bool, int]:
    """A header has no numbers or dates, and more different words than any title; best of all it names the time."""
    words = {clean(cell).lstrip("#/ ") for cell in cells} - {""}
    if len(words) < 2 or 2 * sum(bool(_DATA.fullmatch(word)) for word in words) >= len(words):
        return False, 0
    usual = sum(key(split_unit(word)[0]) in _USUAL for word in words)
    return not any(re.search(r"\d:\d\d|\d{4}-\d\d", word) for word in words), len(words) * (2 if usual else 1)


def _columns(header: list[str], above: list[str], below: list[str]) -> list[Column]:
    # A cell that is merged over several columns has its text in the first.
    spans = [""] * len(header)
    for position, cell in enumerate(map(clean, above)):
        spans[position] = cell or spans[max(0, position - 1)]
    columns = []
    for position, (cell, over, under) in enumerate(zip(header, spans, [*below, *[""] * len(header)], strict=False)):
        label, under = clean(cell).lstrip("#/ ") if position == 0 else clean(cell), clean(under)
        unit = split_unit(label)[1] or (under.strip("()[]") if is_unit(under.strip("()[]")) else "")
        joined = [f"{over} {label}"] * bool(over) + [f"{label} {under}"] * bool(under and not unit)
        if label := label or over or under:
            columns.append(Column(position, label, unit, (*joined, *[under] * bool(key(under) in _USUAL))))
    return columns


def tables(paths: Sequence[Path], settings: FileSettings, warn: Warn) -> Iterator[Table]:
    for source in sources(paths):
        yield from (Table(source, sheet, settings, warn) for sheet in sheets(source, settings, warn))


def read_each(paths: Sequence[Path], settings: FileSettings, warn: Warn, read: Callable[[Table], None]) -> None:
    """A table of another kind is passed over with a warning, unless its path has nothing else to offer."""
    for path in paths:
        passed_over, used = [], False
        for table in tables([path], settings, warn):
            try:
                read(table)
                used = True
            except NotThisKind as reason:
                passed_over.append(str(reason))
        if not used:
            raise NotThisKind(passed_over[0] if passed_over else f"{path} holds no table.")
        for text in passed_over:
            warn(f"Passed over: {text}")
