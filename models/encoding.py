"""Turns features into an autoencoder's input."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from scada.arrays import Flags, Floats
from scada.features import Features

_MAX_DEVIATIONS = 8.0


@dataclass(frozen=True)
class Encoding:
    """A network's input: standardised features (0 where hidden), a flag for each hidden signal, the turbine."""

    features: Features
    centre: Floats  # [features]
    scale: Floats  # [features]
    turbines: int

    @property
    def width(self) -> int:
        return len(self.centre) + len(self.features.farm.signals) + self.turbines

    def hiding(self, hidden: Flags) -> tuple[Tensor, Tensor]:
        """For `hidden` [rows, signals]: the inputs that it fixes, and their values; both [rows, width]."""
        features = (hidden.astype(np.float32) @ self._sources.T) > 0
        turbine = np.zeros((len(hidden), self.turbines), dtype=bool)
        fixed, values = (np.hstack([part, hidden, turbine]) for part in (features, np.zeros_like(features)))
        return torch.from_numpy(fixed), torch.from_numpy(values).float()

    def unhidden(self, inputs: Floats) -> Tensor:
        """[rows, features + 1] from `observe` -> [rows, width], with nothing hidden yet."""
        flags = torch.zeros(len(inputs), len(self.features.farm.signals))
        turbine = torch.from_numpy(inputs[:, -1:] == np.arange(self.turbines)).float()
        return torch.cat([standardise(inputs[:, :-1], self.centre, self.scale), flags, turbine], 1)

    def encode(self, inputs: Floats, hidden: Flags) -> Tensor:
        return torch.where(*self.hiding(hidden), self.unhidden(inputs))

    @cached_property
    def _sources(self) -> Floats:
        return self.features.sources.astype(np.float32)


def standardise(features: Floats, centre: Floats, scale: Floats) -> Tensor:
    """[rows, features]; what is missing becomes 0, and must be hidden."""
    standard = (features - centre) / scale
    return torch.from_numpy(np.where(np.isnan(standard), 0, standard.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS))).float()
