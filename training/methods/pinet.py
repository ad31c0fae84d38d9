"""Training the physics-informed Informer of Xu, Li, Wang and Bashir."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from models.networks.pinet import STEP_H, PiNet
from models.networks.sampler import Sampler
from training.history import History
from training.methods.diffusion import diffusion_residual
from training.methods.epochs import Plan, batches, keep_best_epoch
from training.methods.method import Fitted, Options, Progress, scaling
from training.methods.single_target import Design, Examples, air_temperatures, closest, fit_targets

# The paper allows 300 epochs, on a GPU, and names no learning rate.
PLAN = Plan(epochs=30, patience=8, batch=20)
RATE, RATE_DECAY = 3e-4, 0.9
NEIGHBOURS = 4


def neighbours(history: History, target: int) -> list[int]:
    """As in the paper: one other sensor of the same component, the ambient temperature, and the air inside."""
    farm = history.farm
    siblings = closest(history, target, next(own for own in farm.components.values() if target in own))
    ambient = closest(history, target, farm.with_role("ambient_temperature"))
    return [*siblings[:1], *ambient[:1], *air_temperatures(history, target)][:NEIGHBOURS]


def losses(network: PiNet, inputs: Tensor, target: Tensor, *, physics: bool) -> tuple[Tensor, Tensor]:
    """The squared error at each of the field's steps, and the squared norm of its diffusion residual."""
    field, target = network.field(inputs), target[:, STEP_H - 1 :: STEP_H]
    present = ~target.isnan()
    data = ((network.decode(field)[..., 0] - target.nan_to_num()) ** 2 * present).sum() / present.sum()
    if not physics:
        return data, torch.zeros_like(data)
    residual = diffusion_residual(field, network.decode, network.diffusivity(field), STEP_H)
    return data, residual.square().sum(-1).mean()


def fit_network(
    train: Examples, validation: Examples, options: Options, done: Callable[[float], None]
) -> tuple[Sampler, dict[str, Any]]:
    network = PiNet(train.inputs.shape[2]).to(options.device)
    optimiser = torch.optim.Adam(network.parameters(), RATE, fused=True)

    def epoch() -> None:
        for rows in batches(len(train.inputs), PLAN.batch):
            optimiser.zero_grad()
            torch.add(*losses(network, train.inputs[rows], train.target[rows], physics=options.physics)).backward()
            optimiser.step()
        optimiser.param_groups[0]["lr"] *= RATE_DECAY

    @torch.no_grad()
    def error() -> float:
        decoded = torch.cat([network.decode(network.field(block))[:, -1, 0] for block in validation.inputs.split(128)])
        return float(((decoded - validation.target[:, -1]) ** 2).mean())

    best = keep_best_epoch(network, replace(PLAN, epochs=options.epochs or PLAN.epochs), epoch, error, done)
    return network, {"epoch": best, "physics": options.physics, "validation_mse": round(error(), 6)}


# The threshold is the top of the healthy residuals, and one hour above it is an alarm.
DESIGN = Design(PiNet.WINDOW_H, neighbours, scaling, fit_network, by_turbine=False, quantile=1.0, hours=(1, 1))


def fit_pinet(history: History, options: Options, progress: Progress) -> Fitted:
    return fit_targets(DESIGN, history, options, progress)
