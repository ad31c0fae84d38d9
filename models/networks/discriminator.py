"""The discriminator of the conditional GAN of Appel (2024)."""

import torch
from torch import Tensor, nn

from models.networks.lstm import DROPOUT, WIDTH, Lstm

_LEAK = 0.2


class Discriminator(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.features = nn.Sequential(
            nn.Linear(inputs, WIDTH),
            nn.LeakyReLU(_LEAK),
            nn.Dropout(DROPOUT),
            nn.Linear(WIDTH, WIDTH),
            nn.LeakyReLU(_LEAK),
        )
        self.layers = nn.LSTM(WIDTH, WIDTH, 2, batch_first=True)
        # The thesis has a single linear layer here. That can only ask whether a temperature is high, never
        # whether it is far from the usual one, and so cannot teach a spread.
        hidden = nn.Linear(Lstm.WINDOW_H * WIDTH + 1, 4 * WIDTH)
        self.verdict = nn.Sequential(hidden, nn.LeakyReLU(_LEAK), nn.Linear(4 * WIDTH, 1))
        # As one input among so many, the temperature would start with weights too small to be noticed.
        nn.init.uniform_(hidden.weight[:, -1], -1, 1)
        # The conditions also weigh the temperature and its size directly, as in a projection discriminator. The hidden
        # layer alone is slow to learn that a spread which is right under some conditions is wrong under others.
        self.projection = nn.Linear(Lstm.WINDOW_H * WIDTH, 2)

    def forward(self, conditions: Tensor, temperatures: Tensor) -> Tensor:
        """[rows, hours, inputs] and [rows, candidates] -> [rows, candidates]: the logit that each is real.

        The temperatures are standardised, so that zero is about the usual one under those conditions.
        """
        steps = self.layers(self.features(conditions))[0].flatten(1)
        joined = torch.cat([steps[:, None].expand(-1, temperatures.shape[1], -1), temperatures[..., None]], -1)
        level_weight, spread_weight = self.projection(steps).split(1, 1)
        return self.verdict(joined)[..., 0] + level_weight * temperatures + spread_weight * temperatures.abs()
