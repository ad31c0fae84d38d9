"""The generator of the conditional GAN of Appel (2024)."""

import torch
from torch import Tensor

from models.networks.lstm import DROPOUT, WIDTH, Lstm
from models.networks.sampler import Sampler

SAMPLES = 100


class Generator(Sampler):
    WINDOW_H = Lstm.WINDOW_H
    noise: Tensor  # [SAMPLES, hours, inputs]
    kept: Tensor  # [SAMPLES, hours, WIDTH]

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self.lstm = Lstm(2 * inputs)
        # In mirrored pairs: the same noise serves every hour, so its mean would be a lasting bias.
        half = torch.randn(SAMPLES // 2, self.WINDOW_H, inputs)
        self.register_buffer("noise", torch.cat([half, -half]))
        # In training, dropout supplies much of the spread that fools the discriminator. So the samples keep it.
        self.register_buffer("kept", torch.nn.functional.dropout(torch.ones(SAMPLES, self.WINDOW_H, WIDTH), DROPOUT))

    def draw(self, conditions: Tensor) -> Tensor:
        """[rows, hours, inputs] -> [rows, 1]: one fresh sample for each."""
        return self.lstm(torch.cat([conditions, torch.randn_like(conditions)], -1))

    def forward(self, conditions: Tensor) -> Tensor:
        """[rows, hours, inputs] -> [rows, SAMPLES]"""
        joined = torch.cat(torch.broadcast_tensors(conditions[:, None], self.noise), -1)
        return self.lstm(joined.flatten(0, 1), self.kept.repeat(len(conditions), 1, 1)).view(-1, SAMPLES)
