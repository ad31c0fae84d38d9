"""The farms that a worker serves, each with its model."""

from collections.abc import Sequence
from pathlib import Path

import torch

from models.bundle import load_model
from monitor.fleet import Monitor
from scada.errors import InputError
from scada.farm import Farm


class ServedFarms:
    def __init__(self, folders: Sequence[Path], device: torch.device, false_alarms_per_year: float | None) -> None:
        self.monitors: dict[str, Monitor] = {}
        for folder in folders:
            monitor = Monitor(load_model(folder, device), false_alarms_per_year)
            if monitor.farm.name in self.monitors:
                raise InputError(f"{folder} is a second model for farm {monitor.farm.name!r}. Give each farm one.")
            self.monitors[monitor.farm.name] = monitor

    @property
    def farms(self) -> dict[str, Farm]:
        return {name: monitor.farm for name, monitor in self.monitors.items()}
