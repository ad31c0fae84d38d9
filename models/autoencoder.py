"""The masked autoencoder ensemble (Chesterman, Nowé and Helsen, 2026), scored blind.

A network that can see a signal learns to copy it, fault included. So a signal is only ever
reconstructed in a pass that hides it, together with all that it could be copied from.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from models.detector import Expectation
from models.networks.ensemble import Ensemble, ExactRunner
from scada.arrays import Flags, Floats, Ints
from scada.batch import Batch
from scada.farm import Farm
from scada.features import Features

# Context signals are reconstructed only to catch a sensor's gross errors, for which a few members do.
CONTEXT_MEMBERS = 5
_MAX_DEVIATIONS = 8.0
_ROWS_AT_ONCE = 512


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


def blind_passes(farm: Farm) -> Flags:
    """[passes, signals]: the monitored signals that each pass hides, and reconstructs.

    Given load and ambient temperature, other components tell little more about a temperature. One
    pass then hides them all, and no fault can leak from one component into another's residual.
    """
    if farm.with_role("power") and farm.with_role("ambient_temperature"):
        return farm.monitored[None]
    return farm.membership


class MaskedAutoencoder:
    rule = None

    def __init__(self, encoding: Encoding, ensemble: Ensemble, device: torch.device) -> None:
        self.encoding, self.ensemble, self.device = encoding, ensemble.on_grid(), device
        farm = encoding.features.farm
        self.reads = np.full(len(farm.signals), True)
        self._passes = [
            (np.flatnonzero(hidden), ExactRunner(self._blind(self.ensemble, hidden), device))
            for hidden in blind_passes(farm)
        ]
        self._context = np.flatnonzero(~farm.monitored & ~farm.angles)
        alone = np.eye(len(farm.signals), dtype=bool)[self._context]
        checks = [self._blind(self.ensemble[:CONTEXT_MEMBERS], hidden) for hidden in alone]
        self._context_pass = ExactRunner(Ensemble.joined(checks), device) if checks else None

    @classmethod
    def from_tensors(cls, farm: Farm, tensors: dict[str, Tensor], device: torch.device) -> Self:
        features = Features(farm, tensors["running_above"].numpy())
        encoding = Encoding(features, tensors["centre"].numpy(), tensors["scale"].numpy(), int(tensors["turbines"]))
        return cls(encoding, Ensemble.from_tensors(tensors), device)

    def tensors(self) -> dict[str, Tensor]:
        encoding = self.encoding
        return self.ensemble.tensors() | {
            "running_above": torch.tensor(encoding.features.running_above),
            "centre": torch.tensor(encoding.centre),
            "scale": torch.tensor(encoding.scale),
            "turbines": torch.tensor(encoding.turbines),
        }

    def blank_memory(self) -> Floats:
        return self.encoding.features.blank_memory()

    def observe(self, batch: Batch, trained_as: Ints, memory: Floats) -> Floats:
        return np.column_stack([self.encoding.features.build(batch, memory), trained_as[batch.turbine]])

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        standard = np.full((5, *hidden.shape), np.nan)
        for rows in in_blocks(len(inputs)):
            encoded = self.encoding.encode(inputs[rows], hidden[rows])
            for signals, run in self._passes:
                standard[:3, rows, signals] = summarise(run(encoded))
            if self._context_pass:
                by_signal = self._context_pass(encoded).reshape(len(self._context), -1, len(encoded))
                standard[:3, rows, self._context] = summarise(by_signal.permute(1, 2, 0))
        means = slice(hidden.shape[1])
        return Expectation(*(standard * self.encoding.scale[means] + self.encoding.centre[means]))

    def _blind(self, ensemble: Ensemble, hidden: Flags) -> Ensemble:
        fixed, values = self.encoding.hiding(hidden[None])
        return ensemble.narrowed(fixed[0], values[0], torch.from_numpy(np.flatnonzero(hidden)))


def standardise(features: Floats, centre: Floats, scale: Floats) -> Tensor:
    """[rows, features]; what is missing becomes 0, and must be hidden."""
    standard = (features - centre) / scale
    return torch.from_numpy(np.where(np.isnan(standard), 0, standard.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS))).float()


def in_blocks(rows: int) -> list[slice]:
    return [slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows, _ROWS_AT_ONCE)]


def summarise(outputs: Tensor) -> Floats:
    """[members, rows, signals] -> [3, rows, signals]: the mean, the 2.5th and the 97.5th percentile."""
    # numpy's vectorised sort is many times faster than torch.quantile.
    ranked = outputs.permute(1, 2, 0).contiguous().cpu().numpy()
    ranked.sort()
    tail = round(0.025 * (len(outputs) - 1))
    return np.stack([ranked.mean(-1, dtype=np.float64), ranked[..., tail], ranked[..., -1 - tail]])
