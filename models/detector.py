"""What the monitor asks of a trained method."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from scada.arrays import Flags, Floats, Ints
from scada.batch import Batch

if TYPE_CHECKING:  # commands that only read stored state do without torch
    from torch import Tensor

MOST_RULE_H = 8


@dataclass(frozen=True)
class Expectation:
    """What a healthy turbine would read. Each is [hours, signals], NaN where the detector has no answer."""

    value: Floats
    # The detector's own 95 % interval.
    low: Floats
    high: Floats
    # For a detector with a `Rule`: its health indicator is `offset` + `slope` times the residual.
    offset: Floats
    slope: Floats

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> Self:
        return cls(*np.full((5, *shape), np.nan))

    def __getitem__(self, rows: slice | Ints) -> Self:
        return type(self)(*(part[rows] for part in vars(self).values()))

    def __setitem__(self, rows: slice | Ints, other: Self) -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[rows] = new


@dataclass(frozen=True)
class Rule:
    """A paper's own alarm: the indicator is above a threshold in `needed` of the last `of` scored hours."""

    thresholds: Floats  # [2, signals], for warning and for critical; infinite where there is none
    needed: int = 1
    of: int = 1  # at most `MOST_RULE_H`


class Detector(Protocol):
    """Rows are independent: `expect` gives a row the same answer in any batch."""

    @property
    def reads(self) -> Flags:
        """[signals]: those that its answers can depend on."""

    @property
    def rule(self) -> Rule | None:
        """None leaves the alarms to the monitor's own stages."""

    def blank_memory(self) -> Floats:
        """What it carries from one of a turbine's hours to the next, before the first."""

    def observe(self, batch: Batch, trained_as: Ints, memory: Floats) -> Floats:
        """One row of inputs for each hour. It updates `memory` [turbines, ...].

        `trained_as` [turbines] is each one's position among the turbines trained on, or their count for any other.
        """

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        """`inputs` [hours, width] from `observe`; no signal in `hidden` [hours, signals] may be used."""

    def tensors(self) -> dict[str, "Tensor"]:
        """All that is needed, beside the farm, to build the detector again."""


def observe_alone(detector: Detector, batch: Batch, trained_as: int) -> Floats:
    """The inputs for one turbine that has no past."""
    return detector.observe(batch, np.array([trained_as]), detector.blank_memory()[None])
