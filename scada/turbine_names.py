"""Turbines' names, as different people spell them."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from scada.errors import suggest
from scada.operator_notes import Notes


def suggest_turbine(name: str, known: Collection[str]) -> str:
    """
    >>> suggest_turbine("WTG1", ["T01", "T11"])
    "Did you mean 'T01'?"
    """
    same_number = [other for other in known if numbers_in(other) == numbers_in(name) != ()]
    return f"Did you mean {same_number[0]!r}?" if len(same_number) == 1 else suggest(name, same_number or known)


def doubts_about_turbines(notes: Notes, known: Collection[str]) -> Iterator[str]:
    named = {
        "logbook": {event.turbine for event in notes.events},
        "file of masks": {mask.turbine for mask in notes.masks},
        "status log": {turbine for turbine, own in notes.by_turbine.items() if own.status},
    }
    for kind, names in named.items():
        for name in sorted(names.difference(known)):
            yield f"The {kind}'s turbine {name!r} has no records, so it is ignored. {suggest_turbine(name, known)}"


def numbers_in(name: str) -> tuple[str, ...]:
    return tuple(number.lstrip("0") for number in re.findall(r"\d+", name))


@lru_cache(maxsize=20_000)
def series_of(name: str) -> str:
    """
    >>> series_of("T03") == series_of("T4") != series_of("WTG-03")
    True
    """
    return re.sub(r"\d+", "0", name)


def in_natural_order(name: str) -> tuple[str, str]:
    """
    >>> sorted(["T10", "T9"], key=in_natural_order)
    ['T9', 'T10']
    """
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name), name
