"""All that the monitor remembers of its turbines. Its size does not grow with time.

Every array starts with [turbines], and is changed in place. Comments name the dimensions after that one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from scada.arrays import Floats, Ints
from scada.times import SLOTS_PER_HOUR

HISTORY_DAYS = 35


class Arrays:
    """A dataclass of arrays, and of further such dataclasses."""

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        return type(self)(
            *(part.map(change) if isinstance(part, Arrays) else change(part) for part in vars(self).values())
        )

    def arrays(self) -> Iterator[np.ndarray]:
        for part in vars(self).values():
            yield from part.arrays() if isinstance(part, Arrays) else [part]

    def __getitem__(self, turbines: slice | np.ndarray) -> Self:
        return self.map(lambda array: array[turbines])

    def __setitem__(self, turbines: slice | np.ndarray, other: Self) -> None:
        for own, new in zip(self.arrays(), other.arrays(), strict=True):
            own[turbines] = new


# In the first four groups every array ends in [signals].


@dataclass
class BaselineState(Arrays):
    line: Floats  # [2], offset and slope
    learning: Floats  # [5], sums of the line being learned
    hours_left: Ints


@dataclass
class AnomalyState(Arrays):
    last_day: np.ndarray  # [24], by hour of the day: 1 anomalous, 0 not, -1 not scored
    day_sum: Floats  # [2], today's scored hours and the sum of their residuals
    history: np.ndarray  # [HISTORY_DAYS], each day's mean residual, newest last


@dataclass
class LevelState(Arrays):
    level: Floats  # running mean of the residual
    concentration: Floats  # running share of anomalous hours
    warm_since: Ints  # 0 while the level is unremarkable
    exceeded: np.ndarray  # [2], for each threshold of a paper's rule one bit for each of the last scored hours


@dataclass
class SensorState(Arrays):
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


@dataclass
class AlarmState(Arrays):
    """Every array ends in [components]."""

    stage: Ints
    since: Ints
    above_h: Ints  # [3], scored hours in a row that qualify for watch, warning, critical
    below_h: Ints


@dataclass
class State(Arrays):
    started: Ints  # the first hour seen
    time: Ints  # the last hour seen
    running_h: Ints
    last_steady: Ints
    drift: Floats
    memory: Floats  # the detector's
    baseline: BaselineState
    anomalies: AnomalyState
    levels: LevelState
    sensors: SensorState
    alarms: AlarmState


def blank_state(signals: int, components: int, memory: Floats) -> State:
    """Of one turbine."""

    def floats(*rows: int, fill: float = 0.0) -> Floats:
        return np.full((1, *rows, signals), fill)

    def ints(*shape: int) -> Ints:
        return np.zeros((1, *shape), dtype=np.int64)

    sensors: dict[str, np.ndarray] = {name: floats() for name in SensorState.__annotations__}
    sensors |= {name: ints(signals) for name in ("fault", "since", "calm_h", "absent_h", "flat_h")}
    sensors |= {"flat_span": floats(2, fill=np.nan), "last_residual": floats(fill=np.nan)}
    sensors |= {"last_slots": floats(SLOTS_PER_HOUR, fill=np.nan), "shift_fit": floats(5)}
    history = floats(HISTORY_DAYS, fill=np.nan).astype(np.float32)
    return State(
        started=ints(),
        time=ints(),
        running_h=ints(),
        last_steady=ints(),
        drift=np.zeros(1),
        memory=memory[None].copy(),
        baseline=BaselineState(floats(2), floats(5), ints(signals)),
        anomalies=AnomalyState(floats(24, fill=-1).astype(np.int8), floats(2), history),
        levels=LevelState(floats(), floats(), ints(signals), floats(2).astype(np.uint8)),
        sensors=SensorState(**sensors),
        alarms=AlarmState(ints(components), ints(components), ints(3, components), ints(components)),
    )
