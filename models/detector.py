"""What the monitor asks of a model of normal behaviour."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from scada.arrays import Flags, Floats
from scada.features import Memory
from scada.hours import Hours


@dataclass(frozen=True)
class Expectation:
    """What a healthy turbine would read. Each is [hours, signals], NaN where the detector has no answer."""

    value: Floats
    # The detector's own doubt: the 2.5th and 97.5th percentile of its members.
    low: Floats
    high: Floats


class Detector(Protocol):
    """Rows are independent: `expect` gives a row the same answer in any batch."""

    def observe(self, hours: Hours, turbine: int, memory: Memory | None) -> tuple[Floats, Memory]:
        """One row of inputs for each of a turbine's hours, and the memory for its next ones.

        `turbine` is its position among the turbines trained on, or their count for any other.
        """

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        """`inputs` [hours, width] from `observe`; no signal in `hidden` [hours, signals] may be used."""

    def tensors(self) -> dict[str, Tensor]:
        """All that is needed, beside the farm, to build the detector again."""
