"""Holds a stage that a few hot hours have raised, until it is cool at the load at which it was hot."""

from dataclasses import dataclass

import numpy as np

from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats, Ints

COOL_H = 12
# An hour this much lighter still counts as at the same load.
_LOAD_MARGIN = 0.15


@dataclass
class Standing(Arrays):
    stage: Ints = per_signal(dtype=np.int8)
    load: Floats = per_signal(dtype=np.float32)  # the lightest at which the heat has shown
    cool_h: Ints = per_signal(dtype=np.int8)

    def hold(self, *, reached: Ints, hot: Flags, cool: Flags, load: Floats) -> None:
        """Take one hour. Arrays are [turbines, signals]; `load` [turbines] is NaN where it is unknown."""
        if not (reached.any() or self.stage.any()):
            return
        load = load[:, None]
        np.copyto(self.load, np.nan_to_num(load), where=(reached > 0) & (self.stage == 0), casting="same_kind")
        np.copyto(self.load, load, where=hot & (self.stage > 0) & (load < self.load), casting="same_kind")
        telling = cool & ~(load < self.load - _LOAD_MARGIN) & (self.stage > 0)
        self.cool_h[:] = (self.cool_h + telling) * ~(hot | (reached > 0))
        over = self.cool_h >= COOL_H
        self.stage[:] = np.maximum(self.stage, reached) * ~over
        self.cool_h[over] = 0
