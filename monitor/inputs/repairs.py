"""In which hour each logged repair takes effect. It does so once, even if it was entered late."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.turbine import Turbine
from scada.arrays import Ints
from scada.batch import Batch
from scada.events import Event
from scada.times import HOUR


class Repair(NamedTuple):
    turbine: int  # its position in the batch
    event: Event


def repairs_by_step(
    batch: Batch, turbines: Sequence[Turbine], *, started: Ints, trained_until: int
) -> dict[int, list[Repair]]:
    """For each step, the events that it is the first to know of. They are added to `Turbine.repairs`."""
    due: dict[int, list[Repair]] = {}
    for number, turbine in enumerate(turbines):
        if not turbine.notes.events:
            continue
        # Training has already taken in the events before its end.
        first = min(started[number], trained_until)
        ends = batch.hours.time[batch.rows_of(number)] + HOUR
        repairs = (event for event in turbine.notes.events if event.kind == "repair")
        for event in sorted(repairs, key=lambda event: (event.over, event.component, event.remarks)):
            if first <= event.over < ends[-1] and (event.component, event.over) not in turbine.repairs:
                turbine.repairs.append((event.component, event.over))
                step = int(np.searchsorted(ends, event.over, "right"))
                due.setdefault(step, []).append(Repair(number, event))
    return due
