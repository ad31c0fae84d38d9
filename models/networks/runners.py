"""Runs a trained ensemble near the machine's matrix-product rate.

In float32 this is exact arithmetic. Activations are whole multiples of 1/256 and weights of 1/1024, so
every product and partial sum (up to 64 standard deviations) is held without rounding. The order of
summation, which BLAS chooses by batch size, thread count and processor, then cannot matter: a row's
result is the same, bit for bit, in any batch.

Rows are the last dimension here. BLAS is faster that way round, and the members' first layers become one product.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from models.networks.ensemble import Ensemble
from scada.arrays import Floats

_ACTIVATION_STEPS = 256
_WEIGHT_STEPS = 1024
# A tile's widest activation, in floats, that stays in a core's cache.
_TILE_FLOATS = 250_000


def on_grid(ensemble: Ensemble) -> Ensemble:
    """The weights as the runners need them."""
    return ensemble.map(lambda tensor: (tensor * _WEIGHT_STEPS).round() / _WEIGHT_STEPS)


class Runner:
    """One pass of many members. Inputs on which no weight depends cost nothing."""

    def __init__(self, ensemble: Ensemble, device: torch.device, precision: torch.dtype = torch.float32) -> None:
        first, shortcut, layers = _matrices(ensemble)
        reads = torch.cat([first, shortcut], 1).any(0).any(0).nonzero()[:, 0]
        place = partial(Tensor.to, device=device, dtype=precision, memory_format=torch.contiguous_format, copy=True)
        self._reads, self._first, self._shortcut = (
            reads.to(device),
            place(first[..., reads]),
            place(shortcut[..., reads]),
        )
        self._layers = [place(part) for part in layers]

    @torch.inference_mode()
    def __call__(self, inputs: Tensor) -> Tensor:
        """[rows, inputs], on any device -> [members, outputs, rows], on the runner's."""
        steps = _in_steps(inputs.to(self._reads.device)).index_select(0, self._reads).to(self._first.dtype)
        outputs, tile = steps.new_empty(*self._shortcut.shape[:2], len(inputs)), len(self._first)
        if steps.is_cpu:
            tile = max(2, _TILE_FLOATS // (len(inputs) * self._first.shape[1]))
        tiles = (part.split(tile) for part in (self._first, self._shortcut, outputs, *self._layers))
        for first, shortcut, own, *layers in zip(*tiles, strict=True):
            torch.mm(shortcut.flatten(0, 1), steps, out=own.flatten(0, 1))
            _finish(_shared(first, steps), layers, own)
        return outputs.float()


class PassesRunner:
    """Many passes of a few members. The first layer is computed once, and each pass adds what it changes."""

    def __init__(self, ensemble: Ensemble, passes: Sequence[Ensemble], device: torch.device) -> None:
        """`passes` are `ensemble.narrowed`, each to equally many outputs."""
        common = _matrices(ensemble)[0].flatten(0, 1)
        self._changes = []
        for first, _, _ in map(_matrices, passes):
            change = first.flatten(0, 1) - common
            reads = change.any(0).nonzero()[:, 0]
            self._changes.append((reads.to(device), change[:, reads].contiguous().to(device)))
        _, shortcut, layers = _matrices(Ensemble.joined(passes))
        self._members = len(ensemble)
        self._common = common.to(device)
        self._shortcut = shortcut.contiguous().to(device)
        self._layers = [part.contiguous().to(device) for part in layers]

    @torch.inference_mode()
    def __call__(self, inputs: Tensor) -> Tensor:
        """[rows, inputs], on any device -> [members, passes * outputs, rows], on the runner's."""
        steps = _in_steps(inputs.to(self._common.device))
        common = self._common @ steps
        outputs = _shared(self._shortcut, steps)
        tile = max(1, _TILE_FLOATS // common.numel()) if steps.is_cpu else len(self._changes)
        for begin in range(0, len(self._changes), tile):
            changes = self._changes[begin : begin + tile]
            first = common.new_empty(len(changes), *common.shape)
            for own, (reads, change) in zip(first, changes, strict=True):
                torch.addmm(common, change, steps.index_select(0, reads), out=own)
            members = slice(begin * self._members, (begin + tile) * self._members)
            layers = [part[members] for part in self._layers]
            _finish(first.view(len(changes) * self._members, -1, len(inputs)), layers, outputs[members])
        return torch.cat(outputs.split(self._members), 1)


def summarise(outputs: Tensor) -> Floats:
    """[members, signals, rows] -> [3, rows, signals]: the mean, the 2.5th and the 97.5th percentile."""
    # numpy's vectorised sort is many times faster than torch.quantile.
    ranked = outputs.flatten(1).T.contiguous().cpu().numpy()
    ranked.sort()
    tail = round(0.025 * (len(outputs) - 1))
    summary = np.stack([ranked.mean(1, dtype=np.float64), ranked[:, tail], ranked[:, -1 - tail]])
    return summary.reshape(3, *outputs.shape[1:]).mT


def _matrices(ensemble: Ensemble) -> tuple[Tensor, Tensor, list[Tensor]]:
    """The first layer and the shortcut, both with the bias as a last input, and the further weights and biases.

    Each is [members, outputs, inputs]. They take activations in steps, and give the outputs in whole units.
    """
    (first, *weights), biases = ensemble.weights, [bias * _ACTIVATION_STEPS for bias in ensemble.biases]
    shortcut = (
        first.new_zeros(*first.shape[:2], biases[-1].shape[2]) if ensemble.shortcut is None else ensemble.shortcut
    )
    hidden = [part.mT for layer in zip(weights[:-1], biases[1:-1], strict=True) for part in layer]
    return (
        torch.cat([first, biases[0]], 1).mT,
        torch.cat([shortcut, biases[-1]], 1).mT / _ACTIVATION_STEPS,
        [*hidden, weights[-1].mT / _ACTIVATION_STEPS],
    )


def _in_steps(inputs: Tensor) -> Tensor:
    """[rows, inputs] -> [inputs + 1, rows]; the last is the constant that takes the bias."""
    return torch.cat([(inputs.T * _ACTIVATION_STEPS).round_(), inputs.new_ones(1, len(inputs))])


def _shared(matrices: Tensor, steps: Tensor) -> Tensor:
    return torch.mm(matrices.flatten(0, 1), steps).view(*matrices.shape[:2], -1)


def _finish(layer: Tensor, layers: Sequence[Tensor], outputs: Tensor) -> None:
    """From the first layer's sums on; the result is added to `outputs`."""
    hidden = len(layers) // 2
    for depth in range(hidden + 1):
        if depth != hidden // 2:  # the bottleneck is linear
            layer.relu_()
        if layer.dtype == torch.float32:
            layer.round_()
        if depth < hidden:
            layer = torch.baddbmm(layers[2 * depth + 1], layers[2 * depth], layer)
    outputs.baddbmm_(layers[-1], layer)
