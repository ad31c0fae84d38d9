"""A turbine's first state under a model: when the turbine is new, or the model is."""

import numpy as np

from models.bundle import Model
from monitor.normal import baseline
from monitor.state.stored import Stored, new_state, pack, unpack
from monitor.state.turbine_state import PARTS, State
from scada.arrays import Floats
from scada.events import repaired
from scada.features import WARM_UP_H

_OF_THE_MODEL = ("clock", "baselines")


def adopt(model: Model, turbine: str, time: int, former: Stored | None) -> Stored:
    """Alarms, sensor faults and what their rules and checks remember go on, by name. Baselines are the new model's."""
    farm = model.farm
    residuals = model.calibration.residuals
    stored = new_state(model.id, farm.names, list(farm.components), model.detector.blank_memory())
    state, memory = unpack([stored])
    state.clock["started"] = time
    state.clock["cold_h"] = WARM_UP_H if model.detector.rule is None and memory.size else 0
    if former:
        _carry_over(former, state, memory, model)
        stored.repairs = former.repairs
        stored.others = former.others
    baseline.start(state.baselines[0], residuals, model.trained_as(turbine))
    for component, over in stored.repairs:
        # A repair after the new model's training is still news to it.
        if over >= model.training.until:
            baseline.restart(state.baselines[0], residuals, repaired(component, farm))
    [stored.arrays] = pack(state, memory)
    return stored


def _carry_over(former: Stored, state: State, memory: Floats, model: Model) -> None:
    old, old_memory = unpack([former])
    shared = {
        "signal": _shared(model.farm.names, former.signals),
        "component": _shared(list(model.farm.components), former.components),
    }
    for name, (_, per) in PARTS.items():
        if name not in _OF_THE_MODEL:
            here, there = shared[per]
            getattr(state, name)[0, here] = getattr(old, name)[0, there]
    state.clock["started"] = state.clock["time"] = old.clock["time"]
    state.clock["running_h"] = old.clock["running_h"]
    # Thermal memory takes days to build. A window of other signals would be wrong, and fills again in hours.
    if model.detector.rule is None and old_memory.shape == memory.shape and not np.isnan(old_memory).any():
        memory[:] = old_memory
        state.clock["cold_h"] = old.clock["cold_h"]


def _shared(names: list[str], former: list[str]) -> tuple[list[int], list[int]]:
    """The positions, in each list, of the names that are in both."""
    both = [name for name in names if name in former]
    return [names.index(name) for name in both], [former.index(name) for name in both]
