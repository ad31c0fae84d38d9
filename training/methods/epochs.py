"""Training one torch network: seeding, batches, and keeping the best epoch."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from models.devices import CPU

# An epoch is at most this many rows, which gives a large farm a bounded time.
_EPOCH_ROWS = 16384


@dataclass(frozen=True)
class Plan:
    epochs: int
    patience: int
    batch: int


@contextmanager
def seeded(seed: int, device: torch.device = CPU) -> Iterator[None]:
    """torch's layers draw from the global generators of the processor and of their device. No other is touched."""
    with torch.random.fork_rng([device] if device.type == "cuda" else []):
        torch.manual_seed(seed)
        yield


def batches(rows: int, size: int) -> list[Tensor]:
    """One epoch's rows, shuffled. Batch normalisation cannot take a last batch of one."""
    return [batch for batch in torch.randperm(rows)[:_EPOCH_ROWS].split(size) if len(batch) > 1]


def keep_best_epoch(
    network: nn.Module,
    plan: Plan,
    epoch: Callable[[], None],
    validate: Callable[[], float],
    done: Callable[[float], None],
) -> int:
    """Leaves `network` with the weights of the epoch that `validate` rates lowest, and returns its number."""
    best, lowest, weights = 0, float("inf"), copy.deepcopy(network.state_dict())
    for number in range(1, plan.epochs + 1):
        network.train()
        epoch()
        network.eval()
        with torch.no_grad():
            loss = validate()
        if loss < lowest:
            best, lowest, weights = number, loss, copy.deepcopy(network.state_dict())
        done(number / plan.epochs)
        if number - best >= plan.patience:
            break
    network.load_state_dict(weights)
    return best
