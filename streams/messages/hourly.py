"""The message of `wind.hourly`, which the resample agent sends to the scoring agent."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from scada.farm import Farm
from scada.hours import Hours
from scada.times import SLOTS_PER_HOUR, to_datetime


class HourMessage(Struct):
    """One turbine in the hour from `time`: each signal's mean, and its six ten-minute means."""

    version: Literal[1]
    farm: str
    turbine: str
    time: Annotated[datetime, Meta(tz=True)]
    values: dict[str, float | None]
    slots: dict[str, Annotated[list[float | None], Meta(min_length=SLOTS_PER_HOUR, max_length=SLOTS_PER_HOUR)]]


decode_hour = msgspec.json.Decoder(HourMessage).decode


def hour_messages(farm: Farm, turbine: str, hours: Hours) -> Iterator[bytes]:
    by_signal = hours.slots.transpose(0, 2, 1).tolist()
    for time, values, slots in zip(hours.time.tolist(), hours.values.tolist(), by_signal, strict=True):
        named = (dict(zip(farm.names, part, strict=True)) for part in (values, slots))
        yield msgspec.json.encode(HourMessage(1, farm.name, turbine, to_datetime(time), *named))  # NaN becomes null


def as_hours(messages: Sequence[HourMessage], farm: Farm) -> Hours:
    """In time order, each hour once. A copy can only follow its original, so an earlier hour is one."""
    time = np.array([int(message.time.timestamp()) for message in messages])
    nothing = [None] * SLOTS_PER_HOUR
    values = np.array([[m.values.get(name) for name in farm.signals] for m in messages], dtype=float)
    slots = np.array([[m.slots.get(name, nothing) for name in farm.signals] for m in messages], dtype=float)
    new = np.diff(np.maximum.accumulate(time), prepend=0) > 0
    return Hours(time, values, np.ascontiguousarray(slots.transpose(0, 2, 1)))[new]
