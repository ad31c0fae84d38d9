"""The deterministic baseline of Appel (2024): the GAN's generator without its noise."""

from torch import Tensor, nn

from models.networks.sampler import Sampler

WIDTH, DROPOUT = 16, 0.2


class Lstm(Sampler):
    WINDOW_H = 4

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self.first, self.second = nn.LSTM(inputs, WIDTH, batch_first=True), nn.LSTM(WIDTH, WIDTH, batch_first=True)
        self.output = nn.Linear(WIDTH, 1)

    def forward(self, windows: Tensor, kept: Tensor | None = None) -> Tensor:
        """[rows, hours, inputs] -> [rows, 1]. `kept` [rows, hours, WIDTH] is a given dropout mask."""
        steps = self.first(windows)[0]
        steps = nn.functional.dropout(steps, DROPOUT, self.training) if kept is None else steps * kept
        return self.output(self.second(steps)[0][:, -1])
