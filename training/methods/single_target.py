"""What the single-target methods share: their targets, windows and split, and the indicator's threshold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.stats import pearsonr
from torch import Tensor

from models.networks.sampler import Sampler
from models.precise import PreciseRunner
from models.single_target import BROKEN_BY_H, Indicator, SingleTarget, Target, summarise_samples
from scada.arrays import Floats, Ints, positions
from scada.batch import Batch
from scada.errors import InputError
from scada.events import plain_component
from scada.farm import Farm
from training.history import MIN_SIGNAL_H, History
from training.methods.distributions import wasserstein_check
from training.methods.epochs import seeded
from training.methods.method import TEST, TRAIN, VALIDATION, Fitted, Options, Progress

# Twenty blocks of the period, 70/15/15, so that each part meets several seasons.
_BLOCKS = np.array([{2: VALIDATION, 5: TEST}.get(block % 7, TRAIN) for block in range(20)])
_CALIBRATION_ROWS = 16384


@dataclass(frozen=True)
class Examples:
    """Scaled windows of healthy hours."""

    inputs: Tensor  # [rows, hours, inputs]
    target: Tensor  # [rows, hours]; NaN where it is missing, which is never in the last hour


@dataclass(frozen=True)
class Design:
    """How one paper differs from another."""

    window_h: int
    inputs: Callable[[History, int], list[int]]
    # From [rows, signals] of healthy readings to each one's centre and scale.
    scaling: Callable[[Floats], tuple[Floats, Floats]]
    # Takes the training and the validation examples. Returns the network, and facts about its training.
    fit: Callable[[Examples, Examples, Options, Callable[[float], None]], tuple[Sampler, dict[str, Any]]]
    by_turbine: bool  # whether scaling and indicator are each turbine's own
    quantile: float  # of the healthy indicator, for the threshold
    hours: tuple[int, int]  # above it, of how many
    distributional: bool = False


def targets_in(farm: Farm, names: tuple[str, ...]) -> list[int]:
    """Unless `names` says otherwise: the generator's bearings, as in Appel (2024), or else the first component."""
    for name in names:
        if not farm.monitored[farm.position(name)]:
            raise InputError(f"--target {name} has no component, so it could raise no alarm. Give it one in farm.toml.")
    bearings = [own for name, own in farm.components.items() if plain_component(name) == "generator_bearing"]
    return sorted({farm.position(name) for name in names}) or next(iter(bearings or farm.components.values()), [])


def air_temperatures(history: History, target: int) -> list[int]:
    """Temperatures with neither component nor role, those that follow the target most closely first."""
    farm = history.farm
    roleless = np.array([signal.role is None for signal in farm.signals.values()])
    return closest(history, target, positions(farm.temperatures & ~farm.monitored & roleless))


def closest(history: History, target: int, signals: list[int]) -> list[int]:
    """The usable ones among `signals`, by their correlation with the target."""
    values = history.hours.values[history.usable]
    strength = {}
    for signal in signals:
        pairs = values[:, [signal, target]][~np.isnan(values[:, [signal, target]]).any(1)]
        if signal != target and len(pairs) >= MIN_SIGNAL_H and pairs.std(0).all():
            strength[signal] = abs(pearsonr(*pairs.T).statistic)
    return sorted(strength, key=lambda signal: -strength[signal])


