"""The farms that a worker serves, each with its model, which can be replaced while the worker runs."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import torch

from models.bundle import load_model
from monitor.fleet import Monitor
from scada.errors import InputError
from scada.farm import Farm

log = logging.getLogger("windwarden")


class ServedFarms:
    def __init__(self, folders: Sequence[Path], device: torch.device, false_alarms_per_year: float | None) -> None:
        self._device, self._rate = device, false_alarms_per_year
        self.monitors: dict[str, Monitor] = {}
        self.refused: dict[str, bool] = {}  # whether the folder holds a model other than the one in use
        self._folders: dict[str, tuple[Path, object]] = {}
        for folder in folders:
            seen, monitor = _fingerprint(folder), self._load(folder)
            name = monitor.farm.name
            if name in self.monitors:
                raise InputError(f"{folder} is a second model for farm {name!r}. Give each farm one.")
            self.monitors[name], self.refused[name], self._folders[name] = monitor, False, (folder, seen)

    @property
    def farms(self) -> dict[str, Farm]:
        return {name: monitor.farm for name, monitor in self.monitors.items()}

    def refresh(self) -> None:
        """Verify and adopt each model whose folder has changed. A batch in hand finishes with the old one."""
        for name, (folder, seen) in self._folders.items():
            if (now := _fingerprint(folder)) == seen:
                continue
            self._folders[name] = folder, now
            try:
                monitor = self._load(folder)
                if monitor.farm.name != name:
                    raise InputError(f"{folder} is now a model of farm {monitor.farm.name!r}.")
            except Exception as error:  # whatever is wrong with the new model, the old one works
                self.refused[name], kept = True, self.monitors[name].model.id
                log.error("refused the new model and kept %s: %s", kept, error, extra={"farm": name, "model": kept})
            else:
                self.monitors, self.refused[name] = self.monitors | {name: monitor}, False
                log.info("switched to model %s", monitor.model.id, extra={"farm": name, "model": monitor.model.id})

    def _load(self, folder: Path) -> Monitor:
        return Monitor(load_model(folder, self._device), self._rate)


def _fingerprint(folder: Path) -> object:
    with suppress(OSError):
        return sorted((path.name, (s := path.stat()).st_ino, s.st_mtime_ns, s.st_size) for path in folder.iterdir())
    return None
