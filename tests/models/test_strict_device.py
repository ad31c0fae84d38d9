"""The stand-in for a GPU refuses what a GPU refuses, and no more."""

from contextlib import nullcontext

import numpy as np
import pytest
import torch
from torch import nn

from models.devices import CPU
from tests.strict_device import DEVICE, RefusedError, strict_device

ROWS = torch.tensor([2, 0])
# Each takes a square matrix on the device, and the same on the processor.
REFUSED = {
    "sum": lambda there, here: there + here,
    "product": lambda there, here: here @ there,
    "joining": lambda there, here: torch.cat([there, here]),
    "joining a number": lambda there, here: torch.stack([there.sum(), here.sum()]),
    "one element with a dimension": lambda there, here: there * here[0, :1],
    "writing to a number": lambda there, here: here.sum().add_(there.sum()),
    "result to the processor": lambda there, here: torch.mm(there, there, out=here),
    "index_select": lambda there, here: there.index_select(0, ROWS),
    "indices on the device": lambda there, here: here[ROWS.to(there.device)],
    "putting values": lambda there, here: there.index_put_((ROWS,), here[:2]),
    "generator": lambda there, here: there.normal_(generator=torch.Generator()),
    "generator for a new tensor": lambda there, here: torch.rand(2, device=there.device, generator=torch.Generator()),
    "layer left behind": lambda there, here: nn.Linear(3, 1)(there),
    "recurrent layer left behind": lambda there, here: nn.LSTM(3, 2)(there),
}
ALLOWED = {
    "number": lambda there, here: there * here.sum(),
    "indices": lambda there, here: there[ROWS],
    "numpy's mask": lambda there, here: there[np.array([True, False, True]), 1:],
    "putting a number": lambda there, here: there.index_put_((ROWS,), here.sum()),
    "copy": lambda there, here: there.copy_(2 * here),
    "copy back": lambda there, here: here.copy_(2 * there).to(there.device),
    "reading a number": lambda there, here: there + float(there.sum()),
    "writing through a view": lambda there, here: (there.T[1].zero_(), there)[1],
    "float64": lambda there, here: there.double() @ there.double(),
}
in_either_mode = pytest.mark.parametrize("mode", [nullcontext, torch.inference_mode])


def matrices(device):
    return torch.arange(9.0).view(3, 3).to(device), torch.arange(9.0).view(3, 3)


@in_either_mode
@pytest.mark.parametrize("case", REFUSED)
def test_mixed_devices_are_refused(case, mode):
    REFUSED[case](*matrices(CPU))
    with strict_device(), mode(), pytest.raises(RuntimeError, match=r"on the processor|not at the same device"):
        REFUSED[case](*matrices(DEVICE))


@in_either_mode
@pytest.mark.parametrize("case", ALLOWED)
def test_what_cuda_allows_gives_the_processors_numbers(case, mode):
    with strict_device(), mode():
        result = ALLOWED[case](*matrices(DEVICE))
        assert result.device == DEVICE
        assert torch.equal(result.cpu(), ALLOWED[case](*matrices(CPU)))


@pytest.mark.parametrize("convert", [torch.Tensor.numpy, np.asarray])
def test_numpy_needs_a_copy_on_the_processor(convert):
    with strict_device():
        there, here = matrices(DEVICE)
        assert np.array_equal(convert(there.cpu()), here)
        with pytest.raises(TypeError, match="meta"):
            convert(there)


def test_float64_can_be_refused_as_on_apples_gpus():
    with strict_device(float64=False):
        there, here = matrices(DEVICE)
        assert torch.equal(there.cpu().double(), here.double())
        for convert in (there.double, lambda: here.double().to(DEVICE), lambda: there.to(CPU, torch.float64)):
            with pytest.raises(RefusedError, match="float64"):
                convert()


def test_a_recurrent_layer_is_differentiated_only_as_cudnn_can():
    with strict_device():
        layer, steps = nn.LSTM(3, 2).to(DEVICE), matrices(DEVICE)[0].requires_grad_()
        layer(steps)[0].sum().backward()
        with pytest.raises(RefusedError, match="second derivative"):
            torch.autograd.grad(layer(steps)[0].sum(), steps, create_graph=True)
        with pytest.raises(RefusedError, match="training mode"):
            layer.eval()(steps)[0].sum().backward()


def test_it_tells_where_networks_ran():
    with strict_device() as ran_on:
        there, here = matrices(DEVICE)
        nn.Linear(3, 1)(here)
        with torch.inference_mode():
            there @ there
    assert ran_on == {"learning": {CPU}, "scoring": {DEVICE}}
