"""Where a table of records keeps its time, its turbines and each signal."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import PurePosixPath

from scada.errors import InputError, suggest
from scada.farm import Columns, Farm
from scada.files.labels import (
    CLOCK_LABELS,
    DATE_LABELS,
    END_LABELS,
    TIME_LABELS,
    TURBINE_LABELS,
    Column,
    key,
    same_unit,
    split_unit,
)
from scada.files.tables import NotThisKind, Table

_TURBINE = re.compile(r"(?<![a-z0-9])(?:t|wt|wtg|wea|turbine)[ _-]?\d{1,3}[a-z]?(?![a-z0-9])", re.IGNORECASE)
_DATE_IN_NAME = re.compile(
    r"[ _.-]*(?<!\d)(19|20)\d\d([_.-]?[01]\d([_.-]?[0-3]\d)?|[_-]?[qh][1-4])?(?!\d)", re.IGNORECASE
)
_SEPARATORS = r"[\s_.:/|-]+"


@dataclass(frozen=True)
class Layout:
    time: Column
    clock: Column | None  # the time of day, where it has a column of its own
    turbine: Column | None
    # Turbine -> signal -> its columns. The one turbine is None where `turbine` names it row by row.
    signals: dict[str | None, dict[str, list[Column]]]

    @property
    def marks_end(self) -> bool:
        return key(split_unit(self.time.label)[0]) in map(key, END_LABELS)


def time_columns(table: Table, named: Columns) -> tuple[Column, Column | None]:
    date = table.find([named.date] if named.date else DATE_LABELS)
    time = table.find([named.time] if named.time else ()) or table.find(TIME_LABELS + END_LABELS + CLOCK_LABELS)
    if date and time and date is not time:
        first = next(table.chunks(ragged=True), None)
        # Beside a full timestamp, a date column is only a convenience.
        if not (
            first
            and re.search(
                r"\d{4}[-/.]\w|\w[-/.]\w+[-/.]\d|\d{5}\.|^\d{9}",
                re.sub(r"^(1899|190[04])\S+", "", first.texts(time)[0]),
            )
        ):
            return date, time
    return time or date or table.require([named.time or "time"], 'Name it in farm.toml: [columns] time = "...".'), None


def turbine_column(table: Table, named: Columns) -> Column | None:
    return table.find([named.turbine] if named.turbine else ()) or table.find(TURBINE_LABELS)


def is_care(table: Table) -> bool:
    return all(table.find([label]) for label in ("asset_id", "train_test", "status_type_id"))


def care_turbine(number: str) -> str:
    """CARE's runs of one turbine overlap in their disguised times, so each run counts as a turbine."""
    return f"event-{number}"


def find_layout(table: Table, farm: Farm) -> Layout:
    time, clock = time_columns(table, farm.columns)
    turbine = None if is_care(table) else turbine_column(table, farm.columns)
    wide = {} if turbine else {name: _matched(part, farm) for name, part in wide_columns(table, [time, clock]).items()}
    signals: dict[str | None, dict[str, list[Column]]] = {name: found for name, found in wide.items() if found}
    if not signals and (own := _matched(table.columns, farm)):
        signals = {None if turbine else _turbine_by_name(table, farm): own}
    if not signals:
        labels = [column.label for column in table.columns]
        raise NotThisKind(
            f"{table.name} has none of the farm's signals, such as {farm.names[0]!r}. {suggest(farm.names[0], labels)}"
        )
    for name, columns in (pair for found in signals.values() for pair in found.items()):
        unit = farm.signals[name].unit
        if other := next((c for c in columns if c.unit and unit and not same_unit(c.unit, unit)), None):
            raise InputError(
                f"{table.name}: {other.label!r} is in {other.unit}, but farm.toml has unit = {unit!r} for it."
            )
    return Layout(time, clock, turbine, signals)


def wide_columns(table: Table, others: list[Column | None]) -> dict[str, list[Column]]:
    """For a table with a column for each turbine and signal: each turbine's columns, labelled by signal alone."""
    columns = [column for column in table.columns if column not in others]
    for pattern in (
        rf"(?P<turbine>[^\W_]*?[ _-]?\d+[a-z]?){_SEPARATORS}(?P<signal>.+)",
        rf"(?P<signal>.+?){_SEPARATORS}\(?(?P<turbine>[^\W\d_]+[ _-]?\d+[a-z]?)\)?",
    ):
        parts: dict[str, list[Column]] = {}
        for column in columns:
            labels = (split_unit(label)[0] for label in (*column.joined[:1], column.label, *column.joined[1:]))
            if match := next(filter(None, (re.fullmatch(pattern, label, re.IGNORECASE) for label in labels)), None):
                parts.setdefault(match["turbine"], []).append(Column(column.position, match["signal"], column.unit))
        counts = Counter(key(column.label) for own in parts.values() for column in own)
        shared = sum(count for count in counts.values() if count > 1)
        if shared > 0.8 * len(columns) or (
            len(parts) == 1 and counts.total() == len(columns) and _TURBINE.fullmatch(min(parts))
        ):
            return parts
    return {}


def _matched(columns: list[Column], farm: Farm) -> dict[str, list[Column]]:
    """A column serves the signal that it is closest to, so `Temp 1` never also passes for `Temp_1`."""
    closeness = {name: [column.closeness(name) for column in columns] for name in farm.signals}
    best = [max(own) for own in zip(*closeness.values(), strict=True)]
    found = {
        name: [column for column, close, top in zip(columns, own, best, strict=True) if close == top == max(*own, 1)]
        for name, own in closeness.items()
    }
    return {name: own for name, own in found.items() if own}


def _turbine_by_name(table: Table, farm: Farm) -> str:
    source = table.source
    if is_care(table):
        return care_turbine(re.sub(r"\D", "", source.stem) or source.stem)
    if farm.files.turbine_pattern:
        if match := re.search(farm.files.turbine_pattern, table.name):
            return match[match.re.groups and 1]
        raise InputError(f"{table.name} has no turbine column, and its path does not match [files] turbine_pattern.")
    if farm.columns.turbine:
        table.warn(f"{table.name} has no column {farm.columns.turbine!r}, so its name stands for its turbine's.")
    stated = (re.fullmatch(r"\W*turbine(?: name)?\s*[:=]\s*(.+?)\s*", line, re.IGNORECASE) for line in table.preamble)
    if match := next(filter(None, stated), None):
        return match[1]
    folder = PurePosixPath(source.name).parent.name
    if match := next(
        filter(None, map(_TURBINE.search, (table.name.removeprefix(source.name), source.stem, folder))), None
    ):
        return match[0]
    return _DATE_IN_NAME.sub("", source.stem).strip(" _.-") or folder or source.stem
