"""What the detector expects in each hour of a batch.

Which signals are hidden from it depends on each hour before. They are assumed to stay as they are, so that one call
serves all rows and the networks' weights are read once. Where they change, the next hours are computed again.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from models.detector import Detector, Expectation
from scada.arrays import Flags, Floats, Ints, any_along, positions
from scada.batch import Batch

# Hours to compute again at once.
_LOOKAHEAD_H = 96


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """Arrays are [rows, signals]. `withheld` [turbines, signals] has a reading, which the detector must not see."""

    detector: Detector
    batch: Batch
    inputs: Floats  # [rows, width]
    missing: Flags
    assumed_hidden: Flags
    computed: Flags  # [rows]
    expectation: Expectation

    @classmethod
    def compute(
        cls, detector: Detector, batch: Batch, *, trained_as: Ints, memory: Floats, withheld: Flags, likely: Flags
    ) -> Self:
        """For the rows that are `likely` to be wanted. It updates the detector's `memory` to the end of the batch."""
        missing = np.isnan(batch.hours.values)
        expectations = cls(
            detector=detector,
            batch=batch,
            inputs=detector.observe(batch, trained_as, memory),
            missing=missing,
            assumed_hidden=missing.copy(),
            computed=np.zeros(len(missing), dtype=bool),
            expectation=Expectation.blank(missing.shape),
        )
        # A published method also says of an idle hour whether it abstains.
        expectations._expect(np.flatnonzero(likely | bool(detector.rule)), withheld)
        return expectations

    def of_step(self, rows: slice, *, withheld: Flags, wanted: Flags) -> Expectation:
        """Only the `wanted` [turbines] are sure to be computed with this `withheld`."""
        changed = any_along(self.assumed_hidden[rows] != (self.missing[rows] | withheld), 1)
        if numbers := positions(wanted & (changed | ~self.computed[rows])):
            own_rows = [self.batch.rows_of(number) for number in numbers]
            self._expect(np.concatenate([own[own >= rows.start][:_LOOKAHEAD_H] for own in own_rows]), withheld)
        return self.expectation[rows]

    def _expect(self, rows: Ints, withheld: Flags) -> None:
        if len(rows):
            self.assumed_hidden[rows] = self.missing[rows] | withheld[self.batch.turbine[rows]]
            self.expectation[rows] = self.detector.expect(self.inputs[rows], self.assumed_hidden[rows])
            self.computed[rows] = True
