"""A turbine's first state under a model: when the turbine is new, or the model is."""

import numpy as np

from models.bundle import Model
from monitor import baseline
from monitor.state import State, blank_state
from monitor.stored import FORMAT_VERSION, Stored, pack, unpack
from scada.events import repaired


def adopt(model: Model, turbine: str, time: int, former: Stored | None) -> Stored:
    """Alarms, levels and sensor faults go on, by name. Baselines are the new model's."""
    farm, residuals = model.farm, model.calibration.residuals
    state = blank_state(len(farm.signals), len(farm.components), model.detector.blank_memory())
    state.started[:] = time
    if former:
        _carry_over(former, state, model)
    baseline.start(state.baseline, residuals, model.trained_as(turbine))
    repairs, others = (former.repairs, former.others) if former else ([], {})
    for component, over in repairs:
        # A repair after the new model's training is still news to it.
        if over >= model.training.until:
            baseline.restart(state.baseline, residuals, repaired(component, farm)[None])
    shape = state.memory.shape[1:]
    return Stored(FORMAT_VERSION, model.id, farm.names, list(farm.components), shape, repairs, pack(state)[0], others)


def _carry_over(former: Stored, state: State, model: Model) -> None:
    old, farm = unpack([former]), model.farm
    for group in ("anomalies", "levels", "sensors", "alarms"):
        both = (list(farm.components), former.components) if group == "alarms" else (farm.names, former.signals)
        to, of = (np.array([own.index(name) for name in both[0] if name in both[1]], dtype=int) for own in both)
        for target, source in zip(getattr(state, group).arrays(), getattr(old, group).arrays(), strict=True):
            target[..., to] = source[..., of]
    state.started[:], state.time[:], state.running_h[:] = old.time, old.time, old.running_h
    # Thermal memory takes days to build. A window of other signals would be wrong, and fills again in hours.
    if model.detector.rule is None and old.memory.shape == state.memory.shape and not np.isnan(old.memory).any():
        state.memory[:] = old.memory
