"""A batch is walked in steps. A step is one hour of every turbine that has one left."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct

from monitor.inputs.repairs import Repair
from monitor.inputs.screening import Screened
from monitor.state.turbine_state import State
from monitor.turbine import Turbine
from scada.arrays import Ints
from scada.batch import Batch


class Step(Struct, frozen=True, kw_only=True):
    """Its arrays start with [turbines], and those of `state` are views of the whole batch's."""

    rows: slice  # of the batch
    time: Ints
    turbines: Sequence[Turbine]
    trained_as: Ints
    state: State
    inputs: Screened
    repairs: Sequence[Repair]


def steps_of(
    batch: Batch,
    *,
    turbines: Sequence[Turbine],
    trained_as: Ints,
    state: State,
    inputs: Screened,
    repairs: Mapping[int, Sequence[Repair]],
) -> Iterator[Step]:
    for number, (rows, count) in enumerate(batch.steps()):
        if count < len(turbines):
            turbines = turbines[:count]
            trained_as = trained_as[:count]
            state = state[:count]
        yield Step(
            rows=rows,
            time=batch.hours.time[rows],
            turbines=turbines,
            trained_as=trained_as,
            state=state,
            inputs=inputs[rows],
            repairs=repairs.get(number, ()),
        )
