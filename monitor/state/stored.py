"""A turbine's state as bytes: a header that names each array, and the arrays one after another.

An array that is absent starts blank, as does one that is stored in another shape. One that nothing declares any more
is dropped. So adding a rule or a check makes no new format. Renaming or reshaping an array does, with a migration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import msgspec
import numpy as np
from msgspec import Raw, Struct

from monitor.state.format_1 import arrays_of_format_1
from monitor.state.turbine_state import State, blank_state
from scada.errors import InputError

FORMAT_VERSION = 2

Field = tuple[str, str, tuple[int, ...]]  # an array's name, its type as numpy writes it, and its shape


class Stored(Struct, kw_only=True):
    version: int
    model: str
    signals: list[str]
    components: list[str]
    memory_shape: tuple[int, ...]
    repairs: list[tuple[str, int]]  # component and time of the events acted on
    # A `Field` for each array; format 1 has none. It nearly always equals this release's, and is then not decoded.
    fields: Raw = Raw()
    arrays: bytes
    others: dict[str, bytes]  # by method, the states of the models that run beside this one


class _Versioned(Struct):
    version: int


@dataclass(frozen=True)
class _Layout:
    """This release's arrays, for a farm of some size."""

    blank: State
    fields: Raw
    row: np.dtype  # of one turbine's `Stored.arrays`


encode_state = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Stored).decode
_decode_version = msgspec.msgpack.Decoder(_Versioned).decode
_decode_fields = msgspec.msgpack.Decoder(list[Field]).decode


def decode_state(encoded: bytes) -> Stored:
    """The result has this release's format and fields, whichever release wrote it."""
    if (version := _decode_version(encoded).version) > FORMAT_VERSION:
        raise InputError(f"A turbine's state has format {version}, newer than this release reads. Upgrade.")
    stored = _decode(encoded)
    layout = _layout_of_stored(stored)
    if stored.fields == layout.fields:
        return stored
    if version == 1:
        arrays = arrays_of_format_1(
            stored.arrays,
            signals=len(stored.signals),
            components=len(stored.components),
            memory_shape=stored.memory_shape,
        )
    else:
        arrays = _by_name(stored.arrays, np.dtype(_decode_fields(stored.fields)))
    [packed] = pack(_filled(layout.blank, arrays, turbines=1))
    return msgspec.structs.replace(stored, version=FORMAT_VERSION, fields=layout.fields, arrays=packed)


def unpack(stored: Sequence[Stored]) -> State:
    """All must be of one model."""
    layout = _layout_of_stored(stored[0])
    arrays = _by_name(b"".join([own.arrays for own in stored]), layout.row)
    return _filled(layout.blank, arrays, turbines=len(stored))


def pack(state: State) -> list[bytes]:
    """Each turbine's `Stored.arrays`."""
    table = np.empty(len(state.time), _layout_of_state(state).row)
    for name, _, array in state.named():
        table[name] = array
    return [row.tobytes() for row in table.view(np.uint8).reshape(len(table), -1)]


def fields_of(state: State) -> Raw:
    """The `Stored.fields` that describe what `pack` gives."""
    return _layout_of_state(state).fields


def _by_name(rows: bytes, row: np.dtype) -> dict[str, np.ndarray]:
    table = np.frombuffer(rows, row)
    return {name: table[name] for name in row.names or ()}


def _filled(blank: State, arrays: Mapping[str, np.ndarray], turbines: int) -> State:
    state = blank.map(lambda array: array.repeat(turbines, axis=0))
    for name, _, array in state.named():
        if name in arrays and arrays[name].shape == array.shape:
            array[:] = arrays[name]
    return state


def _layout_of_stored(stored: Stored) -> _Layout:
    return _layout(len(stored.signals), len(stored.components), stored.memory_shape)


def _layout_of_state(state: State) -> _Layout:
    return _layout(state.sensors.fault.shape[1], state.alarms.stage.shape[1], state.memory.shape[1:])


@lru_cache(maxsize=256)
def _layout(signals: int, components: int, memory_shape: tuple[int, ...]) -> _Layout:
    blank = blank_state(signals, components, np.zeros(memory_shape))
    fields = [(name, array.dtype.newbyteorder("<").str, array.shape[1:]) for name, _, array in blank.named()]
    return _Layout(blank=blank, fields=Raw(msgspec.msgpack.encode(fields)), row=np.dtype(fields))
