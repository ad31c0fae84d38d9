"""The methods that model one signal from a window of a few others: `cgan`, `lstm` and `pinet`.

Each target has a network of its own. They have no way to do without an input, so they abstain while one is masked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from models.detector import Expectation, Rule
from models.networks.sampler import Sampler
from models.precise import PreciseRunner
from models.tensors import arrays_under, tensors_under, under
from scada.arrays import Flags, Floats, Ints
from scada.batch import Batch
from scada.farm import Farm

# A shorter gap is passed over, as Appel (2024) does.
BROKEN_BY_H = 4
_MIN_SPREAD = 1e-3


@dataclass(frozen=True)
class Target:
    """Which signals a network reads and models, and their scaling. The last row is for an unknown turbine."""

    signals: Ints  # the inputs, then the target
    centre: Floats  # [turbines + 1, signals]
    scale: Floats

    @property
    def signal(self) -> int:
        return int(self.signals[-1])

    def scaled(self, windows: Floats, turbine: Ints) -> Floats:
        """[rows, hours, inputs], or with the target last."""
        columns = slice(windows.shape[2])
        return (windows - self.centre[turbine, None, columns]) / self.scale[turbine, None, columns]

    def unscaled(self, samples: Floats, turbine: Ints) -> Floats:
        """[rows, samples]"""
        return samples * self.scale[turbine, -1:] + self.centre[turbine, -1:]


@dataclass(frozen=True)
class Indicator:
    """The residual, standardised for each turbine; if `distributional`, first divided by the samples' spread."""

    distributional: Flags  # []
    mean: Floats  # [turbines + 1], on healthy hours
    deviation: Floats
    threshold: Floats  # []
    hours: Ints  # [2], the rule's `needed` and `of`
    noise: Floats  # [2], the healthy residuals' 95 % interval, for a network with a single sample


def summarise_samples(samples: Floats) -> Floats:
    """[rows, samples] -> [4, rows]: the median, the 2.5th and 97.5th percentile, the median absolute deviation."""
    median, low, high = np.quantile(samples, [0.5, 0.025, 0.975], axis=1)
    return np.array([median, low, high, np.maximum(np.median(np.abs(samples - median[:, None]), 1), _MIN_SPREAD)])


class SingleTarget:
    def __init__(self, farm: Farm, parts: Sequence[tuple[Target, Sampler, Indicator]], device: torch.device) -> None:
        self.parts, self._runners = parts, [PreciseRunner(network, device) for _, network, _ in parts]
        self._window_h = parts[0][1].WINDOW_H
        self.reads = np.isin(range(len(farm.signals)), np.concatenate([target.signals[:-1] for target, *_ in parts]))
        thresholds = np.full((2, len(farm.signals)), np.inf)
        for target, _, indicator in parts:
            thresholds[0, target.signal] = indicator.threshold
        self.rule = Rule(thresholds, *parts[0][2].hours.tolist())

    @classmethod
    def from_tensors(cls, kind: type[Sampler], farm: Farm, tensors: dict[str, Tensor], device: torch.device) -> Self:
        parts = []
        for number in range(sum(name.endswith(".target.signals") for name in tensors)):
            target = Target(**arrays_under(f"{number}.target", tensors))
            network = kind(len(target.signals) - 1)
            network.load_state_dict(tensors_under(f"{number}.network", tensors))
            parts.append((target, network, Indicator(**arrays_under(f"{number}.indicator", tensors))))
        return cls(farm, parts, device)

    def tensors(self) -> dict[str, Tensor]:
        named: dict[str, Tensor] = {}
        for number, (target, network, indicator) in enumerate(self.parts):
            named |= under(f"{number}.target", vars(target)) | under(f"{number}.indicator", vars(indicator))
            named |= under(f"{number}.network", network.state_dict())
        return named

    def blank_memory(self) -> Floats:
        return np.full((self._window_h, int(self.reads.sum())), np.nan)

    def observe(self, batch: Batch, trained_as: Ints, memory: Floats) -> Floats:
        windows = batch.recent(batch.hours.values[:, self.reads], memory, BROKEN_BY_H)
        return np.column_stack([windows.reshape(len(windows), -1), trained_as[batch.turbine]])

    def expect(self, inputs: Floats, hidden: Flags) -> Expectation:
        expectation, column = Expectation.blank(hidden.shape), self.reads.cumsum() - 1
        windows = inputs[:, :-1].reshape(len(inputs), self._window_h, -1)
        for (target, _, indicator), run in zip(self.parts, self._runners, strict=True):
            own = windows[..., column[target.signals[:-1]]]
            rows = np.flatnonzero(~hidden[:, target.signals[:-1]].any(1) & ~np.isnan(own).any((1, 2)))
            if not len(rows):
                continue
            turbine, cells = inputs[rows, -1].astype(np.int64), (rows, target.signal)
            median, low, high, spread = summarise_samples(
                target.unscaled(run(target.scaled(own[rows], turbine)), turbine)
            )
            expectation.value[cells] = median
            expectation.low[cells], expectation.high[cells] = low + indicator.noise[0], high + indicator.noise[1]
            expectation.offset[cells] = -indicator.mean[turbine] / indicator.deviation[turbine]
            expectation.slope[cells] = 1 / indicator.deviation[turbine] / (spread if indicator.distributional else 1)
        return expectation
