"""What the networks of the single-target methods have in common."""

from typing import ClassVar

from torch import nn


class Sampler(nn.Module):
    """In evaluation mode it maps [rows, WINDOW_H, inputs] to [rows, samples] of the target in the last hour.

    Its random numbers are drawn once and saved with it, so the same window always gives the same samples.
    """

    WINDOW_H: ClassVar[int]

    def __init__(self, inputs: int) -> None:
        super().__init__()
