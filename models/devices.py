"""Choosing where networks run."""

import ctypes
import sys

import torch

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
    _keep_freed_memory()
    return torch.device(name)


def _keep_freed_memory() -> None:
    """glibc hands a freed tensor's pages back at once, and faulting them in again costs more than the arithmetic."""
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        tune(mmap_threshold, 32 << 20)
        tune(trim_threshold, 128 << 20)
