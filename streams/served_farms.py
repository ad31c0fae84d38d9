"""The farms that a worker serves, each with its models, which can be replaced while the worker runs."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from models.bundle import Model
from monitor.engine.monitor import Monitor
from scada.errors import InputError
from scada.farm import Farm

log = logging.getLogger("windwarden")


class ServedFarms:
    def __init__(
        self, folders: Sequence[Path], load: Callable[[Path], Model], false_alarms_per_year: float | None
    ) -> None:
        self._load = load
        self._rate = false_alarms_per_year
        self._seen = {folder: _fingerprint(folder) for folder in folders}
        self._folders: dict[str, list[Path]] = {}
        models: dict[str, list[Model]] = {}
        for folder in folders:
            model = load(folder)
            models.setdefault(model.farm.name, []).append(model)
            self._folders.setdefault(model.farm.name, []).append(folder)
        self.monitors = {name: Monitor.of(own, self._rate) for name, own in models.items()}
        for monitor in self.monitors.values():
            monitor.prepare()
        self.refused = dict.fromkeys(models, False)  # whether a folder holds a model other than the one in use

    @property
    def farms(self) -> dict[str, Farm]:
        return {name: monitor.farm for name, monitor in self.monitors.items()}

    def refresh(self) -> None:
        """Verify and adopt each model whose folder has changed. A batch in hand finishes with the old one."""
        for name, folders in self._folders.items():
            now = {folder: _fingerprint(folder) for folder in folders}
            if all(self._seen[folder] == now[folder] for folder in folders):
                continue
            self._seen |= now
            try:
                monitor = Monitor.of(list(map(self._load, folders)), self._rate)
                if monitor.farm.name != name:
                    raise InputError(f"{folders[0]} is now a model of farm {monitor.farm.name!r}.")
            except Exception as error:  # whatever is wrong with the new model, the old one works
                self.refused[name] = True
                kept = self.monitors[name].model.id
                log.error("refused the new model and kept %s: %s", kept, error, extra={"farm": name, "model": kept})
            else:
                self.monitors = self.monitors | {name: monitor}
                self.refused[name] = False
                ids = ", ".join(model.id for model in monitor.models)
                log.info("switched to model %s", ids, extra={"farm": name, "model": monitor.model.id})


def _fingerprint(folder: Path) -> object:
    with suppress(OSError):
        return sorted((path.name, (s := path.stat()).st_ino, s.st_mtime_ns, s.st_size) for path in folder.iterdir())
    return None
