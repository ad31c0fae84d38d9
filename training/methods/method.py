"""What a training method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import torch
from msgspec.structs import replace

from models.detector import Detector
from models.devices import CPU
from scada.arrays import Floats, Ints, mean_present
from training.history import History
from training.methods.recipe import Recipe

# Called after each epoch with the share of the work that is done, and the lowest validation loss so far.
Progress = Callable[[float, float], None]
# The parts of a published method's split.
TRAIN, VALIDATION, TEST, UNUSED = range(4)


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
