"""Turbines' names, as different people spell them."""

import re
from collections.abc import Collection, Iterator

from scada.errors import suggest
from scada.operator_notes import Notes


def suggest_turbine(name: str, known: Collection[str]) -> str:
    """
    >>> suggest_turbine("WTG1", ["T01", "T11"])
    "Did you mean 'T01'?"
    """
    same_number = [other for other in known if _numbers(other) == _numbers(name) != []]
    return f"Did you mean {same_number[0]!r}?" if len(same_number) == 1 else suggest(name, same_number or known)


def doubts_about_turbines(notes: Notes, known: Collection[str]) -> Iterator[str]:
    for entries, kind in ((notes.events, "logbook"), (notes.masks, "file of masks")):
        for name in sorted({entry.turbine for entry in entries}.difference(known)):
            yield f"The {kind}'s turbine {name!r} has no records, so it is ignored. {suggest_turbine(name, known)}"


def _numbers(name: str) -> list[str]:
    return [number.lstrip("0") for number in re.findall(r"\d+", name)]
