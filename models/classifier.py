"""The supervised methods (Hassan, 2025): how much does this window look like those before a logged failure?

There is one output for each component whose failures were there to learn from, so that an alarm can
name it. A classifier says nothing about what a signal should read.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from scipy.special import expit
from torch import Tensor, nn

from models.cleaning import CONTEXT_H, Projection, clean
from models.detector import Expectation, Rule
from models.networks.trees import Trees
from models.precise import PreciseRunner
from models.tensors import arrays_under, tensors_under, under
from scada.arrays import Flags, Floats, Ints, slices
from scada.batch import Batch
from scada.farm import Farm
from scada.hours import in_range
from scada.times import SLOTS_PER_HOUR


@dataclass(frozen=True)
class Outputs:
    components: Ints  # positions among the farm's
    thresholds: Floats  # [2], the probabilities for warning and for critical


def recent_records(batch: Batch, farm: Farm, channels: Ints, memory: Floats) -> Floats:
    """[rows, 6 * CONTEXT_H, channels], ending with each hour's own."""
    hours = batch.hours
    slots = np.where(in_range(hours.slots, farm) & ~np.isnan(hours.values[:, None]), hours.slots, np.nan)
    return batch.recent(slots[..., channels], memory, broken_by_h=1).reshape(len(hours), -1, len(channels))


def no_records(channels: Ints) -> Floats:
    return np.full((CONTEXT_H, SLOTS_PER_HOUR, len(channels)), np.nan)


class Classifier:
    def __init__(
        self, farm: Farm, projection: Projection, network: nn.Module | Trees, outputs: Outputs, device: torch.device
    ) -> None:
        self.farm, self.projection, self.network, self.outputs = farm, projection, network, outputs
        self._logits = network if isinstance(network, Trees) else PreciseRunner(network, device)
        self.reads = np.isin(range(len(farm.signals)), projection.channels)
        self.rule = Rule(np.repeat(outputs.thresholds[:, None], len(farm.signals), 1))

    @classmethod
    def from_tensors(
        cls, kind: Callable[[int, int], nn.Module] | None, farm: Farm, tensors: dict[str, Tensor], device: torch.device
    ) -> Self:
        """`kind` builds the network from its numbers of inputs and outputs; None stands for trees."""
        projection, outputs = (
            Projection(**arrays_under("projection", tensors)),
            Outputs(**arrays_under("outputs", tensors)),
        )
        if kind is None:
            return cls(farm, projection, Trees.from_tensors(tensors_under("network", tensors)), outputs, device)
        network = kind(projection.matrix.shape[1], len(outputs.components))
        network.load_state_dict(tensors_under("network", tensors))
        return cls(farm, projection, network, outputs, device)

    def tensors(self) -> dict[str, Tensor]:
        parts = under("projection", vars(self.projection)) | under("outputs", vars(self.outputs))
        return parts | under("network", self.network.state_dict())

    def blank_memory(self) -> Floats:
        return no_records(self.projection.channels)

    def observe(self, batch: Batch, trained_as: Ints, memory: Floats) -> Floats:
        return recent_records(batch, self.farm, self.projection.channels, memory).reshape(len(batch.hours), -1)

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        expectation, projection = Expectation.blank(hidden.shape), self.projection
        output, signal = self.farm.membership[self.outputs.components].nonzero()
        answerable = np.flatnonzero(~hidden[:, self.reads].any(1))
        for rows in (answerable[block] for block in slices(len(answerable))):
            windows = clean(inputs[rows].reshape(len(rows), -1, len(projection.channels)), projection.heavy_tailed)
            whole = ~np.isnan(windows).any((1, 2))
            if whole.any():
                cells = np.ix_(rows[whole], signal)
                expectation.offset[cells] = self.probabilities(projection(windows[whole]))[:, output]
                expectation.slope[cells] = 0
        return expectation

    def probabilities(self, projected: Floats) -> Floats:
        """[rows, records, components of the projection] -> [rows, outputs]"""
        return expit(self._logits(projected))
