"""Whether each component is monitored, so that `normal` never stands for "not looked at"."""

from dataclasses import dataclass

import numpy as np

from monitor.state.arrays import Arrays, per_component
from scada.arrays import Flags, Ints
from scada.batch import Batch

# Hours in which the turbine turns. Starts and light wind leave a day of them unscored now and then.
UNSCORED_TOO_LONG_H = 48


@dataclass
class CoverageState(Arrays):
    unscored_h: Ints = per_component(dtype=np.int64)  # hours of turning since the last scored one
    blind: Flags = per_component(dtype=np.bool_)  # each of its signals is masked or abstained on


def follow(
    state: CoverageState, batch: Batch, *, turning: Flags, thin: Flags, scored: Flags, blind: Flags
) -> tuple[Flags, Ints]:
    """Returns for each row which components are monitored, and for how many hours none has been scored.

    `scored` and `blind` are [rows, components]. `turning` [rows] includes hours of which that is unknown. A `thin` one
    has too few records for any mean, as the last hour of an export often has, and says nothing of the sensors.
    """
    unscored_h = np.empty(scored.shape, dtype=np.int64)
    blind = blind.copy()
    for rows, count in batch.steps():
        state.unscored_h[:count] = unscored_h[rows] = (state.unscored_h[:count] + turning[rows, None]) * ~scored[rows]
        state.blind[:count] = blind[rows] = np.where(thin[rows, None], state.blind[:count], blind[rows])
    return ~blind & (unscored_h < UNSCORED_TOO_LONG_H), unscored_h.min(1)
