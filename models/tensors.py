"""Flat names for the parts of a detector, as safetensors stores them."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor


def under(prefix: str, parts: Mapping[str, Any]) -> dict[str, Tensor]:
    """Arrays, numbers and tensors, each named `prefix.name`."""
    return {f"{prefix}.{name}": torch.as_tensor(part).clone() for name, part in parts.items()}


def tensors_under(prefix: str, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {name.removeprefix(f"{prefix}."): part for name, part in tensors.items() if name.startswith(f"{prefix}.")}


def arrays_under(prefix: str, tensors: Mapping[str, Tensor]) -> dict[str, Any]:
    return {name: part.numpy() for name, part in tensors_under(prefix, tensors).items()}
