"""Choosing where networks run, and in which precision."""

import warnings
from collections.abc import Callable
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from models.heap import keep_freed_memory
from scada.errors import InputError, suggest

CPU = torch.device("cpu")
_GPUS = ("cuda", "mps")


def choose_device(name: str, warn: Callable[[str], None] = warnings.warn) -> torch.device:
    """`auto`, `cpu`, `mps`, `cuda` or `cuda:N`. `auto` takes a GPU that works, or tells `warn` why not."""
    device = _first_that_works(warn) if name == "auto" else _named(name)
    if device.type == "cpu":
        _leave_cuda_alone()
    if device.type == "cuda":
        # The environment can turn TF32 on. Its ten bits would round the products that scoring needs exact.
        torch.backends.cuda.matmul.allow_tf32 = False
    keep_freed_memory()
    # numpy's matrices are small here, and its idle threads would spin on the cores that torch needs.
    threadpool_limits(1, "blas")
    return device


def _first_that_works(warn: Callable[[str], None]) -> torch.device:
    for device in (torch.device(kind) for kind in _GPUS if _count(kind)):
        if not (problem := _problem(device)):
            return device
        warn(f"Using the processor, since the {device} device does not work: {problem}")
    return CPU


def _named(name: str) -> torch.device:
    kind, _, index = name.partition(":")
    if kind not in (*_GPUS, "cpu") or not (index or "0").isdecimal():
        raise InputError(f"Unknown --device {name!r}. {suggest(name, ['auto', *_GPUS, 'cpu'])}")
    if int(index or 0) >= _count(kind):
        raise InputError(f"--device {name}: torch finds no such device on this machine. Use --device cpu.")
    device = torch.device(f"{kind}:{int(index)}" if index else kind)
    if kind != "cpu" and (problem := _problem(device)):
        raise InputError(f"--device {name} does not work: {problem} Use --device cpu.")
    return device


def _leave_cuda_alone() -> None:
    """torch's optimisers start CUDA wherever it seems available, and autograd repeats an old driver's complaint."""
    torch.cuda.is_available = lambda: False
    warnings.filterwarnings("ignore", "CUDA initialization")


def _count(kind: str) -> int:
    """Asks only after this kind, so that `cpu` leaves a broken driver alone."""
    if kind == "cuda":
        return torch.cuda.device_count()
    return int(torch.backends.mps.is_available()) if kind == "mps" else 1


def _problem(device: torch.device) -> str | None:
    """torch also counts a card whose driver is too old, for which it has no kernels, or whose memory is full."""
    try:
        with warnings.catch_warnings(action="ignore"):
            square = torch.ones(2, 2, device=device)
            (square @ square).sum().item()
    except Exception as error:  # its class depends on torch's release, and on where the start fails
        first_line = (str(error).strip() or type(error).__name__).splitlines()[0]
        return f"{first_line.rstrip('. ')}."
    return None


def choose_precision(name: str, device: torch.device) -> torch.dtype:
    precisions = {"float32": torch.float32, "bfloat16": torch.bfloat16}
    if name not in precisions:
        raise InputError(f"Unknown --precision {name!r}. {suggest(name, precisions)}")
    if name == "bfloat16" and not has_bfloat16(device):
        raise InputError(f"--precision bfloat16: this {device.type} device would only emulate it, slowly. Use float32.")
    return precisions[name]


def has_bfloat16(device: torch.device) -> bool:
    """Whether its hardware multiplies matrices in bfloat16."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device) >= (8, 0)
    described = Path("/proc/cpuinfo")
    features = described.read_text().split() if device == CPU and described.exists() else []
    return not {"avx512_bf16", "amx_bf16", "bf16"}.isdisjoint(features)


def has_float64(device: torch.device) -> bool:
    """Apple's GPUs have none."""
    return device.type != "mps"
