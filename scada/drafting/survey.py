"""A first look at files for which there is no `farm.toml` yet: where their times, turbines and readings are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scada.drafting.descriptions import Description, description_of, descriptions_in
from scada.errors import Warn, some_of
from scada.farm import Columns, FileSettings, name_problem
from scada.files import care
from scada.files.labels import Column, When, key, meaning_of
from scada.files.long import find_long, tags_in
from scada.files.status_columns import is_status_log
from scada.files.tables import NotThisKind, Table, read_each
from scada.files.time_columns import guess_time, may_mark_the_end
from scada.files.turbine_columns import guess_turbine, labelled_turbine
from scada.files.wide import convincing_split
from scada.messages import MISSING_WORDS
from scada.vocabulary.recognition import Meaning, recognise

_NUMBER = re.compile(r"[-+(\u2212]?[\d.,' ]+([eE][-+]?\d+)?\D{0,5}")


@dataclass
class Shape:
    """Tables with the same header."""

    tables: list[Table]
    when: When
    turbine: Column | None
    readings: list[Column]  # labelled by their signal alone
    texts: list[Column]  # with no number in their first rows
    is_wide: bool = False
    is_long: bool = False

    @property
    def columns(self) -> Columns:
        date, clock = self.when
        return Columns(
            self.turbine.label if self.turbine else None, (clock or date).label, date.label if clock else None
        )


@dataclass
class Survey:
    shapes: list[Shape] = field(default_factory=list)  # first, the one that farm.toml's `columns` are from
    descriptions: dict[str, Description] = field(default_factory=dict)
    meanings: dict[str, Meaning | None] = field(default_factory=dict)  # of each column that may hold readings
    texts: list[str] = field(default_factory=list)  # the other columns

    @property
    def columns(self) -> Columns:
        return self.shapes[0].columns if self.shapes else Columns()

    @property
    def marks_end(self) -> bool:
        return bool(self.shapes) and all(may_mark_the_end(shape.when) for shape in self.shapes)

    def described(self, label: str) -> Description | None:
        return description_of(label, self.descriptions)

    def meaning_of(self, column: Column) -> Meaning | None:
        if described := self.described(column.label):
            return recognise(described.text, described.unit or column.unit)
        return meaning_of(column)

    def has_meanings(self, shape: Shape) -> bool:
        return any(_is_plain(self.meaning_of(column)) for column in (*shape.readings, *shape.texts))


def survey(paths: Sequence[Path], named: Columns, settings: FileSettings, warn: Warn) -> Survey:
    found = Survey()
    shapes: dict[object, Shape] = {}
    logs: list[str] = []

    def read(table: Table) -> None:
        header = tuple(table.all_columns)
        if header in shapes:
            shapes[header].tables.append(table)
        elif described := descriptions_in(table):
            found.descriptions |= described
        elif is_status_log(table):
            logs.append(table.name)
        else:
            shape = _shape_of(table, named)
            # Long tables have their labels in their rows.
            known = shapes.setdefault((header, *shape.readings) if shape.is_long else header, shape)
            known.tables += [] if known is shape else [table]

    read_each(paths, settings, warn, read)
    if logs and not (shapes or found.descriptions):
        raise NotThisKind(f"{logs[0]} is a status log. A farm.toml is written from files of records.")
    if logs:
        warn(f"Passed over: {some_of(logs, 2)}, which seems a log. Other commands take it with --status.")
    found.shapes = _of_records(found, list(shapes.values()), warn)
    _list_columns(found, warn)
    return found


def _shape_of(table: Table, named: Columns) -> Shape:
    when = guess_time(table, named)
    if not len(table.sample):
        raise NotThisKind(f"{table.name} has no rows.")
    if care.is_care(table):
        bookkeeping = [table.find([label]) for label in care.BOOKKEEPING]
        return Shape([table], when, None, [c for c in table.columns if c not in (*when, *bookkeeping)], [])
    turbine = table.require([named.turbine]) if named.turbine else labelled_turbine(table, named)
    columns = [column for column in table.columns if column not in (*when, turbine)]
    long = find_long(table, when, turbine)
    if long and sum(_is_plain(recognise(c.label, c.unit)) for c in columns if c not in long.columns) < 2:
        tags = tags_in(table, long).columns
        turbine = turbine or guess_turbine(table, when, long.columns)
        signals = _signals_in(tags)
        return Shape([table], when, turbine, signals or tags, [], is_wide=bool(signals), is_long=True)
    signals = [] if turbine else _signals_in(columns)
    turbine = turbine or (None if signals else guess_turbine(table, when, ()))
    columns = signals or [column for column in columns if column != turbine]
    numeric = {column for column in columns if _is_numeric(table.sample.distinct(column)[0])}
    if not numeric:
        raise NotThisKind(f"{table.name} has no column of numbers, so it holds no records.")
    if unlabelled := [c.label for c in table.all_columns if c in table.unlabelled and c not in when and c.position]:
        table.warn(f"{table.name}: {some_of(unlabelled)} cannot be used without a label.")
    readings, texts = ([c for c in columns if (c in numeric) == wanted] for wanted in (True, False))
    return Shape([table], when, turbine, readings, texts, is_wide=bool(signals))


def _signals_in(columns: list[Column]) -> list[Column]:
    """Without their turbines' names; empty if the labels hold none."""
    split = convincing_split(columns)
    return [*(column for own in split.turbines.values() for column in own), *split.common] if split else []


