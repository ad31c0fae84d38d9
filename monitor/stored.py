"""A turbine's state as bytes: a header, and the arrays of `State` one after another in their own order.

Adding, moving or reshaping an array there makes a new format.
"""

from collections.abc import Sequence
from functools import lru_cache

import msgspec
import numpy as np
from msgspec import Struct

from monitor.state import State, blank_state
from scada.errors import InputError

FORMAT_VERSION = 1


class Stored(Struct):
    version: int
    model: str
    signals: list[str]
    components: list[str]
    memory_shape: tuple[int, ...]
    repairs: list[tuple[str, int]]  # component and time of the events acted on
    arrays: bytes
    others: dict[str, bytes]  # by method, the states of the models that run beside this one


class _Versioned(Struct):
    version: int


encode_state = msgspec.msgpack.Encoder().encode
_decode_version, _decode = msgspec.msgpack.Decoder(_Versioned).decode, msgspec.msgpack.Decoder(Stored).decode


def decode_state(stored: bytes) -> Stored:
    if (version := _decode_version(stored).version) > FORMAT_VERSION:
        raise InputError(f"A turbine's state has format {version}, newer than this release reads. Upgrade.")
    return _decode(stored)


def unpack(stored: Sequence[Stored]) -> State:
    """All must be of one model."""
    blank, record = _layout(len(stored[0].signals), len(stored[0].components), stored[0].memory_shape)
    table, names = np.frombuffer(b"".join([own.arrays for own in stored]), record), iter(record.names or ())
    return blank.map(lambda array: table[next(names)].astype(array.dtype, order="C"))


def pack(state: State) -> list[bytes]:
    """Each turbine's `Stored.arrays`."""
    _, record = _layout(state.sensors.fault.shape[1], state.alarms.stage.shape[1], state.memory.shape[1:])
    table = np.empty(len(state.time), record)
    for name, array in zip(record.names or (), state.arrays(), strict=True):
        table[name] = array
    return [row.tobytes() for row in table.view(np.uint8).reshape(len(table), -1)]


@lru_cache(maxsize=256)
def _layout(signals: int, components: int, memory_shape: tuple[int, ...]) -> tuple[State, np.dtype]:
    blank = blank_state(signals, components, np.zeros(memory_shape))
    return blank, np.dtype([("", array.dtype.newbyteorder("<"), array.shape[1:]) for array in blank.arrays()])
