"""The message of `wind.hourly`, which the resample agent sends to the scoring agent."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import accumulate, chain, pairwise, repeat
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from scada.farm import Farm
from scada.hours import Hours
from scada.times import SLOTS_PER_HOUR, to_datetime

_NO_SLOTS = [None] * SLOTS_PER_HOUR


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


def as_hours(turbines: Iterable[Sequence[HourMessage]], farm: Farm) -> list[Hours]:
    """Each turbine's hours in time order, each hour once. All are converted together, which is much quicker."""
    kept = [list(_without_copies(own)) for own in turbines]
    messages = list(chain.from_iterable(kept))
    time = np.array([_start(message) for message in messages], dtype=np.int64)
    means = chain.from_iterable(map(message.values.get, farm.names) for message in messages)
    by_signal = chain.from_iterable(map(message.slots.get, farm.names, repeat(_NO_SLOTS)) for message in messages)
    # numpy reads None as NaN.
    values = np.fromiter(means, float).reshape(-1, len(farm.names))
    slots = np.fromiter(chain.from_iterable(by_signal), float).reshape(-1, len(farm.names), SLOTS_PER_HOUR)
    hours = Hours(time, values, np.ascontiguousarray(slots.transpose(0, 2, 1)))
    return [hours[first:end] for first, end in pairwise(accumulate(map(len, kept), initial=0))]


def _without_copies(messages: Sequence[HourMessage]) -> Iterator[HourMessage]:
    """A copy can only follow its original, so an hour that is no later than one before it is a copy."""
    newest = None
    for message in messages:
        if newest is None or _start(message) > newest:
            newest = _start(message)
            yield message


def _start(message: HourMessage) -> int:
    return int(message.time.timestamp())
