"""Which columns hold times: by their labels, or else by what is in them."""

import re
from functools import lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa

from scada.errors import some_of
from scada.farm import Columns
from scada.files.date_texts import taken_apart
from scada.files.dates import is_plausible
from scada.files.labels import CLOCK_LABELS, DATE_LABELS, END_LABELS, TIME_LABELS, Column, When, key, split_unit
from scada.files.tables import NotThisKind, Table
from scada.times import DAY
from scada.vocabulary.words import words_of

Content = Literal["stamps", "dates", "clocks"]
_CLOCK = re.compile(r"((1899|190[04])-\d\d-\d\d[T ])?\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", re.IGNORECASE)
_LONG_ENOUGH = re.compile(r"\d.{3,}\d", re.DOTALL)  # for a date, be it a serial number
_FULL_STAMP = re.compile(r"\d{4}[-/.]\w|\w[-/.]\w+[-/.]\d|\d{5}\.|^\d{9}")


def time_of_records(table: Table, named: Columns) -> tuple[When, str | None]:
    """Also returns a warning, if it is a guess."""
    if when := _by_label(table, named):
        return when, None
    if when := _by_content(table):
        found = " and ".join(repr(column.label) for column in when if column)
        return when, f"{table.name} has no column {named.time or 'time'!r}, so its times are taken from {found}."
    return When(table.require([named.time or "time"], 'Name it in farm.toml: [columns] time = "...".')), None


def guess_time(table: Table, named: Columns) -> When:
    """For `init`, which prints its choice. A label alone does not do where another column plainly holds the times."""
    if named.time and not table.find([named.time]) and not _unlabelled(table, named.time):
        table.require([named.time])
    labelled = _by_label(table, named)
    if labelled and (named.time or content_of(table, labelled.date) in ("stamps", "dates")):
        alone = not (labelled.clock or named.time) and content_of(table, labelled.date) == "dates"
        return (_by_content(table) if alone else None) or labelled
    if when := _by_content(table) or labelled:
        return when
    labels = [column.label for column in table.columns]
    raise NotThisKind(f"{table.name} has no column of times. It has {some_of(labels) or 'no header'}.")


def has_end_label(when: When) -> bool:
    return key(split_unit(when.date.label)[0]) in map(key, END_LABELS)


def may_mark_the_end(when: When) -> bool:
    return "end" in words_of((when.clock or when.date).label)


def content_of(table: Table, column: Column) -> Content | None:
    """What most of its first cells are."""
    return _content(column.label, tuple(table.sample.texts(column)))


@lru_cache(maxsize=100)
def _content(label: str, sample: tuple[str, ...]) -> Content | None:
    cells = [cell for cell in sample if re.search(r"\d", cell)]
    if not cells:
        return None
    if 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in cells) > len(cells):
        return "clocks"
    if not any(_LONG_ENOUGH.search(cell) for cell in cells):
        return None
    counted = 2 * sum(bool(re.fullmatch(r"-?[\d]*[.,]?\d+", cell)) for cell in cells) > len(cells)
    texts = taken_apart(pa.array(cells, pa.string()), "UTC")
    seconds = max((texts.seconds(order) for order in ("dmy", "mdy")), key=lambda own: is_plausible(own).sum())
    seconds = seconds[is_plausible(seconds)]
    if 2 * len(seconds) <= len(cells) and not texts.ambiguous_zone:
        return None
    # A number may be anything. It is a time if its label says so, or if it counts up in whole minutes.
    if counted and {"time", "date"}.isdisjoint(words_of(label)):
        steps = np.diff(np.unique(seconds))
        if len(steps) < 2 or np.median(steps) > DAY / 24 or (steps % 60 != 0).mean() > 0.1:
            return None
    return "stamps" if (seconds % DAY).any() or not len(seconds) else "dates"


def _unlabelled(table: Table, name: str | None) -> Column | None:
    return next((column for column in table.unlabelled if column.label == name), None)


def _by_label(table: Table, named: Columns) -> When | None:
    date = table.find([named.date] if named.date else DATE_LABELS)
    time = table.find([named.time] if named.time else ()) or _unlabelled(table, named.time)
    time = time or table.find(TIME_LABELS + END_LABELS + CLOCK_LABELS)
    if date and time and date is not time:
        first = next(filter(None, table.sample.texts(time)), "")
        # Beside a full timestamp, a date column is only a convenience.
        if not _FULL_STAMP.search(re.sub(r"^(1899|190[04])\S+", "", first)):
            return When(date, time)
    return When(column) if (column := time or date) else None


def _by_content(table: Table) -> When | None:
    columns = sorted(table.all_columns, key=lambda column: ("end" in words_of(column.label), column.position))
    # Readings are not looked at: a wide table has thousands.
    first_cells = table.sample[:20]
    found: dict[Content | None, Column] = {}
    for column in columns:
        if any(re.search(r"\d[-/:. ]\w+[-/:. ]|\d:\d|\d{5}|年", cell) for cell in first_cells.texts(column)):
            found.setdefault(content_of(table, column), column)
    if "stamps" in found:
        return When(found["stamps"])
    return When(found["dates"], found.get("clocks")) if "dates" in found else None
