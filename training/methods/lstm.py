"""The baseline of Appel (2024): the generator's network, trained as it is, on squared error."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import nn

from models.networks.lstm import Lstm
from models.networks.sampler import Sampler
from scada.arrays import Floats
from training.history import History
from training.methods.epochs import Plan, batches, keep_best_epoch
from training.methods.method import Fitted, Options, Progress
from training.methods.single_target import Design, Examples, air_temperatures, closest, fit_targets

EPOCHS, BATCH = 100, 64
RATE, RATE_DECAY = 0.0015, 0.94


def conditions(history: History, target: int) -> list[int]:
    """Generator speed, power, wind, and the ambient and nacelle temperatures, as far as the farm has them."""
    farm, role = history.farm, history.farm.with_role
    air = air_temperatures(history, target)
    nacelle = [signal for signal in air if "nac" in farm.names[signal].lower()] or air
    groups = [role("generator_speed", "rotor_speed"), role("power"), role("wind_speed"), role("ambient_temperature")]
    usable = closest(history, target, [signal for group in groups for signal in group])
    return [first for group in groups for first in [s for s in group if s in usable][:1]] + nacelle[:1]


def min_max(values: Floats) -> tuple[Floats, Floats]:
    span = np.ptp(values, axis=0)
    return values.min(0), np.where(span > 0, span, 1.0)


def adam(network: nn.Module, rate: float, decay: float) -> torch.optim.lr_scheduler.ExponentialLR:
    optimiser = torch.optim.Adam(network.parameters(), rate, (0.5, 0.999), fused=True)
    return torch.optim.lr_scheduler.ExponentialLR(optimiser, decay)


def fit_network(
    train: Examples, validation: Examples, options: Options, done: Callable[[float], None]
) -> tuple[Sampler, dict[str, Any]]:
    network = Lstm(train.inputs.shape[2]).to(options.device)
    schedule, epochs = adam(network, RATE, RATE_DECAY), options.epochs or EPOCHS

    def epoch() -> None:
        for rows in batches(len(train.inputs), BATCH):
            network.zero_grad()
            nn.functional.mse_loss(network(train.inputs[rows]), train.target[rows, -1:]).backward()
            schedule.optimizer.step()
        schedule.step()

    @torch.no_grad()
    def error(examples: Examples) -> float:
        return float(nn.functional.mse_loss(network(examples.inputs), examples.target[:, -1:]))

    best = keep_best_epoch(network, Plan(epochs, epochs, BATCH), epoch, lambda: error(train) + error(validation), done)
    return network, {"epoch": best, "train_mse": round(error(train), 6), "validation_mse": round(error(validation), 6)}


DESIGN = Design(Lstm.WINDOW_H, conditions, min_max, fit_network, by_turbine=True, quantile=0.995, hours=(6, 7))


def fit_lstm(history: History, options: Options, progress: Progress) -> Fitted:
    return fit_targets(DESIGN, history, options, progress)
