"""What the masked autoencoders learn: to reconstruct hidden signals from the visible ones."""

import msgspec
import numpy as np
import torch
from torch import Tensor

from models.autoencoder import MaskedAutoencoder
from models.encoding import Encoding
from models.networks.ensemble import Ensemble
from scada.arrays import Flags, Floats
from scada.features import Features
from training.history import FOLDS, History
from training.methods.bootstrap import fit_ensemble
from training.methods.method import Fitted, Options, Progress, scaling
from training.methods.recipe import Recipe

# Hiding patterns are drawn once and picked from: fresh random numbers would cost as much as the networks.
_PATTERNS = 20_000
_SINGLE_SHARE = 0.08
_ALL_MONITORED_SHARE = 0.5
_ANONYMOUS_SHARE = 0.2
# Visible temperatures are shown with offsets of about this many kelvin. The networks learn to lean on
# load and on several thermometers at once, so that one that ages or warms moves little else.
_OFFSET_K = 3.0
_WIND_OFFSET_DEVIATIONS = 0.3
# Layers are sized as for at least this many signals: a farm with a handful still has load, memory and weather.
_MIN_SIZE = 24


class BlindTask:
    """Hide whole components and single signals at random, and learn the hidden entries only."""

    def __init__(self, history: History, encoding: Encoding, inputs: Floats, seed: int, device: torch.device) -> None:
        self.device, farm, random = device, history.farm, np.random.default_rng(seed)
        missing = history.missing[history.usable]
        self._inputs = encoding.encode(inputs, missing).to(device)
        self._free = (~encoding.hiding(missing)[0]).float().to(device)
        self._present = torch.from_numpy(~missing & ~farm.angles).float().to(device)

        hidden = self._hidden(history, random)
        fixed, values = encoding.hiding(hidden)
        anonymous = torch.from_numpy(random.random(_PATTERNS) < _ANONYMOUS_SHARE)
        fixed[:, encoding.width - encoding.turbines :] = anonymous[:, None]
        offsets = torch.zeros(_PATTERNS, encoding.width)
        offsets[:, : len(encoding.scale)] = torch.from_numpy(self._offsets(encoding, random))
        self._keep, self._values, self._offset = ((~fixed).float().to(device), values.to(device), offsets.to(device))
        self._asked = torch.from_numpy(hidden).float().to(device)

    def draw(self, rows: Tensor, generator: torch.Generator) -> tuple[Tensor, Tensor, Tensor]:
        pattern = torch.randint(_PATTERNS, (rows.numel(),), generator=generator).to(self.device)
        picked = rows.reshape(-1).to(self.device)
        clean = self._inputs.index_select(0, picked)
        shown = torch.addcmul(clean, self._offset.index_select(0, pattern), self._free.index_select(0, picked))
        inputs = self._values.index_select(0, pattern).addcmul_(shown, self._keep.index_select(0, pattern))
        weights = self._present.index_select(0, picked).mul_(self._asked.index_select(0, pattern))
        targets = clean[:, : weights.shape[1]]
        return (inputs.unflatten(0, rows.shape), targets.unflatten(0, rows.shape), weights.unflatten(0, rows.shape))

    def error(self, outputs: Tensor, targets: Tensor) -> Tensor:
        # Nearly the absolute error, which a fault that the logbook missed cannot pull far.
        return torch.nn.functional.smooth_l1_loss(outputs, targets, reduction="none", beta=0.1)

    @staticmethod
    def _hidden(history: History, random: np.random.Generator) -> Flags:
        farm = history.farm
        components = random.random((_PATTERNS, len(farm.components))) < random.random((_PATTERNS, 1)) * 0.6
        components |= random.random((_PATTERNS, 1)) < _ALL_MONITORED_SHARE
        return (components @ farm.membership) | (random.random((_PATTERNS, len(farm.signals))) < _SINGLE_SHARE)

    @staticmethod
    def _offsets(encoding: Encoding, random: np.random.Generator) -> Floats:
        """[patterns, features], standardised. A component's sensors share half of their variance."""
        farm, sources = encoding.features.farm, encoding.features.sources
        size = np.array([(signal.per_kelvin or 0) * _OFFSET_K for signal in farm.signals.values()])
        size[farm.with_role("ambient_temperature")] /= 2
        wind = farm.with_role("wind_speed")
        size[wind] = _WIND_OFFSET_DEVIATIONS * encoding.scale[wind]
        own = random.standard_normal((_PATTERNS, len(size)))
        shared = random.standard_normal((_PATTERNS, len(farm.components))) @ farm.membership
        offsets = size * np.where(farm.monitored, (own + shared) / np.sqrt(2), own)
        return offsets @ (sources & (sources.sum(1) == 1)[:, None]).T / encoding.scale


def encode_history(history: History) -> tuple[Encoding, Floats]:
    """The scaling of the usable hours, and their inputs [usable rows, features + 1]."""
    features = Features(history.farm, history.envelope.running_above)
    built = history.features(features)[history.usable]
    encoding = Encoding(features, *scaling(built), len(history.turbines))
    return encoding, np.column_stack([built, history.turbine[history.usable]])


def fit_autoencoder(history: History, options: Options, progress: Progress) -> Fitted:
    recipe, signals = options.recipe_or(Recipe()), len(history.farm.signals)
    members, device = options.members, options.device
    encoding, inputs = encode_history(history)
    widths = recipe.widths(encoding.width, max(signals, _MIN_SIZE), signals, multiple=8)
    start = Ensemble.random(members, widths, True, torch.Generator().manual_seed(options.seed))
    # A member that never meets a turbine must treat it as an unknown one, not at random.
    start.weights[0][:, encoding.width - encoding.turbines :] = 0
    task, fold = BlindTask(history, encoding, inputs, options.seed, device), history.folds()
    # Apart from the weights' generator, so that recipes of any shape are validated on the same rows.
    draws = torch.Generator().manual_seed(options.seed + 1)
    ensemble = fit_ensemble(
        task, start, fold[history.usable], np.arange(members) % FOLDS, recipe.schedule, draws, progress
    )
    held_out = {f: MaskedAutoencoder(encoding, ensemble[f::FOLDS], device) for f in range(min(FOLDS, members))}
    settings = {"members": members, **msgspec.to_builtins(recipe)}
    return Fitted(MaskedAutoencoder(encoding, ensemble, device), fold, dict(held_out), settings)
