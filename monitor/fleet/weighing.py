"""How much of the farm's residual is taken off each turbine's. Signals are the monitored ones."""

from dataclasses import dataclass

import numpy as np

from scada.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Weighing:
    """Arrays are [signals]."""

    names: list[str]
    degree: Floats
    weight: Floats  # of the farm's everyday wander, from 0 to 1
    farm_wide: Floats  # the residual at which the farm gets a message

    def weighed(self, residual: Floats) -> Floats:
        """A farm-wide change counts in full, whatever the weight: each turbine has it, and the farm's message tells.

        A cold farm counts only so far, or a turbine that has not changed would fail when the others get new coolers.

        >>> one = np.ones(1)
        >>> Weighing(names=["oil"], degree=one, weight=one / 2, farm_wide=2 * one).weighed(np.array([-9, 1, 1.5, 6]))
        array([-0.5  ,  0.5  ,  1.125,  6.   ])
        """
        beyond = np.clip(2 * residual / self.farm_wide - 1, 0, 1)
        return np.maximum(residual, -self.farm_wide / 2) * (self.weight + (1 - self.weight) * beyond)
