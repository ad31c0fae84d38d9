"""ProbSparse self-attention (Zhou et al., Informer, AAAI 2021)."""

import math

import torch
from torch import Tensor, nn

HEADS = 8
_FACTOR = 2


class ProbSparseAttention(nn.Module):
    """Only the queries whose scores on a few sampled keys are far from uniform attend; the rest take the mean."""

    sampled: Tensor  # [length, chosen], the keys that each query is tried on when scoring

    def __init__(self, width: int, length: int) -> None:
        super().__init__()
        self.chosen = min(length, math.ceil(_FACTOR * math.log(length)))
        self.project, self.output = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.register_buffer("sampled", torch.randint(length, (length, self.chosen)))

    def forward(self, steps: Tensor) -> Tensor:
        """[rows, length, width] -> the same"""
        queries, keys, values = self.project(steps).unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        return self.output(self.attend(queries, keys, values).transpose(1, 2).flatten(2))

    def attend(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        """Each is [rows, heads, length, depth], as is the result."""
        length, depth = queries.shape[2:]
        with torch.no_grad():
            sampled = torch.randint_like(self.sampled, length) if self.training else self.sampled
            tried = (queries[..., None, :] * keys[:, :, sampled]).sum(-1)
            active = (tried.amax(-1) - tried.sum(-1) / length).topk(self.chosen).indices
        active = active[..., None].expand(-1, -1, -1, depth)
        weights = (queries.gather(2, active) @ keys.mT / math.sqrt(depth)).softmax(-1)
        return values.mean(2, keepdim=True).expand_as(values).scatter(2, active, weights @ values)
