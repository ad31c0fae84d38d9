"""Fits an ensemble, each member on its own bootstrap sample, with early stopping member by member."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from models.networks.ensemble import Ensemble
from scada.arrays import Ints
from training.methods.method import Progress
from training.methods.recipe import Schedule

# On a processor, as many members as keep a step's activations in the cache are trained together.
CPU_TILE = 20
# An epoch is one pass, within bounds that give small farms enough steps and large ones a bounded time.
_EPOCH_ROWS = (4096, 16384)
_VALIDATION_ROWS = 1024
_MIN_GAIN = 0.002


class Task(Protocol):
    """What the members learn. It lives on the device that they train on."""

    device: torch.device

    def draw(self, rows: Tensor, generator: torch.Generator) -> tuple[Tensor, Tensor, Tensor]:
        """`rows` [members, batch] -> inputs, targets and the targets' weights, each [members, batch, ...]."""

    def error(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """Entry by entry."""


def fit_ensemble(
    task: Task,
    start: Ensemble,
    fold: Ints,
    validated_on: Ints,
    schedule: Schedule,
    generator: torch.Generator,
    progress: Progress,
) -> Ensemble:
    """A member never trains on the rows whose `fold` [rows] is the one that it is `validated_on` [members].

    All random numbers come from `generator`, on the processor, so a seed means the same on any device.
    """
    folds = int(fold.max()) + 1
    inside, outside = ([np.flatnonzero((fold == f) == held) for f in range(folds)] for held in (False, True))
    size = max(len(rows) for rows in inside)
    tile = CPU_TILE if task.device.type == "cpu" else len(start)
    fitted = []
    for first in range(0, len(start), tile):
        own = validated_on[first : first + tile]
        sample, validation = (
            _resample(inside, own, size, generator),
            _resample(outside, own, _VALIDATION_ROWS, generator),
        )

        def report(done: float, loss: float, first: int = first, count: int = len(own)) -> None:
            progress((first + done * count) / len(start), loss)

        fitted.append(_fit(task, start[first : first + tile], sample, validation, schedule, generator, report))
    return Ensemble.joined(fitted)


def _resample(pools: Sequence[Ints], own: Ints, size: int, generator: torch.Generator) -> Tensor:
    """[members, size]: rows drawn with replacement, for each member from the pool that `own` names."""
    lengths = np.array([len(pool) for pool in pools])
    picks = torch.rand(len(own), size, generator=generator, dtype=torch.float64).numpy() * lengths[own, None]
    return torch.from_numpy(np.concatenate(pools)[(lengths.cumsum() - lengths)[own, None] + picks.astype(np.int64)])


def member_losses(task: Task, ensemble: Ensemble, batch: tuple[Tensor, Tensor, Tensor]) -> Tensor:
    """[members]. Their sum gives each member the gradient that it would have had alone."""
    inputs, targets, weights = batch
    return (task.error(ensemble(inputs), targets) * weights).mean((1, 2))


def _fit(
    task: Task,
    start: Ensemble,
    sample: Tensor,
    validation: Tensor,
    schedule: Schedule,
    generator: torch.Generator,
    progress: Progress,
) -> Ensemble:
    ensemble = start.map(lambda tensor: tensor.to(task.device, copy=True).requires_grad_())
    best = ensemble.map(lambda tensor: tensor.detach().clone())
    optimiser = torch.optim.AdamW(ensemble.tensors().values(), weight_decay=schedule.weight_decay, fused=True)
    held_out = task.draw(validation, generator)
    lowest, stale = torch.full((len(start),), torch.inf), torch.zeros(len(start))
    steps = int(np.clip(sample.shape[1], *_EPOCH_ROWS)) // schedule.batch
    for epoch in range(schedule.epochs):
        for step in range(steps):
            warm_up = min(1.0, epoch + (step + 1) / steps)
            optimiser.param_groups[0]["lr"] = schedule.rate * warm_up * schedule.rate_decay**epoch
            picks = torch.randint(sample.shape[1], (len(start), schedule.batch), generator=generator)
            optimiser.zero_grad()
            member_losses(task, ensemble, task.draw(sample.gather(1, picks), generator)).sum().backward()
            optimiser.step()
        with torch.no_grad():
            loss = member_losses(task, ensemble, held_out).cpu()
            better = (loss < lowest * (1 - _MIN_GAIN)) & (stale < schedule.patience)
            lowest, stale = torch.where(better, loss, lowest), (stale + 1) * ~better
            chosen = better.to(task.device)[:, None, None]
            for kept, current in zip(best.tensors().values(), ensemble.tensors().values(), strict=True):
                kept.copy_(torch.where(chosen, current, kept))
        finished = bool((stale >= schedule.patience).all())
        progress(1.0 if finished else (epoch + 1) / schedule.epochs, float(lowest.mean()))
        if finished:
            break
    return best.map(Tensor.cpu)
