"""The physics-informed Informer of Xu, Li, Wang and Bashir: an encoder to a latent field, and its decoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from models.networks.attention import ProbSparseAttention
from models.networks.sampler import Sampler

WIDTH, DROPOUT, SAMPLES = 256, 0.1, 24
# Distilling halves the window: the field has a step for every second hour.
STEP_H = 2


class EncoderLayer(nn.Module):
    def __init__(self, length: int) -> None:
        super().__init__()
        self.attention = ProbSparseAttention(WIDTH, length)
        self.widen, self.narrow = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.first_norm, self.second_norm = nn.LayerNorm(WIDTH), nn.LayerNorm(WIDTH)

    def forward(self, steps: Tensor) -> Tensor:
        """[rows, length, WIDTH] -> the same"""
        attended = self.attention(steps)
        return self.mix(steps, attended, functional.dropout(steps.new_ones(3, *steps.shape), DROPOUT, self.training))

    def mix(self, steps: Tensor, attended: Tensor, kept: Tensor) -> Tensor:
        """All that follows the attention. `kept` [3, ..., WIDTH] holds the three dropout masks."""
        mixed = self.first_norm(steps + kept[0] * attended)
        return self.second_norm(mixed + kept[2] * self.narrow(kept[1] * functional.gelu(self.widen(mixed))))


class PiNet(Sampler):
    WINDOW_H = 8
    kept: Tensor  # [3, SAMPLES, WIDTH], the masks of Monte Carlo dropout
    position: Tensor

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self.embed = nn.Linear(inputs, WIDTH)
        self.first, self.last = EncoderLayer(self.WINDOW_H), EncoderLayer(self.WINDOW_H // STEP_H)
        self.distil = nn.Sequential(
            nn.Conv1d(WIDTH, WIDTH, 3, padding=1, padding_mode="replicate"),
            nn.BatchNorm1d(WIDTH),
            nn.ELU(),
            nn.MaxPool1d(STEP_H),
        )
        # The decoder adds up one term for each latent channel. Its second derivatives by h are then all
        # on the diagonal, as the paper's chain rule assumes, and one more backward pass gives them exactly.
        self.decode = nn.Sequential(nn.SiLU(), nn.Linear(WIDTH, 1))
        self.diffusivity = nn.Sequential(nn.Linear(WIDTH, 16), nn.Tanh(), nn.Linear(16, 1), nn.Softplus())
        angle = torch.arange(self.WINDOW_H)[:, None] * 10_000 ** -(torch.arange(0, WIDTH, 2) / WIDTH)
        self.register_buffer("position", torch.stack([angle.sin(), angle.cos()], -1).flatten(1))
        self.register_buffer("kept", functional.dropout(torch.ones(3, SAMPLES, WIDTH), DROPOUT))

    def field(self, windows: Tensor) -> Tensor:
        """[rows, hours, inputs] -> h(t, x), [rows, hours / STEP_H, WIDTH]"""
        return self.last(self._distilled(windows))

    def forward(self, windows: Tensor) -> Tensor:
        """[rows, hours, inputs] -> [rows, SAMPLES]. Dropout is sampled in the last layer; all before is shared."""
        steps = self._distilled(windows)
        return self.decode(self.last.mix(steps[:, -1:], self.last.attention(steps)[:, -1:], self.kept))[..., 0]

    def _distilled(self, windows: Tensor) -> Tensor:
        return self.distil(self.first(self.embed(windows) + self.position).mT).mT
