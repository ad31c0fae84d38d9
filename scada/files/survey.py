"""A first look at files for which there is no `farm.toml` yet: their columns, and what each may mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from scada.arrays import Floats
from scada.errors import InputError
from scada.farm import Columns, FileSettings, Signal, name_problem
from scada.files.labels import Column, key
from scada.files.layout import is_care, time_columns, turbine_column, wide_columns
from scada.files.numbers import Numbers
from scada.files.tables import NotThisKind, Table, Warn, read_each
from scada.recognition import recognise

_CARE_BOOKKEEPING = ("id", "asset_id", "status_type_id")
_CARE_STATISTIC = re.compile(r"_(avg|max|min|std)$")


@dataclass(frozen=True)
class Description:
    """A row of CARE's `feature_description.csv`."""

    text: str
    unit: str
    is_counter: bool


@dataclass
class Survey:
    columns: Columns = field(default_factory=Columns)
    units: dict[str, str] = field(default_factory=dict)  # of each column of numbers
    counters: set[str] = field(default_factory=set)
    descriptions: dict[str, Description] = field(default_factory=dict)

    def placed(self) -> dict[str, Signal | None]:
        """With only a description and no records, its sensors' averages are the columns."""
        return {
            name: self._place(name, unit)
            for name, unit in (self.units or {f"{n}_avg": "" for n in self.descriptions}).items()
        }

    def comments(self) -> dict[str, str]:
        described = {name: self._described(name) for name in self.placed()}
        return dict.fromkeys(self.counters, "a counter") | {name: d.text for name, d in described.items() if d}

    def _described(self, name: str) -> Description | None:
        return self.descriptions.get(name) or self.descriptions.get(_CARE_STATISTIC.sub("", name))

    def _place(self, name: str, unit: str) -> Signal | None:
        described = self._described(name)
        signal = recognise(name, described.text, described.unit) if described else recognise(name, unit=unit)
        if signal and (name in self.counters or (described and described.is_counter)):
            return replace(signal, counter=True) if signal.role == "power" else None
        return signal


def survey(paths: Sequence[Path], named: Columns, settings: FileSettings, warn: Warn) -> Survey:
    found, known = Survey(), set[str]()

    def read(table: Table) -> None:
        if described := descriptions_in(table):
            found.descriptions |= described
            return
        time, clock = time_columns(table, named)
        turbine, first = turbine_column(table, named), next(table.chunks(), None)
        wide = {} if turbine else wide_columns(table, [time, clock])
        others = [time, clock, turbine, *(table.find([label]) for label in _CARE_BOOKKEEPING if is_care(table))]
        columns = [c for own in wide.values() for c in own] or [c for c in table.columns if c not in others]
        numeric = [c for c in columns if first and _is_numeric(first.texts(c)) and not name_problem(c.label)]
        if not first or not numeric:
            raise NotThisKind(f"{table.name} has no column of numbers, so it holds no records.")
        if not found.units:
            found.columns = Columns(
                turbine.label if turbine else None, (clock or time).label, time.label if clock else None
            )
        numbers = Numbers(first)
        for column in numeric:
            if key(column.label) not in known and key(column.label) != key(time.label):
                known.add(key(column.label))
                found.units[column.label] = column.unit
                try:
                    found.counters |= {column.label} if is_counter(numbers.read(first, column)) else set()
                except InputError as problem:
                    warn(str(problem))

    read_each(paths, settings, warn, read)
    return found


def descriptions_in(table: Table) -> dict[str, Description]:
    name, text = table.find(["sensor_name"]), table.find(["description"])
    if not (name and text):
        return {}
    columns: list[Column | None] = [name, text, table.find(["unit"]), table.find(["is_counter"])]
    rows = (row for chunk in table.chunks(ragged=True) for row in zip(*map(chunk.texts, columns), strict=True))
    # The published file has lost its degree signs to the replacement character.
    return {n: Description(t, unit.replace("\ufffd", "°"), counter.lower() == "true") for n, t, unit, counter in rows}


def is_counter(values: Floats) -> bool:
    """It nearly only rises, over days of records."""
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) >= 100 and (steps > 0).mean() > 0.3 and (steps < 0).sum() <= 0.02 * (steps > 0).sum()


def _is_numeric(cells: list[str]) -> bool:
    """An empty column may be a sensor that was not yet fitted."""
    written = [cell for cell in cells[:500] if re.search(r"\d", cell)]
    numbers = sum(bool(re.fullmatch(r"[-+(\u2212]?[\d.,' ]+([eE][-+]?\d+)?\D{0,5}", cell)) for cell in written)
    return 2 * numbers > len(written) if written else all(len(cell) <= 4 for cell in cells[:500])
