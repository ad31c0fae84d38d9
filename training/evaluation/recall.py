"""Most hours of a drill give a single-target method the same inputs as the untouched run. They are looked up."""

from typing import Any

import numpy as np

from models.detector import Detector, Expectation
from scada.arrays import Flags, Floats


class Recall:
    """Stands in for a detector. It keeps each answer for as long as `learning` is set."""

    def __init__(self, detector: Detector) -> None:
        self._detector, self._answers, self.learning = detector, dict[bytes, Floats](), True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._detector, name)

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        keys = [row.tobytes() for row in np.hstack([inputs, hidden & self._detector.reads])]
        new = [row for row, key in enumerate(keys) if key not in self._answers]
        fresh = np.stack(list(vars(self._detector.expect(inputs[new], hidden[new])).values()), 1) if new else ()
        answers = dict(zip((keys[row] for row in new), fresh, strict=True))
        if self.learning:
            self._answers |= answers
        return Expectation(*np.stack([answers[key] if key in answers else self._answers[key] for key in keys], 1))
