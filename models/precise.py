"""Runs any torch network so that a row's result does not depend on its batch."""

import copy

import numpy as np
import torch
from torch import nn

from models.devices import CPU, has_float64
from scada.arrays import Floats

_ROWS_AT_ONCE = 64
_DECIMALS = 5


class PreciseRunner:
    """BLAS sums in an order that depends on the batch. In float64 that moves the 15th decimal, and five are kept."""

    def __init__(self, network: nn.Module, device: torch.device) -> None:
        self._device = device if has_float64(device) else CPU
        # Moved first: in a single step, torch would convert the weights on the GPU that they leave.
        self._network = copy.deepcopy(network).to(self._device).double().eval()

    @torch.inference_mode()
    def __call__(self, inputs: Floats) -> Floats:
        blocks = torch.from_numpy(np.ascontiguousarray(inputs)).to(self._device).split(_ROWS_AT_ONCE)
        return torch.cat([self._network(block) for block in blocks]).cpu().numpy().round(_DECIMALS)
