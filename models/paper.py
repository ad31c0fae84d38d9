"""The masked autoencoder as published (Chesterman, Nowé and Helsen, 2026), for comparison.

Every feature is both input and output, and only what is masked is hidden when scoring. There is no
thermal memory and no turbine identity.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from models.blocks import in_blocks
from models.detector import Expectation
from models.encoding import standardise
from models.networks.ensemble import Ensemble
from models.networks.runners import Runner, on_grid, summarise
from scada.arrays import Flags, Floats, Ints
from scada.batch import Batch
from scada.farm import Farm
from scada.features import Features


@dataclass(frozen=True)
class PaperEncoding:
    """For m features the input is 2m wide: their standardised values (0 where hidden), then the mask."""

    features: Features
    centre: Floats  # [features]
    scale: Floats  # [features]

    def visible(self, hidden: Flags) -> Tensor:
        """[rows, signals] -> [rows, features]"""
        return torch.from_numpy(~(hidden @ self.features.sources.T)).float()

    def values(self, inputs: Floats) -> Tensor:
        return standardise(inputs, self.centre, self.scale)


class PaperAutoencoder:
    rule = None

    def __init__(
        self, encoding: PaperEncoding, ensemble: Ensemble, device: torch.device, precision: torch.dtype = torch.float32
    ) -> None:
        self.encoding, self.ensemble, self._device = encoding, on_grid(ensemble), device
        self.reads = np.full(len(encoding.features.farm.signals), True)
        self._signals = np.flatnonzero(encoding.features.farm.monitored)
        nothing = torch.zeros(2 * len(encoding.centre), dtype=torch.bool)
        narrowed = self.ensemble.narrowed(nothing, nothing.float(), torch.from_numpy(self._signals))
        self._run = Runner(narrowed, device, precision)

    @classmethod
    def from_tensors(cls, farm: Farm, tensors: dict[str, Tensor], device: torch.device, precision: torch.dtype) -> Self:
        features = Features(farm, tensors["running_above"].numpy(), remembers=False)
        encoding = PaperEncoding(features, tensors["centre"].numpy(), tensors["scale"].numpy())
        return cls(encoding, Ensemble.from_tensors(tensors), device, precision)

    def tensors(self) -> dict[str, Tensor]:
        arrays = {
            "running_above": self.encoding.features.running_above,
            "centre": self.encoding.centre,
            "scale": self.encoding.scale,
        }
        return self.ensemble.tensors() | {name: torch.tensor(array) for name, array in arrays.items()}

    def blank_memory(self) -> Floats:
        return self.encoding.features.blank_memory()

    def observe(self, batch: Batch, trained_as: Ints, memory: Floats) -> Floats:
        return self.encoding.features.build(batch, memory)

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        standard = np.full((5, *hidden.shape), np.nan)

        def score(rows: slice) -> None:
            visible = self.encoding.visible(hidden[rows])
            encoded = torch.cat([self.encoding.values(inputs[rows]) * visible, visible], 1)
            standard[:3, rows, self._signals] = summarise(self._run(encoded))

        in_blocks(score, len(inputs), self._device)
        means = slice(hidden.shape[1])
        return Expectation(*(standard * self.encoding.scale[means] + self.encoding.centre[means]))
