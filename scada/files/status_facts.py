"""What was made of a status log, for `check`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import get_args

import numpy as np
from msgspec import Struct

from scada.files.status_log import StatusLog
from scada.status.entries import STOP_CATEGORIES, Category, StatusEntry
from scada.status.meaning import kind_of
from scada.times import HOUR, iso
from scada.turbine_names import in_natural_order

CATEGORIES: tuple[Category, ...] = get_args(Category)


class StopFacts(Struct):
    count: int
    hours: float  # of those that have ended; time in which several overlap counts once


class TurbineLog(Struct):
    entries: int
    first: str
    last: str
    categories: dict[Category, int]
    stops: dict[Category, StopFacts]


class KindFacts(Struct):
    kind: str  # the text with # for its numbers; the number itself where that is all
    category: Category
    component: str | None
    entries: int
    hours: float  # of those that have an end, added up


class StatusFacts(Struct):
    entries: int
    turbines: dict[str, TurbineLog]
    kinds: list[KindFacts]  # by category, and the commonest first


def facts_of(log: StatusLog, notable: dict[str, list[StatusEntry]]) -> StatusFacts:
    return StatusFacts(len(log), _turbines(log, notable), _kinds(log, notable))


def name_of_kind(text: str) -> str:
    kind = kind_of(text)
    return kind if any(map(str.isalpha, kind)) else text


def _turbines(log: StatusLog, notable: dict[str, list[StatusEntry]]) -> dict[str, TurbineLog]:
    names, turbine_of, time = log.turbine.dictionary.to_pylist(), log.turbine.indices.to_numpy(), log.time.round()
    category = np.array([CATEGORIES.index(category) for category, _ in log.meanings], np.int64)[log.group_of]
    order = np.argsort(turbine_of, kind="stable")
    found = {}
    for rows in np.split(order, np.flatnonzero(np.diff(turbine_of[order])) + 1) if len(order) else ():
        name = names[turbine_of[rows[0]]]
        counts = zip(CATEGORIES, np.bincount(category[rows], minlength=len(CATEGORIES)).tolist(), strict=True)
        stops = {own: [entry for entry in notable.get(name, ()) if entry.category == own] for own in STOP_CATEGORIES}
        found[name] = TurbineLog(
            entries=len(rows),
            first=iso(time[rows].min()),
            last=iso(time[rows].max()),
            categories={own: count for own, count in counts if count},
            stops={own: StopFacts(len(entries), _hours_covered(entries)) for own, entries in stops.items() if entries},
        )
    return {name: found[name] for name in sorted(found, key=in_natural_order)}


def _hours_covered(entries: Sequence[StatusEntry]) -> float:
    seconds = reached = 0
    for entry in entries:
        if entry.end is not None and entry.end > reached:
            seconds, reached = seconds + entry.end - max(entry.time, reached), entry.end
    return round(seconds / HOUR, 3)


def _kinds(log: StatusLog, notable: dict[str, list[StatusEntry]]) -> list[KindFacts]:
    counts = Counter[tuple[str, Category, str | None]]()
    for row, meaning, count in zip(log.examples, log.meanings, np.bincount(log.group_of).tolist(), strict=True):
        counts[name_of_kind(row.text), *meaning] += count
    by_text = defaultdict[tuple[str, Category, str | None], int](int)
    for entry in (entry for entries in notable.values() for entry in entries if entry.end is not None):
        by_text[entry.text, entry.category, entry.component] += (entry.end or 0) - entry.time
    seconds = Counter[tuple[str, Category, str | None]]()
    for (text, category, component), lasted in by_text.items():
        seconds[name_of_kind(text), category, component] += lasted
    kinds = (KindFacts(*key, count, round(seconds[key] / HOUR, 3)) for key, count in counts.items())
    return sorted(kinds, key=lambda own: (CATEGORIES.index(own.category), -own.entries, own.kind))
