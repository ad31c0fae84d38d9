"""Training the conditional GAN of Appel (2024), and choosing its epoch."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import softplus

from models.networks.discriminator import Discriminator
from models.networks.generator import Generator
from models.networks.sampler import Sampler
from training.history import History
from training.methods import lstm
from training.methods.epochs import batches
from training.methods.method import Fitted, Options, Progress
from training.methods.single_target import Examples, fit_targets

DISCRIMINATOR_STEPS, DISCRIMINATOR_RATE, DISCRIMINATOR_DECAY = 3, 0.0012, 0.9
_JUDGED_ROWS = 1024
# The median is right some epochs before the spread is, and the error that chooses the epoch cannot tell. So these
# first epochs are never chosen; of a short training, its first half.
_SETTLING_EPOCHS = 10
# It keeps the linear fit solvable if an input is constant, or a copy of another.
_RIDGE = 1e-3


@dataclass(frozen=True)
class Epoch:
    """The squared error of the samples' median, and the samples' standard deviation, both scaled."""

    train_mse: float
    validation_mse: float
    spread: float

    @property
    def error(self) -> float:
        return (self.train_mse + self.validation_mse) / 2

    @property
    def qualifies(self) -> bool:
        """Enough spread, and training and validation errors within a factor of two."""
        return self.spread >= self.error and self.train_mse / 2 <= self.validation_mse <= 2 * self.train_mse


def chosen_epoch(epochs: Sequence[Epoch]) -> int:
    """The position of the qualifying epoch with the lowest error; of the lowest overall if none qualifies."""
    return min(range(len(epochs)), key=lambda position: (not epochs[position].qualifies, epochs[position].error))


def fit_network(
    train: Examples, validation: Examples, options: Options, done: Callable[[float], None]
) -> tuple[Sampler, dict[str, Any]]:
    generator, judge = (kind(train.inputs.shape[2]).to(options.device) for kind in (Generator, Discriminator))
    assert isinstance(generator, Generator)
    forging = lstm.adam(generator, lstm.RATE, lstm.RATE_DECAY)
    judging = lstm.adam(judge, DISCRIMINATOR_RATE, DISCRIMINATOR_DECAY)
    real, total = train.target[:, -1:], options.epochs or lstm.EPOCHS
    # The discriminator sees standardised values. On the range 0 to 1 it is slow to notice the conditions, and
    # meanwhile teaches the generator to ignore them.
    conditions = (train.inputs - train.inputs.mean((0, 1))) / train.inputs.std((0, 1)).clamp(min=1e-6)
    # It sees a temperature as its distance from a linear fit. Beside the whole range, a wrong spread is hard to see.
    usual = _linear_fit(conditions, real)
    deviation = (real - usual).std().clamp(min=1e-6)

    def logits(rows: Tensor, temperatures: Tensor) -> Tensor:
        return judge(conditions[rows], (temperatures - usual[rows]) / deviation)

    epochs, weights = [], []
    for number in range(total):
        generator.train()
        for rows in batches(len(real), lstm.BATCH):
            with torch.no_grad():
                fakes = generator.draw(train.inputs[rows].repeat(DISCRIMINATOR_STEPS, 1, 1))
            for fake in fakes.chunk(DISCRIMINATOR_STEPS):
                judge.zero_grad()
                of_real, of_fake = logits(rows, torch.cat([real[rows], fake], 1)).unbind(1)
                (softplus(-of_real) + softplus(of_fake)).mean().backward()
                judging.optimizer.step()
            generator.zero_grad()
            loss = softplus(-logits(rows, generator.draw(train.inputs[rows]))).mean()
            loss.backward(inputs=list(generator.parameters()))
            forging.optimizer.step()
        forging.step()
        judging.step()
        (train_mse, train_spread), (validation_mse, validation_spread) = (
            _measure(generator.eval(), examples) for examples in (train, validation)
        )
        epochs.append(Epoch(train_mse, validation_mse, (train_spread + validation_spread) / 2))
        weights.append(copy.deepcopy(generator.state_dict()))
        done((number + 1) / total)
    first = min(_SETTLING_EPOCHS, total // 2)
    best = first + chosen_epoch(epochs[first:])
    generator.load_state_dict(weights[best])
    facts = {name: round(value, 6) for name, value in vars(epochs[best]).items()}
    return generator, {"epoch": best + 1, "epoch_qualifies": epochs[best].qualifies, **facts}


def _linear_fit(conditions: Tensor, temperatures: Tensor) -> Tensor:
    """[rows, hours, inputs] and [rows, 1] -> [rows, 1]: the temperatures as a ridge regression gives them."""
    # On the processor, since not every GPU has float64.
    inputs = conditions.flatten(1).cpu().double()
    inputs = inputs - inputs.mean(0)
    observed = temperatures.cpu().double()
    penalty = _RIDGE * len(inputs) * torch.eye(inputs.shape[1], dtype=inputs.dtype)
    weights = torch.linalg.solve(inputs.T @ inputs + penalty, inputs.T @ observed)
    return (observed.mean() + inputs @ weights).to(temperatures)


@torch.no_grad()
def _measure(generator: Generator, examples: Examples) -> tuple[float, float]:
    some = slice(None, None, -(-len(examples.inputs) // _JUDGED_ROWS))
    samples = torch.cat([generator(block) for block in examples.inputs[some].split(64)])
    return float(((samples.median(1).values - examples.target[some, -1]) ** 2).mean()), float(samples.std(1).mean())


def fit_cgan(history: History, options: Options, progress: Progress) -> Fitted:
    design = replace(lstm.DESIGN, fit=fit_network, distributional=options.indicator == "distributional")
    return fit_targets(design, history, options, progress)
