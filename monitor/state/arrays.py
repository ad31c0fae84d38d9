"""Dataclasses of named arrays, whose fields each say what shape they have and what they hold at first.

>>> @dataclass
... class Peaks(Arrays):
...     highest: np.ndarray = per_signal(blank=-1)
...     last_three: np.ndarray = per_component(3, dtype=np.int64)
>>> [(field.name, field.array.tolist()) for field in Peaks.blank(signals=2, components=1).named()]
[('highest', [[-1.0, -1.0]]), ('last_three', [[[0], [0], [0]]])]
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from scada.arrays import Flags

# Of a rule, or of a kind of fault; empty for none. Unlike a position in a list, it stays true when the list changes.
NAME = np.dtype("S16")
Names = NDArray[np.bytes_]


@dataclass(frozen=True)
class ArraySpec:
    """The array is [turbines, *shape], followed by the axis `per`."""

    shape: tuple[int, ...]
    per: Literal["signal", "component"] | None
    blank: np.ndarray  # a single value, of the array's type

    def blank_array(self, signals: int, components: int) -> np.ndarray:
        last = {"signal": [signals], "component": [components], None: []}[self.per]
        return np.full((1, *self.shape, *last), self.blank)


class NamedArray(NamedTuple):
    name: str  # with those of its groups, such as `alarms.rules.level.above_h`
    spec: ArraySpec
    array: np.ndarray


class Arrays:
    """Every array starts with [turbines], is changed in place, and keeps its size."""

    @classmethod
    def blank(cls, *, signals: int, components: int) -> Self:
        """Of one turbine that has no past."""
        return cls(**{name: _blank(spec, signals, components) for name, spec in _specs(cls).items()})

    def named(self, prefix: str = "") -> Iterator[NamedArray]:
        for name, spec in _specs(type(self)).items():
            part = getattr(self, name)
            if isinstance(spec, ArraySpec):
                yield NamedArray(f"{prefix}{name}", spec, part)
            elif isinstance(spec, Mapping):
                for owner, own in part.items():
                    yield from own.named(f"{prefix}{name}.{owner}.")
            else:
                yield from part.named(f"{prefix}{name}.")

    def reset(self, *, signals: Flags, components: Flags | None = None) -> None:
        """Make blank what is kept for these [turbines, signals] and [turbines, components]."""
        chosen = {"signal": signals, "component": components, None: None}
        for _, spec, array in self.named():
            if (where := chosen[spec.per]) is not None:
                np.copyto(array, spec.blank, where=where.reshape(len(where), *[1] * len(spec.shape), -1))

    def map(self, convert: Callable[[np.ndarray], np.ndarray]) -> Self:
        return _mapped(self, convert)

    def __getitem__(self, turbines: slice | np.ndarray) -> Self:
        return self.map(lambda array: array[turbines])

    def __setitem__(self, turbines: slice | np.ndarray, other: Self) -> None:
        for own, new in zip(self.named(), other.named(), strict=True):
            own.array[turbines] = new.array


Spec = ArraySpec | type[Arrays] | Mapping[str, type[Arrays]]


def per_turbine(*shape: int, dtype: DTypeLike = np.float64, blank: float | None = None) -> Any:
    """[turbines, *shape]. Without `blank` it starts as zeros."""
    return _field(ArraySpec(shape, None, _value(blank, dtype)))


def per_signal(*shape: int, dtype: DTypeLike = np.float64, blank: float | None = None) -> Any:
    """[turbines, *shape, signals]"""
    return _field(ArraySpec(shape, "signal", _value(blank, dtype)))


def per_component(*shape: int, dtype: DTypeLike = np.float64, blank: float | None = None) -> Any:
    """[turbines, *shape, components]"""
    return _field(ArraySpec(shape, "component", _value(blank, dtype)))


def group(kind: type[Arrays]) -> Any:
    return _field(kind)


def groups(kinds: Mapping[str, type[Arrays]]) -> Any:
    """A dictionary with one group for each name."""
    return _field(kinds)


def _field(spec: Spec) -> Any:
    return field(metadata={"spec": spec})


def _value(blank: float | None, dtype: DTypeLike) -> np.ndarray:
    return np.zeros((), dtype) if blank is None else np.array(blank, dtype)


def _specs(kind: Any) -> dict[str, Spec]:
    return {own.name: own.metadata["spec"] for own in fields(kind)}


def _blank(spec: Spec, signals: int, components: int) -> Any:
    if isinstance(spec, ArraySpec):
        return spec.blank_array(signals, components)
    if isinstance(spec, Mapping):
        return {name: _blank(kind, signals, components) for name, kind in spec.items()}
    return spec.blank(signals=signals, components=components)


def _mapped(part: Any, convert: Callable[[np.ndarray], np.ndarray]) -> Any:
    if isinstance(part, np.ndarray):
        return convert(part)
    if isinstance(part, dict):
        return {name: _mapped(own, convert) for name, own in part.items()}
    return type(part)(**_mapped(vars(part), convert))