def _of_records(found: Survey, shapes: list[Shape], warn: Warn) -> list[Shape]:
    known = [shape for shape in shapes if found.has_meanings(shape)]
    others = [shape for shape in shapes if not found.has_meanings(shape)]
    logs = [shape for shape in others if known and _is_a_log(shape)]
    for shape in logs:
        warn(f"Passed over: {some_of((table.name for table in shape.tables), 2)}, which seems a log, not records.")
    return [*known, *(shape for shape in others if all(shape is not log for log in logs))]


def _is_a_log(shape: Shape) -> bool:
    """Its rows come at any second, or are mostly words."""
    stamps = shape.tables[0].sample.texts(shape.when.clock or shape.when.date)
    on_the_minute = sum(not re.search(r"\d:\d\d:(?!00)\d\d", stamp) for stamp in stamps)
    return 2 * on_the_minute < len(stamps) or len(shape.texts) >= len(shape.readings)


def _list_columns(found: Survey, warn: Warn) -> None:
    known = {key(label) for label in (found.columns.time, found.columns.date, found.columns.turbine) if label}
    for shape in found.shapes:
        for column in sorted((*shape.readings, *shape.texts), key=lambda column: column.position):
            if key(column.label) in known:
                continue
            meaning = found.meaning_of(column)
            if problem := name_problem(column.label):
                warn(f"{shape.tables[0].name}: the label {column.label[:40]!r} {problem}, so its column is left out.")
            elif column in shape.texts and not _is_plain(meaning):
                found.texts += [] if column.label in found.texts else [column.label]
            else:  # a historian may write words for days before a sensor's first reading
                found.meanings[column.label] = meaning
                known.add(key(column.label))
    found.texts = [label for label in found.texts if label not in found.meanings]
    if not found.shapes:  # with only a description, its sensors' averages are the columns
        averages = (Column(0, f"{name}_avg") for name in found.descriptions)
        found.meanings = {column.label: found.meaning_of(column) for column in averages}
    elif found.descriptions and not any(map(found.described, found.meanings)):
        warn(f"No column has a name that is described, such as {some_of(found.descriptions, 3)}.")


def _is_plain(meaning: Meaning | None) -> bool:
    return bool(meaning and not meaning.unproven)


def _is_numeric(cells: list[str]) -> bool:
    """An empty column may be a sensor that was not yet fitted."""
    written = [cell for cell in cells if re.search(r"\d", cell)]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in written)
    return 2 * numbers > len(written) if written else all(cell.lower() in MISSING_WORDS for cell in cells)
