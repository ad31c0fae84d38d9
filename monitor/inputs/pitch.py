"""What the blades' pitch says: whether the controller is holding the power back."""

import numpy as np

from models.calibration import Residuals
from scada.arrays import Flags, Floats, any_along
from scada.farm import Farm

# Degrees beyond the pitch of partial load.
_PITCHED = 2
# Outside these loads, blades are pitched to start, or to hold the rated power.
_CURTAILED_LOAD = (0.1, 0.75)


class Pitch:
    """Methods take one hour of each turbine, and answer for [turbines, 1]."""

    def __init__(self, farm: Farm, residuals: Residuals) -> None:
        self._signals = farm.with_role("pitch")
        # Blades stand at their finest in well over a third of the hours.
        self._above = np.fmax(residuals.band_edges[0, self._signals], 0) + _PITCHED

    def is_pitched(self, values: Floats, hidden: Flags) -> Flags:
        return any_along((values[:, self._signals] > self._above) & ~hidden[:, self._signals], 1)[:, None]

    @staticmethod
    def is_curtailed(pitched: Flags, load: Floats) -> Flags:
        lowest, highest = _CURTAILED_LOAD
        return pitched & ((load > lowest) & (load < highest))[:, None]
