"""Choosing where networks run."""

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
    return torch.device(name)
