"""The published training recipe: half the entries hidden, loss on the visible ones, a random 80/20 split."""

import msgspec
import numpy as np
import torch
from torch import Tensor

from models.networks.ensemble import Ensemble
from models.paper import PaperAutoencoder, PaperEncoding
from scada.arrays import Flags, Floats
from scada.features import Features
from training.history import FOLDS, History
from training.methods.bootstrap import fit_ensemble
from training.methods.method import Fitted, Options, Progress, scaling
from training.methods.recipe import Recipe, Schedule

# The shape is the paper's 68-249-24-249-34. It names no optimiser, so these are Adam's usual settings.
PAPER_RECIPE = Recipe(
    first_layer=249 / 34,
    bottleneck=24 / 34,
    schedule=Schedule(epochs=200, patience=10, batch=256, rate=1e-3, rate_decay=1.0, weight_decay=0.0),
)
_PATTERNS = 20_000


class VisibleTask:
    def __init__(self, encoding: PaperEncoding, inputs: Floats, missing: Flags, options: Options) -> None:
        self.device = device = options.device
        self._values, self._present = encoding.values(inputs).to(device), encoding.visible(missing).to(device)
        shown = np.random.default_rng(options.seed).random((_PATTERNS, inputs.shape[1])) < 0.5
        self._shown = torch.from_numpy(shown).float().to(device)

    def draw(self, rows: Tensor, generator: torch.Generator) -> tuple[Tensor, Tensor, Tensor]:
        pattern, rows = torch.randint(_PATTERNS, rows.shape, generator=generator).to(self.device), rows.to(self.device)
        pick = torch.nn.functional.embedding
        values, visible = pick(rows, self._values), pick(rows, self._present) * pick(pattern, self._shown)
        return torch.cat([values * visible, visible], -1), values, visible

    def error(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return (outputs - targets) ** 2


def fit_paper(history: History, options: Options, progress: Progress) -> Fitted:
    recipe = options.recipe_or(PAPER_RECIPE)
    features = Features(history.farm, history.envelope.running_above, remembers=False)
    inputs, missing = history.features(features)[history.usable], history.missing[history.usable]
    encoding, size = PaperEncoding(features, *scaling(inputs)), inputs.shape[1]
    generator = torch.Generator().manual_seed(options.seed)
    start = Ensemble.random(options.members, recipe.widths(2 * size, size, size), False, generator)
    # Fold 0, a fifth of the hours, validates every member.
    fold = (np.random.default_rng(options.seed).integers(FOLDS, size=len(history.hours)) > 0).astype(np.int64)
    task, validated_on = VisibleTask(encoding, inputs, missing, options), np.zeros(options.members, dtype=np.int64)
    ensemble = fit_ensemble(task, start, fold[history.usable], validated_on, recipe.schedule, generator, progress)
    detector = PaperAutoencoder(encoding, ensemble, options.device)
    return Fitted(detector, fold, {0: detector}, {"members": options.members, **msgspec.to_builtins(recipe)})
