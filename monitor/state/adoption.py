"""A turbine's first state under a model: when the turbine is new, or the model is."""

import numpy as np

from models.bundle import Model
from monitor.normal import baseline
from monitor.state.stored import FORMAT_VERSION, Stored, fields_of, pack, unpack
from monitor.state.turbine_state import State, blank_state
from scada.events import repaired
from scada.features import WARM_UP_H

_CARRIED_OVER = ("anomalies.", "sensors.", "alarms.", "coverage.")


def adopt(model: Model, turbine: str, time: int, former: Stored | None) -> Stored:
    """Alarms, sensor faults and what their rules and checks remember go on, by name. Baselines are the new model's."""
    farm = model.farm
    residuals = model.calibration.residuals
    state = blank_state(len(farm.signals), len(farm.components), model.detector.blank_memory())
    state.started[:] = time
    state.cold_h[:] = WARM_UP_H if model.detector.rule is None and state.memory.size else 0
    if former:
        _carry_over(former, state, model)
    baseline.start(state.baseline, residuals, model.trained_as(turbine))
    repairs = former.repairs if former else []
    for component, over in repairs:
        # A repair after the new model's training is still news to it.
        if over >= model.training.until:
            baseline.restart(state.baseline, residuals, repaired(component, farm)[None])
    return Stored(
        version=FORMAT_VERSION,
        model=model.id,
        signals=farm.names,
        components=list(farm.components),
        memory_shape=state.memory.shape[1:],
        repairs=repairs,
        fields=fields_of(state),
        arrays=pack(state)[0],
        others=former.others if former else {},
    )


def _carry_over(former: Stored, state: State, model: Model) -> None:
    old = unpack([former])
    shared = {
        "signal": _shared(model.farm.names, former.signals),
        "component": _shared(list(model.farm.components), former.components),
    }
    for (name, spec, target), source in zip(state.named(), old.named(), strict=True):
        if not name.startswith(_CARRIED_OVER):
            continue
        if spec.per:
            here, there = shared[spec.per]
            target[..., here] = source.array[..., there]
        else:
            target[:] = source.array
    state.started[:] = old.time
    state.time[:] = old.time
    state.running_h[:] = old.running_h
    # Thermal memory takes days to build. A window of other signals would be wrong, and fills again in hours.
    if model.detector.rule is None and old.memory.shape == state.memory.shape and not np.isnan(old.memory).any():
        state.memory[:] = old.memory
        state.cold_h[:] = old.cold_h


def _shared(names: list[str], former: list[str]) -> tuple[list[int], list[int]]:
    """The positions, in each list, of the names that are in both."""
    both = [name for name in names if name in former]
    return [names.index(name) for name in both], [former.index(name) for name in both]
