"""Choosing where networks run, and in which precision."""

from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from models.heap import keep_freed_memory
from scada.errors import InputError, suggest

CPU = torch.device("cpu")


def choose_device(name: str) -> torch.device:
    """`auto`, `cpu`, `mps`, `cuda` or `cuda:N`. `auto` takes a GPU where there is one."""
    count = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available()), "cpu": 1}
    if name == "auto":
        name = next(kind for kind, devices in count.items() if devices)
    kind, _, index = name.partition(":")
    if kind not in count or not (index or "0").isdecimal():
        raise InputError(f"Unknown --device {name!r}. {suggest(name, ['auto', *count])}")
    if int(index or 0) >= count[kind]:
        raise InputError(f"--device {name}: torch finds no such device on this machine. Use --device cpu.")
    keep_freed_memory()
    # numpy's matrices are small here, and its idle threads would spin on the cores that torch needs.
    threadpool_limits(1, "blas")
    return torch.device(name)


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
