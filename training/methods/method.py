"""What a training method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import torch
from msgspec import Meta, Struct
from msgspec.structs import replace

from models.detector import Detector
from models.devices import CPU
from scada.arrays import Floats, Ints, mean_present
from training.history import History
from training.methods.bootstrap import Progress as Progress
from training.methods.bootstrap import Schedule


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


@dataclass(frozen=True)
class Options:
    method: str = "mae"
    seed: int = 0
    device: torch.device = CPU
    members: int = 200
    recipe: Recipe | None = None  # None for the method's own
    epochs: int | None = None  # the most; None for the method's own
    targets: tuple[str, ...] = ()
    indicator: Literal["distributional", "point"] = "distributional"
    physics: bool = True

    def recipe_or(self, default: Recipe) -> Recipe:
        recipe = self.recipe or default
        return replace(recipe, schedule=replace(recipe.schedule, epochs=self.epochs or recipe.schedule.epochs))


@dataclass(frozen=True)
class Fitted:
    detector: Detector
    # A fold for each of the history's rows, and for each fold a detector that was not trained on it.
    fold: Ints
    held_out: dict[int, Detector]
    settings: dict[str, Any]
    checks: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    fit: Callable[[History, Options, Progress], Fitted]
    takes: tuple[str, ...]  # which of members, recipe, targets, indicator and physics mean something to it
    # A published method keeps its own anomaly rule, with no calibration, baseline or screening.
    published: bool = True
    steady_after_h: int = 0  # hours of production before an hour is scored


def scaling(features: Floats) -> tuple[Floats, Floats]:
    """[rows, features] -> each feature's centre and scale."""
    centre = np.nan_to_num(mean_present(features, 0))
    scale = np.sqrt(mean_present((features - centre) ** 2, 0))
    return centre, np.where(scale > 1e-9, scale, 1.0)
