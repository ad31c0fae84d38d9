"""One signal's scored hours, as the plots and an alarm's figures read them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from scada.arrays import Floats, Ints


@dataclass(frozen=True)
class Scored:
    """Arrays are [hours], in the order of their times."""

    time: Ints
    load: Floats  # NaN where there was no power to go by, and in what release 0.1.0 stored
    observed: Floats
    residual: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Scored":
        return Scored(self.time[rows], self.load[rows], self.observed[rows], self.residual[rows])

    def between(self, since: int, until: int) -> "Scored":
        return self[(self.time >= since) & (self.time < until)]

    def with_load(self) -> "Scored":
        return self[~np.isnan(self.load)]


# For a turbine, its hours from one time up to another.
Read = Callable[[str, int, int], Scored]
