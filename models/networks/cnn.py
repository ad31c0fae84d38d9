"""The one-dimensional CNN of Hassan (2025)."""

from torch import Tensor, nn

from models.cleaning import WINDOW_RECORDS


class Cnn(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            _block(inputs, 32),
            _block(32, 64),
            nn.Flatten(),
            nn.Linear(64 * (WINDOW_RECORDS // 4), 128),
            nn.ReLU(),
            nn.Linear(128, 32),
            nn.ReLU(),
            nn.Linear(32, outputs),
        )

    def forward(self, windows: Tensor) -> Tensor:
        """[rows, records, inputs] -> logits [rows, outputs]"""
        return self.layers(windows.mT)


def _block(inputs: int, filters: int) -> nn.Module:
    convolution = nn.Conv1d(inputs, filters, 3, padding=1)
    return nn.Sequential(convolution, nn.BatchNorm1d(filters), nn.ReLU(), nn.MaxPool1d(2), nn.Dropout(0.2))
