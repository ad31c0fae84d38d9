"""Runs any torch network so that a row's result does not depend on its batch."""

import copy

import numpy as np
import torch
from torch import nn

from models.devices import CPU
from scada.arrays import Floats

_ROWS_AT_ONCE = 64
_DECIMALS = 5


class PreciseRunner:
    """BLAS sums in an order that depends on the batch. In float64 that moves the 15th decimal, and five are kept."""

    def __init__(self, network: nn.Module, device: torch.device) -> None:
        self._device = CPU if device.type == "mps" else device  # Apple's GPUs have no float64
        self._network = copy.deepcopy(network).to(self._device, torch.float64).eval()

    @torch.inference_mode()
    def __call__(self, inputs: Floats) -> Floats:
        blocks = torch.from_numpy(np.ascontiguousarray(inputs)).to(self._device).split(_ROWS_AT_ONCE)
        return torch.cat([self._network(block) for block in blocks]).cpu().numpy().round(_DECIMALS)
