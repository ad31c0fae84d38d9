"""Loading models for the device and precision that a command was given."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from models.bundle import Model, load_model
from models.devices import choose_device, choose_precision


def model_loader(device: str, precision: str, warn: Callable[[str], None]) -> Callable[[Path], Model]:
    chosen = choose_device(device, warn)
    return partial(load_model, device=chosen, precision=choose_precision(precision, chosen))
