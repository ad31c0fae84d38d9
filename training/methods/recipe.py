"""An ensemble's shape and training schedule."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct


class Schedule(Struct, frozen=True, forbid_unknown_fields=True):
    epochs: Annotated[int, Meta(ge=1)] = 40
    patience: Annotated[int, Meta(ge=1)] = 5
    batch: Annotated[int, Meta(ge=1, le=4096)] = 128
    rate: Annotated[float, Meta(gt=0, le=1)] = 6e-3
    rate_decay: Annotated[float, Meta(gt=0, le=1)] = 0.9  # an epoch
    weight_decay: Annotated[float, Meta(ge=0, le=1)] = 0.05


class Recipe(Struct, frozen=True, forbid_unknown_fields=True):
    """An autoencoder's shape and schedule. `tune` writes one, and `train --recipe` reads it."""

    version: Annotated[int, Meta(le=1)] = 1
    first_layer: Annotated[float, Meta(gt=0, le=64)] = 3.0  # its width, as a multiple of the number of signals
    bottleneck: Annotated[float, Meta(gt=0, le=64)] = 0.75
    depth: Annotated[int, Meta(ge=1, le=8)] = 1  # layers before the bottleneck; their widths decay exponentially
    schedule: Schedule = Schedule()

    def widths(self, inputs: int, size: int, outputs: int, multiple: int = 1) -> list[int]:
        """
        >>> Recipe(first_layer=7.32, bottleneck=0.7).widths(68, 34, 34)
        [68, 249, 24, 249, 34]
        """
        encoder = np.geomspace(self.first_layer * size, self.bottleneck * size, self.depth + 1)
        hidden = [int(np.ceil(round(width, 6) / multiple)) * multiple for width in encoder]
        return [inputs, *hidden, *hidden[-2::-1], outputs]
