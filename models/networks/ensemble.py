"""Many equally shaped autoencoders, held as stacked weights and run as batched matrix products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor


@dataclass(frozen=True)
class Ensemble:
    weights: list[Tensor]  # each [members, inputs, outputs]
    biases: list[Tensor]  # each [members, 1, outputs]
    # Straight from input to output: temperatures are nearly linear in load and ambient, and a linear
    # path carries that into conditions which the rectified layers have seldom met.
    shortcut: Tensor | None

    @classmethod
    def random(cls, members: int, widths: Sequence[int], shortcut: bool, generator: torch.Generator) -> Self:
        shapes = list(pairwise(widths))
        return cls(
            [torch.randn(members, wide, out, generator=generator) / wide**0.5 for wide, out in shapes],
            [torch.zeros(members, 1, out) for _, out in shapes],
            torch.zeros(members, widths[0], widths[-1]) if shortcut else None,
        )

    @classmethod
    def from_tensors(cls, tensors: dict[str, Tensor]) -> Self:
        layers = range(sum(name.startswith("weight.") for name in tensors))
        weights, biases = ([tensors[f"{kind}.{layer}"] for layer in layers] for kind in ("weight", "bias"))
        return cls(weights, biases, tensors.get("shortcut"))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        named = [part.tensors() for part in parts]
        return cls.from_tensors({name: torch.cat([part[name] for part in named]) for name in named[0]})

    def tensors(self) -> dict[str, Tensor]:
        named = {f"weight.{layer}": weight for layer, weight in enumerate(self.weights)}
        named |= {f"bias.{layer}": bias for layer, bias in enumerate(self.biases)}
        return named if self.shortcut is None else named | {"shortcut": self.shortcut}

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        shortcut = None if self.shortcut is None else change(self.shortcut)
        return type(self)([change(w) for w in self.weights], [change(b) for b in self.biases], shortcut)

    def __len__(self) -> int:
        return len(self.weights[0])

    def __getitem__(self, members: slice) -> Self:
        return self.map(lambda tensor: tensor[members])

    def __call__(self, inputs: Tensor) -> Tensor:
        """[members, rows, inputs] -> [members, rows, outputs]"""
        bottleneck, last = len(self.weights) // 2 - 1, len(self.weights) - 1
        layer = inputs
        for depth, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            layer = torch.baddbmm(bias, layer, weight)
            if depth not in (bottleneck, last):
                layer.relu_()
        return layer if self.shortcut is None else layer.baddbmm_(inputs, self.shortcut)

    def narrowed(self, fixed: Tensor, values: Tensor, outputs: Tensor) -> Self:
        """The same networks with inputs `fixed` [inputs] held at `values`, and only `outputs` computed."""
        held, free = (values * fixed)[None, None].expand(len(self), 1, -1), ~fixed[:, None]
        weights, biases, shortcut = list(self.weights), list(self.biases), self.shortcut
        biases[0], weights[0] = torch.baddbmm(biases[0], held, weights[0]), weights[0] * free
        if shortcut is not None:
            biases[-1], shortcut = torch.baddbmm(biases[-1], held, shortcut), (shortcut * free)[..., outputs]
        weights[-1], biases[-1] = weights[-1][..., outputs], biases[-1][..., outputs]
        return type(self)(weights, biases, shortcut)
