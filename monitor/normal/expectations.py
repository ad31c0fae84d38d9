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
    expectation: Expectation

    @classmethod
    def compute(cls, detector: Detector, batch: Batch, *, trained_as: Ints, memory: Floats, withheld: Flags) -> Self:
        """It updates the detector's `memory` to the end of the batch."""
        inputs = detector.observe(batch, trained_as, memory)
        missing = np.isnan(batch.hours.values)
        hidden = missing | withheld[batch.turbine]
        return cls(
            detector=detector,
            batch=batch,
            inputs=inputs,
            missing=missing,
            assumed_hidden=hidden,
            expectation=detector.expect(inputs, hidden),
        )

    def of_step(self, rows: slice, *, withheld: Flags, wanted: Flags) -> Expectation:
        """Only the `wanted` [turbines] are sure to be computed with this `withheld`."""
        outdated = wanted & any_along(self.assumed_hidden[rows] != (self.missing[rows] | withheld), 1)
        if numbers := positions(outdated):
            own_rows = [self.batch.rows_of(number) for number in numbers]
            ahead = np.concatenate([own[own >= rows.start][:_LOOKAHEAD_H] for own in own_rows])
            self.assumed_hidden[ahead] = self.missing[ahead] | withheld[self.batch.turbine[ahead]]
            self.expectation[ahead] = self.detector.expect(self.inputs[ahead], self.assumed_hidden[ahead])
        return self.expectation[rows]