def fit_targets(design: Design, history: History, options: Options, progress: Progress) -> Fitted:
    farm, time = history.farm, history.hours.time
    edges = np.quantile(time[history.usable], np.arange(1, len(_BLOCKS)) / len(_BLOCKS))
    fold, signals = _BLOCKS[np.searchsorted(edges, time)], targets_in(farm, options.targets)
    prepared = [_prepare(design, history, signal, fold) for signal in signals]
    parts, checks = [], {}
    for number, (target, windows, rows) in enumerate(prepared):
        turbine, part = history.turbine[rows], fold[rows]
        scaled = torch.from_numpy(target.scaled(windows, turbine)).float().to(options.device)
        train, validation = (Examples(scaled[part == p, :, :-1], scaled[part == p, :, -1]) for p in (TRAIN, VALIDATION))

        def done(share: float, number: int = number) -> None:
            progress((number + share) / len(signals), np.nan)

        with seeded(options.seed + target.signal, options.device):
            network, facts = design.fit(train, validation, options, done)
        some = slice(None, None, -(-len(rows) // _CALIBRATION_ROWS))
        windows, turbine, part = windows[some], turbine[some], part[some]
        inputs, observed = target.scaled(windows[..., :-1], turbine), windows[:, -1, -1]
        samples = target.unscaled(PreciseRunner(network, options.device)(inputs), turbine)
        known, unseen = part != TEST, part == TEST
        indicator = _indicator(design, samples[known], observed[known], turbine[known], len(history.turbines))
        parts.append((target, network.cpu(), indicator))
        checks[farm.names[target.signal]] = {"inputs": [farm.names[s] for s in target.signals[:-1]], **facts} | {
            "test_rmse": round(float(np.sqrt(np.mean((np.median(samples, 1) - observed)[unseen] ** 2))), 3),
            **wasserstein_check(inputs[unseen, -1], observed[unseen], samples[unseen]),
        }
    detector = SingleTarget(farm, parts, options.device)
    settings = {"targets": list(checks), "indicator": "distributional" if design.distributional else "point"}
    return Fitted(detector, fold, {VALIDATION: detector, TEST: detector}, settings, checks)


def _prepare(design: Design, history: History, signal: int, fold: Ints) -> tuple[Target, Floats, Ints]:
    """The target, its whole healthy windows [rows, hours, inputs + 1], and the history's row at the end of each."""
    farm, inputs = history.farm, design.inputs(history, signal)
    if not inputs:
        raise InputError(f"The farm has none of the signals that this method models {farm.names[signal]} from.")
    signals, parts = np.array([*inputs, signal]), []
    for _, rows in history.by_turbine():
        hours, memory = history.hours[rows], np.full((1, design.window_h, len(signals)), np.nan)
        parts.append(Batch.of([hours]).recent(hours.values[:, signals], memory, BROKEN_BY_H))
    windows = np.concatenate(parts)
    whole = history.usable & ~np.isnan(windows[..., :-1]).any((1, 2)) & ~np.isnan(windows[:, -1, -1])
    if np.bincount(fold[whole], minlength=3).min() < MIN_SIGNAL_H / 10:
        names = ", ".join(farm.names[s] for s in signals)
        raise InputError(f"Too few healthy hours have all of {names}. Give more records, or another --target.")
    trained = whole & (fold == TRAIN)
    own = [trained & (history.turbine == turbine) for turbine in range(len(history.turbines) + 1)]
    scalings = [design.scaling(windows[rows if _is_own(design, rows.sum()) else trained, -1]) for rows in own]
    centre, scale = np.array(scalings).transpose(1, 0, 2)
    return Target(signals, centre, scale), windows[whole], np.flatnonzero(whole)


def _is_own(design: Design, hours: int) -> bool:
    return design.by_turbine and hours >= MIN_SIGNAL_H


def _indicator(design: Design, samples: Floats, observed: Floats, turbine: Ints, turbines: int) -> Indicator:
    median, _, _, spread = summarise_samples(samples)
    raw = (observed - median) / (spread if design.distributional else 1)
    mean, deviation = np.zeros(turbines + 1), np.ones(turbines + 1)
    for position in range(turbines + 1 if design.by_turbine else 0):
        own = raw[turbine == position] if _is_own(design, int((turbine == position).sum())) else raw
        mean[position], deviation[position] = own.mean(), own.std() or 1
    threshold = np.quantile((raw - mean[turbine]) / deviation[turbine], design.quantile)
    noise = np.quantile(observed - median, [0.025, 0.975]) * (samples.shape[1] == 1)
    return Indicator(
        np.array(design.distributional), mean, deviation, np.array(threshold), np.array(design.hours), noise
    )
