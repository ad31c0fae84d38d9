"""Columns that look like temperatures and that farm.toml does not list, with the signals that they would be."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from scada.arrays import Flags, Floats
from scada.farm import Farm, Signal, name_problem
from scada.files.labels import Column, key, meaning_of
from scada.vocabulary.recognition import SOME_BEARING, USUAL_DEGREES, Meaning, likeliest_bearing

_T = TypeVar("_T")


@dataclass(frozen=True)
class NewColumn:
    name: str
    signal: Signal  # as it would be listed
    is_air: bool  # and so needs no component
    since: int | None = None  # its first reading, by the files' own clock, if other records came well before


def may_be_degrees(readings: Floats | float) -> Flags | bool:
    """An input with no sensor on it reads nothing, zero or a logger's code."""
    return (readings > USUAL_DEGREES[0]) & (readings < USUAL_DEGREES[1]) & (readings != 0)


class Proposer:
    """Judges labels by the vocabulary of `init`, and words each signal as the farm's others are worded."""

    def __init__(self, farm: Farm) -> None:
        self.farm = farm
        self._left_out = set(map(key, farm.left_out))

    def propose(self, column: Column) -> NewColumn | None:
        name = column.label
        if name in self.farm.signals or name_problem(name) or key(name) in self._left_out:
            return None
        meaning = meaning_of(column)
        if not (meaning and meaning.is_temperature):
            return None
        if meaning.unproven and not (meaning.component and self._names_parts_alone):
            return None
        temperatures = [signal for signal in self.farm.signals.values() if signal.per_kelvin]
        unit = meaning.unit or _commonest(signal.unit for signal in temperatures if signal.unit) or meaning.usual_unit
        if component := self._component(meaning):
            usual_range = _commonest(own.range for own in temperatures if own.component and own.unit == unit)
            return NewColumn(name, Signal(component, unit=unit, range=usual_range), is_air=False)
        role = meaning.role if meaning.role and not self.farm.with_role(meaning.role) else None
        return NewColumn(name, Signal(role=role, unit=unit), is_air=meaning.is_placed)

    def _component(self, meaning: Meaning) -> str | None:
        """A farm may have its own word for it."""
        component = meaning.component
        if component == SOME_BEARING:
            component = likeliest_bearing(meaning, {own.component for own, _ in self._monitored})
        if component is None or component in self.farm.components:
            return component
        # A name that the vocabulary knows, given to another part, was a correction of that one guess.
        words = (named for own, named in self._monitored if own.component == component and not _is_a_part(named))
        return _commonest(words) or component

    @cached_property
    def _monitored(self) -> list[tuple[Meaning, str]]:
        """What the names of the monitored signals say, each with the component that farm.toml gives it."""
        meanings = ((meaning_of(Column(0, name)), component) for name, component in self.farm.owners.items())
        return [(meaning, component) for meaning, component in meanings if meaning]

    @cached_property
    def _names_parts_alone(self) -> bool:
        """Where `gearbox_oil` is a temperature, so is `main_bearing`. Elsewhere it may be a level or a vibration."""
        return 2 * sum(meaning.unproven for meaning, _ in self._monitored) > len(self.farm.owners)


def _is_a_part(component: str) -> bool:
    meaning = meaning_of(Column(0, component))
    return bool(meaning and meaning.component == component)


def _commonest(items: Iterable[_T]) -> _T | None:
    return next((item for item, _ in Counter(items).most_common(1)), None)
