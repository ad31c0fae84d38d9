"""The gradient-boosted trees of Hassan (2025), which see a single record. They need the `lightgbm` extra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from scada.arrays import Floats
from scada.errors import InputError


def lightgbm() -> Any:
    try:
        import lightgbm as library
    except ImportError:
        raise InputError(
            "The method lightgbm needs an extra. In Windwarden's folder: pip install '.[lightgbm]'"
        ) from None
    return library


@dataclass(frozen=True)
class Trees:
    boosters: Sequence[Any]  # one for each output

    @classmethod
    def from_tensors(cls, tensors: dict[str, Tensor]) -> Self:
        texts = (tensors[str(output)].numpy().tobytes().decode() for output in range(len(tensors)))
        return cls([lightgbm().Booster(model_str=text) for text in texts])

    def state_dict(self) -> dict[str, Tensor]:
        """LightGBM's own text format, as bytes. Its record of the training parameters does not survive loading."""
        texts = (booster.model_to_string().partition("end of trees")[0] + "end of trees\n" for booster in self.boosters)
        return {str(n): torch.frombuffer(bytearray(text.encode()), dtype=torch.uint8) for n, text in enumerate(texts)}

    def __call__(self, windows: Floats) -> Floats:
        """[rows, records, inputs] -> logits [rows, outputs], from each window's last record."""
        threads = torch.get_num_threads()
        return np.column_stack([b.predict(windows[:, -1], raw_score=True, num_threads=threads) for b in self.boosters])
