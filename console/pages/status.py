"""A turbine's status log as charts, tables and `explain` show it: by kind of entry, each with its count."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any, Self

from msgspec import Struct

from console.pages.tables import Table
from scada.farm import Farm
from scada.status.concern import concerns
from scada.status.entries import Category, StatusEntry
from scada.status.meaning import kind_of
from scada.times import day_in_words, to_datetime

_MOST_ROWS = 12
_HEADER = ["The last such entry", "Count", "Category", "Part", "First", "Last"]
_ROWS_IN_A_CHART = 4
_time = attrgetter("time")


class Kind(Struct):
    """The entries whose texts differ only in their numbers."""

    kind: str  # with `#` for each number
    text: str  # of the last
    category: Category
    component: str | None  # the part that the text names
    count: int
    first: datetime
    last: datetime

    def in_words(self) -> str:
        first, last = (day_in_words(int(time.timestamp())) for time in (self.first, self.last))
        times = "once" if self.count == 1 else f"{self.count:,} times"
        return f"“{self.text}” {times} " + (f"on {first}" if first == last else f"from {first} to {last}")

    def cells(self) -> list[str]:
        part = (self.component or "").replace("_", " ")
        times = [f"{time:%Y-%m-%d %H:%M}" for time in (self.first, self.last)]
        return [self.text, f"{self.count:,}", self.category, part, *times]


@dataclass(frozen=True)
class GroupedLog:
    """A list of entries for each kind, in time order. The commonest kind comes first."""

    groups: Sequence[list[StatusEntry]] = ()
    service: Sequence[StatusEntry] = ()  # of the whole log, whether or not they name a part

    @classmethod
    def of(cls, entries: Sequence[StatusEntry]) -> Self:
        """Of one turbine's notable entries, in time order. Those that name no part stand beside no alarm."""
        groups = defaultdict[object, list[StatusEntry]](list)
        for entry in entries:
            if entry.component:
                groups[kind_of(entry.text), entry.category, entry.component].append(entry)
        service = [entry for entry in entries if entry.category == "service"]
        return cls(sorted(groups.values(), key=len, reverse=True), service)

    def between(self, since: int, until: int) -> "GroupedLog":
        cut = (own[bisect_left(own, since, key=_time) : bisect_left(own, until, key=_time)] for own in self.groups)
        return GroupedLog(sorted(filter(None, cut), key=len, reverse=True), self.service)

    def about(self, component: str, farm: Farm) -> "GroupedLog":
        return GroupedLog([own for own in self.groups if concerns(own[0], component, farm)], self.service)

    def not_about(self, component: str, farm: Farm) -> "GroupedLog":
        return GroupedLog([own for own in self.groups if not concerns(own[0], component, farm)], self.service)

    def kinds(self) -> list[Kind]:
        return [_kind(own) for own in self.groups]

    def marks(self, step: int) -> list[dict[str, Any]]:
        """A chart's rows: one for each of the commonest kinds, and one for all the rest. Each counts by `step`."""
        own_rows = len(self.groups) if len(self.groups) <= _ROWS_IN_A_CHART else _ROWS_IN_A_CHART - 1
        rows = [(own[-1].text, own) for own in self.groups[:own_rows]]
        if rest := self.groups[own_rows:]:
            rows.append((f"{len(rest)} other kinds", sorted((entry for own in rest for entry in own), key=_time)))
        marks = []
        for name, entries in rows:
            counts = Counter(entry.time // step * step for entry in entries)
            texts = {entry.time // step * step: entry.text for entry in entries}
            marks.append({"name": name, "times": [*counts], "counts": [*counts.values()], "texts": [*texts.values()]})
        return marks


def status_table(title: str, kinds: Sequence[Kind], most: int = _MOST_ROWS) -> Table:
    if len(kinds) > most:
        title += f" (the {most} commonest of {len(kinds):,} kinds)"
    return Table(title, _HEADER, [kind.cells() for kind in kinds[:most]])


def status_sentence(kinds: Sequence[Kind]) -> str | None:
    """It quotes the two commonest kinds."""
    if not kinds:
        return None
    parts = [kind.in_words() for kind in kinds[:2]]
    if rest := sum(kind.count for kind in kinds[2:]):
        parts.append(f"{rest:,} further {'entry' if rest == 1 else 'entries'}")
    listed = parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
    return f"The controller's log has {listed}."


def _kind(entries: Sequence[StatusEntry]) -> Kind:
    first, last = entries[0], entries[-1]
    span = to_datetime(first.time), to_datetime(last.time)
    text = " ".join(last.text.split())  # controllers pad their numbers
    return Kind(kind_of(text), text, last.category, last.component, len(entries), *span)
