"""The recurrent network of Hassan (2025)."""

from torch import Tensor, nn

_WIDTH = 64


class Rnn(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.layers = nn.LSTM(inputs, _WIDTH, 2, batch_first=True)
        self.output = nn.Sequential(
            nn.BatchNorm1d(_WIDTH), nn.Dropout(0.3), nn.Linear(_WIDTH, 16), nn.ReLU(), nn.Linear(16, outputs)
        )

    def forward(self, windows: Tensor) -> Tensor:
        """[rows, records, inputs] -> logits [rows, outputs]"""
        return self.output(self.layers(windows)[0][:, -1])
