"""The masked autoencoder ensemble (Chesterman, Nowé and Helsen, 2026), scored blind.

A network that can see a signal learns to copy it, fault included. So a signal is only ever
reconstructed in a pass that hides it, together with all that it could be copied from.
"""

from typing import Self

import numpy as np
import torch
from torch import Tensor

from models.blocks import in_blocks
from models.detector import Expectation
from models.encoding import Encoding
from models.networks.ensemble import Ensemble
from models.networks.runners import PassesRunner, Runner, on_grid, summarise
from scada.arrays import Flags, Floats, Ints
from scada.batch import Batch
from scada.farm import Farm
from scada.features import Features

# Context signals are reconstructed only to catch a sensor's gross errors, for which a few members do.
CONTEXT_MEMBERS = 5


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

    def __init__(
        self, encoding: Encoding, ensemble: Ensemble, device: torch.device, precision: torch.dtype = torch.float32
    ) -> None:
        self.encoding, self.ensemble, self._device = encoding, on_grid(ensemble), device
        farm = encoding.features.farm
        self.reads = np.full(len(farm.signals), True)
        self._passes: list[tuple[Ints, Runner | PassesRunner]] = [
            (np.flatnonzero(hidden), Runner(self._blind(self.ensemble, hidden), device, precision))
            for hidden in blind_passes(farm)
        ]
        context = np.flatnonzero(~farm.monitored & ~farm.angles)
        alone = np.eye(len(farm.signals), dtype=bool)[context]
        few = self.ensemble[:CONTEXT_MEMBERS]
        if len(alone):
            self._passes.append((context, PassesRunner(few, [self._blind(few, hidden) for hidden in alone], device)))

    @classmethod
    def from_tensors(cls, farm: Farm, tensors: dict[str, Tensor], device: torch.device, precision: torch.dtype) -> Self:
        features = Features(farm, tensors["running_above"].numpy())
        encoding = Encoding(features, tensors["centre"].numpy(), tensors["scale"].numpy(), int(tensors["turbines"]))
        return cls(encoding, Ensemble.from_tensors(tensors), device, precision)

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
        return self._expect(self._passes, inputs, hidden)

    def revise(self, inputs: Floats, hidden: Flags, changed: Flags) -> tuple[Flags, Expectation]:
        """After the `changed` [signals] were hidden or shown: whose expectations that can move, and what they are now.

        A pass that hides them anyway need not run again.
        """
        passes = [
            (signals, run)
            for signals, run in self._passes
            if isinstance(run, PassesRunner) or np.delete(changed, signals).any()
        ]
        moved = np.isin(range(len(changed)), [signal for signals, _ in passes for signal in signals])
        return moved, self._expect(passes, inputs, hidden)

    def _expect(self, passes: list[tuple[Ints, Runner | PassesRunner]], inputs: Floats, hidden: Flags) -> Expectation:
        standard = np.full((5, *hidden.shape), np.nan)

        def score(rows: slice) -> None:
            encoded = self.encoding.encode(inputs[rows], hidden[rows])
            for signals, run in passes:
                standard[:3, rows, signals] = summarise(run(encoded))

        in_blocks(score, len(inputs), self._device)
        means = slice(hidden.shape[1])
        return Expectation(*(standard * self.encoding.scale[means] + self.encoding.centre[means]))

    def _blind(self, ensemble: Ensemble, hidden: Flags) -> Ensemble:
        fixed, values = self.encoding.hiding(hidden[None])
        return ensemble.narrowed(fixed[0], values[0], torch.from_numpy(np.flatnonzero(hidden)))
