"""All that the monitor remembers of its turbines. Each part declares its own arrays, beside the code that uses them."""

from dataclasses import dataclass

import numpy as np

from monitor.alarms.stages import AlarmState
from monitor.anomalies.concentration import AnomalyState
from monitor.normal.baseline import BaselineState
from monitor.output.coverage import CoverageState
from monitor.sensors.masking import SensorState
from monitor.state.arrays import Arrays, group, per_signal, per_turbine
from scada.arrays import Flags, Floats, Ints


@dataclass
class State(Arrays):
    started: Ints = per_turbine(dtype=np.int64)  # the first hour seen
    time: Ints = per_turbine(dtype=np.int64)  # the last hour seen
    running_h: Ints = per_turbine(dtype=np.int64)
    cold_h: Ints = per_turbine(dtype=np.int64)  # hours still needed to fill the thermal memory
    last_steady: Ints = per_turbine(dtype=np.int64)
    far_too_warm: Flags = per_signal(dtype=np.bool_)  # in the last scored hour
    drift: Floats = per_turbine()
    memory: Floats = per_turbine()  # the detector's, which also decides its shape
    baseline: BaselineState = group(BaselineState)
    anomalies: AnomalyState = group(AnomalyState)
    sensors: SensorState = group(SensorState)
    alarms: AlarmState = group(AlarmState)
    coverage: CoverageState = group(CoverageState)


def blank_state(signals: int, components: int, memory: Floats) -> State:
    """Of one turbine."""
    state = State.blank(signals=signals, components=components)
    state.memory = memory[None].copy()
    return state
