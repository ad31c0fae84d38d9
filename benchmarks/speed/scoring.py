"""The ensemble against the machine's matrix-product rate, and against a loop over ordinary modules."""

from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks import edp
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds
from models.autoencoder import CONTEXT_MEMBERS, MaskedAutoencoder, blind_passes
from models.bundle import Model, load_model
from models.detector import observe_alone
from models.devices import CPU, has_bfloat16
from models.networks.ensemble import Ensemble
from scada.arrays import Flags, Floats
from scada.batch import Batch
from scada.hours import resample

_SQUARE = 2048


class Member(nn.Module):
    def __init__(self, ensemble: Ensemble, member: int) -> None:
        super().__init__()
        first, code, third, last = (
            _linear(weight[member], bias[member, 0])
            for weight, bias in zip(ensemble.weights, ensemble.biases, strict=True)
        )
        self.layers = nn.Sequential(first, nn.ReLU(), code, third, nn.ReLU(), last)
        self.shortcut = _linear(ensemble.shortcut[member], None)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.layers(inputs) + self.shortcut(inputs)


def _linear(weight: Tensor, bias: Tensor | None) -> nn.Linear:
    layer = nn.Linear(*weight.shape, bias=bias is not None)
    layer.load_state_dict({"weight": weight.T} | ({} if bias is None else {"bias": bias}))
    return layer


def passes(detector: MaskedAutoencoder) -> tuple[Flags, Flags]:
    """What the blind passes hide, and what the context passes do; both [passes, signals]."""
    farm = detector.encoding.features.farm
    return blind_passes(farm), np.eye(len(farm.signals), dtype=bool)[~farm.monitored & ~farm.angles]


@torch.inference_mode()
def loop(members: list[Member], detector: MaskedAutoencoder, inputs: Floats, hidden: Flags) -> Floats:
    """[rows, monitored signals]. In the loop's favour, a member takes all its context passes in one call."""
    [blind], context = passes(detector)
    encoded = detector.encoding.encode(inputs, hidden | blind)
    outputs = torch.stack([member(encoded) for member in members])[..., blind]
    ranked = np.sort(outputs.permute(1, 2, 0).contiguous().numpy())
    each = (hidden[None] | context[:, None]).reshape(-1, hidden.shape[1])
    encoded = detector.encoding.encode(np.tile(inputs, (len(context), 1)), each)
    torch.stack([member(encoded) for member in members[:CONTEXT_MEMBERS]]).mean(0)
    signals = np.flatnonzero(blind)
    return ranked.mean(-1) * detector.encoding.scale[signals] + detector.encoding.centre[signals]


def needed_operations(detector: MaskedAutoencoder) -> int:
    """For one hour: products and sums from the inputs that a pass leaves visible to the outputs that it hides.

    The context passes' first layer counts once, with each pass's hidden inputs taken out of it again.
    """
    ensemble, (blind, context), width = detector.ensemble, passes(detector), detector.encoding.width
    wide, inner = ensemble.weights[0].shape[2], sum(weight[0].numel() for weight in ensemble.weights[1:-1])
    visible, rest = ((~detector.encoding.hiding(hiding)[0]).sum(1).numpy() for hiding in (blind, context))
    member = (visible * wide + inner + (wide + visible) * blind.sum(1)).sum()
    checker = width * wide + ((width - rest) * wide + inner + wide + rest).sum()
    return 2 * int(len(ensemble) * member + CONTEXT_MEMBERS * checker)


def hours_of_2017(bench: Bench, model: Model) -> tuple[Floats, Flags]:
    """The inputs and hidden signals of one turbine's producing hours."""
    turbine, records = next(iter(bench.records.items()))
    hours = resample(records.between(edp.SPLIT, None), bench.farm)
    producing = (hours.values > model.calibration.envelope.running_above).all(1)
    inputs = observe_alone(model.detector, Batch.of([hours]), model.trained_as(turbine))
    return inputs[producing], np.isnan(hours.values)[producing]


def measure(bench: Bench) -> Iterator[Figure]:
    model = load_model(bench.model(200))
    detector, (inputs, hidden) = model.detector, hours_of_2017(bench, model)
    square, block = torch.randn(_SQUARE, _SQUARE), (inputs[:512], hidden[:512])
    product, ours = median_seconds(partial(torch.mm, square, square), partial(detector.expect, *block))
    limit, rate = 2 * _SQUARE**3 / product / 1e9, 512 * needed_operations(detector) / ours / 1e9
    measured = f"{rate / limit:.0%} of {limit:.0f} GFLOP/s; {1000 * ours:.1f} ms"
    yield Figure("Scoring 512 hours, 200 members", measured, "60 %", rate / limit >= 0.6)

    with patch("models.autoencoder.summarise", lambda outputs: 0.0):
        product, bare = median_seconds(partial(torch.mm, square, square), partial(detector.expect, *block))
    share = 512 * needed_operations(detector) / bare / (2 * _SQUARE**3 / product)
    yield Figure("The same without mean and percentiles", f"{share:.0%}; {1000 * bare:.1f} ms")

    members = [Member(detector.ensemble, member) for member in range(len(detector.ensemble))]
    exact = detector.expect(inputs, hidden).value[:, bench.farm.monitored]
    np.testing.assert_allclose(loop(members, detector, *block), exact[:512], atol=0.05)
    for what, rows, target in (("one turbine's hour", 1, 6), ("a 34-turbine farm's hour", 34, 3)):
        some = inputs[:rows], hidden[:rows]
        slow, fast = median_seconds(partial(loop, members, detector, *some), partial(detector.expect, *some))
        measured = f"{slow / fast:.1f} times the loop; {1000 * fast:.2f} ms"
        yield Figure(f"Scoring {what}", measured, f"{target} times", slow / fast >= target)

    rough = load_model(bench.model(200), precision=torch.bfloat16).detector
    moved = np.abs(rough.expect(inputs, hidden).value[:, bench.farm.monitored] - exact)
    yield Figure("bfloat16: change of a residual", f"mean {moved.mean():.4f} K, at most {moved.max():.3f} K")
    if has_bfloat16(CPU):
        slow, fast = median_seconds(partial(detector.expect, *block), partial(rough.expect, *block))
        yield Figure("bfloat16: scoring 512 hours", f"{slow / fast:.1f} times float32")
