"""All that the monitor remembers of one turbine, and its stored form. Its size does not grow with time."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from scada.arrays import Floats, Ints
from scada.errors import InputError
from scada.farm import Farm
from scada.features import Memory
from scada.times import SLOTS_PER_HOUR

FORMAT_VERSION = 1
HISTORY_DAYS = 35

# In the first four groups every array ends in [signals].


class BaselineState(Struct):
    line: Floats  # [2], offset and slope
    learning: Floats  # [5], sums of the line being learned
    hours_left: Ints


class AnomalyState(Struct):
    last_day: np.ndarray  # [24], by hour of the day: 1 anomalous, 0 not, -1 not scored
    day_sum: Floats  # [2], today's scored hours and the sum of their residuals
    history: np.ndarray  # [HISTORY_DAYS], each day's mean residual, newest last


class LevelState(Struct):
    level: Floats  # running mean of the residual
    concentration: Floats  # running share of anomalous hours
    warm_since: Ints  # 0 while the level is unremarkable


class SensorState(Struct):
    fault: Ints  # 0, or 1 + the kind's position in `FaultKind`
    since: Ints
    calm_h: Ints  # hours without the fault's evidence
    last_slots: Floats  # [6]
    absent_h: Ints
    invalid: Floats  # fading count of hours with a reading out of range
    spikes: Floats  # fading count of hours with a spike
    roughness: Floats
    flat_h: Ints
    flat_span: Floats  # [2], the lowest and highest expected value during those hours
    last_residual: Floats
    usual: Floats  # running mean of the residual, held while a shift is in question
    drift: Floats  # a slower one
    shift_size: Floats  # of a suspected or named jump, gain or drift
    shift_fit: Floats  # [5], sums of the shift against the expected value
    shift_recent: Floats


class ComponentState(Struct):
    stage: int = 0
    since: int = 0
    above_h: tuple[int, ...] = (0, 0, 0)  # scored hours in a row that qualify for watch, warning, critical
    below_h: int = 0


class TurbineState(Struct):
    version: int
    model: str
    signals: list[str]
    started: int  # the first hour seen
    time: int  # the last hour seen
    running_h: int
    last_steady: int
    drift: float
    events: list[tuple[str, int]]  # component and time of those acted on
    memory: Memory | None
    baseline: BaselineState
    anomalies: AnomalyState
    levels: LevelState
    sensors: SensorState
    components: dict[str, ComponentState]


def blank_state(farm: Farm, model: str, time: int) -> TurbineState:
    def floats(*rows: int, fill: float = 0.0) -> Floats:
        return np.full((*rows, len(farm.signals)), fill)

    def ints() -> Ints:
        return np.zeros(len(farm.signals), dtype=np.int64)

    arrays: dict[str, Any] = {name: floats() for name in SensorState.__struct_fields__}
    arrays |= {name: ints() for name in ("fault", "since", "calm_h", "absent_h", "flat_h")}
    arrays |= {"flat_span": floats(2, fill=np.nan), "last_residual": floats(fill=np.nan)}
    arrays |= {"last_slots": floats(SLOTS_PER_HOUR, fill=np.nan), "shift_fit": floats(5)}
    history = floats(HISTORY_DAYS, fill=np.nan).astype(np.float32)
    return TurbineState(
        version=FORMAT_VERSION,
        model=model,
        signals=farm.names,
        started=time,
        time=0,
        running_h=0,
        last_steady=0,
        drift=0.0,
        events=[],
        memory=None,
        baseline=BaselineState(floats(2), floats(5), ints()),
        anomalies=AnomalyState(floats(24, fill=-1).astype(np.int8), floats(2), history),
        levels=LevelState(floats(), floats(), ints()),
        sensors=SensorState(**arrays),
        components={name: ComponentState() for name in farm.components},
    )


def carried_over(former: TurbineState, farm: Farm, model: str) -> TurbineState:
    """The state for a new model: alarms, levels and sensor faults go by name; baselines are the model's."""
    state = blank_state(farm, model, former.time)
    shared = [name for name in farm.signals if name in former.signals]
    new, old = ([names.index(name) for name in shared] for names in (farm.names, former.signals))
    for target, source in zip(_kept_arrays(state), _kept_arrays(former), strict=True):
        target[..., new] = source[..., old]
    state.time, state.running_h, state.memory = former.time, former.running_h, former.memory
    state.components |= {name: alarm for name, alarm in former.components.items() if name in farm.components}
    state.events = former.events
    return state


def _kept_arrays(state: TurbineState) -> Iterator[np.ndarray]:
    for group in (state.anomalies, state.levels, state.sensors):
        yield from msgspec.structs.astuple(group)


def _pack(array: np.ndarray) -> tuple[str, tuple[int, ...], bytes]:
    return array.dtype.str, array.shape, array.tobytes()


def _unpack(_: type, packed: Any) -> np.ndarray:
    dtype, shape, content = packed
    return np.frombuffer(bytearray(content), dtype).reshape(shape)


class _Versioned(Struct):
    version: int


encode_state = msgspec.msgpack.Encoder(enc_hook=_pack).encode
_decoder = msgspec.msgpack.Decoder(TurbineState, dec_hook=_unpack)


def decode_state(stored: bytes) -> TurbineState:
    version = msgspec.msgpack.decode(stored, type=_Versioned).version
    if version > FORMAT_VERSION:
        raise InputError(f"A turbine's state has format {version}, newer than this release reads. Upgrade.")
    return _decoder.decode(stored)
