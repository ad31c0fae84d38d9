"""The farms that a worker serves, each with its models, which can be replaced while the worker runs."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from models.bundle import Model
from models.life.record import CANDIDATE, Life, Overview, read_life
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
        loaded: dict[str, dict[Path, Model]] = {}
        models: dict[str, list[Model]] = {}
        for folder in folders:
            model = load(folder)
            loaded.setdefault(model.farm.name, {})[folder] = model
            models.setdefault(model.farm.name, []).append(model)
        self._folders = {name: list(own) for name, own in loaded.items()}
        self.monitors = {name: Monitor.of(own, self._rate) for name, own in models.items()}
        for monitor in self.monitors.values():
            monitor.prepare()
            _tell_if_no_production(monitor)
        self.refused = dict.fromkeys(models, False)  # whether a folder holds a model other than the one in use
        # Of the folder whose model raises the alerts. Only that one can have a candidate on trial.
        self.overviews: dict[str, Overview] = {}
        self.candidates: dict[str, Monitor] = {}
        for name, own in loaded.items():
            self._follow_life(name, own)

    @property
    def farms(self) -> dict[str, Farm]:
        """As farm.toml describes them, so with any signals that only the next model will learn."""
        return {name: monitor.model.described for name, monitor in self.monitors.items()}

    def refresh(self) -> None:
        """Verify and adopt each model whose folder has changed. A batch in hand finishes with the old one."""
        for name, folders in self._folders.items():
            now = {folder: _fingerprint(folder) for folder in folders}
            if all(self._seen[folder] == now[folder] for folder in folders):
                continue
            self._seen |= now
            try:
                loaded = {folder: self._load(folder) for folder in folders}
                monitor = Monitor.of(list(loaded.values()), self._rate)
                if monitor.farm.name != name:
                    raise InputError(f"{folders[0]} is now a model of farm {monitor.farm.name!r}.")
            except Exception as error:  # whatever is wrong with the new model, the old one works
                self.refused[name] = True
                kept = self.monitors[name].model.id
                log.error("refused the new model and kept %s: %s", kept, error, extra={"farm": name, "model": kept})
                continue
            if _identity(monitor) != _identity(self.monitors[name]):
                ids = ", ".join(model.id for model in monitor.models)
                log.info("switched to model %s", ids, extra={"farm": name, "model": monitor.model.id})
                self._stop_trying(name)
            if monitor.no_production != self.monitors[name].no_production:
                _tell_if_no_production(monitor)
            self.monitors = self.monitors | {name: monitor}
            self.refused[name] = False
            self._follow_life(name, loaded)

    def end_trial(self, candidate: Monitor, error: Exception) -> None:
        """Of a candidate that has failed on real hours."""
        name = candidate.farm.name
        if self.candidates.get(name) is candidate:
            self._stop_trying(name)
            self._cannot_try(name, f"It failed while it scored: {type(error).__name__}: {error}")

    def _follow_life(self, name: str, loaded: dict[Path, Model]) -> None:
        current = self.monitors[name]
        folder = next(folder for folder, model in loaded.items() if model is current.model)
        overview = Overview(str(folder.resolve()), current.farm.simulated, current.model.experience, Life())
        overview.no_production = current.no_production
        former = self.candidates.get(name)
        try:
            overview.life = read_life(folder)
            candidate = self._candidate(folder, current) if overview.life.candidate else None
        except Exception as error:  # the current model does not depend on either
            self.overviews = self.overviews | {name: overview}
            self._stop_trying(name)
            self._cannot_try(name, str(error))
            return
        self.overviews = self.overviews | {name: overview}
        if candidate is None:
            self._stop_trying(name)
            return
        self.candidates = self.candidates | {name: candidate}
        if former is None or former.model.id != candidate.model.id:
            log.info("trying %s beside %s", candidate.model.id, current.model.id, extra={"farm": name})

    def _candidate(self, folder: Path, current: Monitor) -> Monitor:
        model = self._load(folder / CANDIDATE)
        if model.farm.name != current.farm.name:
            raise InputError(f"{folder / CANDIDATE} is a model of farm {model.farm.name!r}.")
        return Monitor(model, current.false_alarms_per_year)

    def _stop_trying(self, name: str) -> None:
        self.candidates = {farm: candidate for farm, candidate in self.candidates.items() if farm != name}

    def _cannot_try(self, name: str, problem: str) -> None:
        self.overviews[name].problem = problem
        log.error("no candidate is being tried: %s", problem, extra={"farm": name})


def _tell_if_no_production(monitor: Monitor) -> None:
    if monitor.no_production:
        log.warning("%s", monitor.no_production, extra={"farm": monitor.farm.name, "model": monitor.model.id})


def _identity(monitor: Monitor) -> list[tuple[str, str]]:
    return [(model.id, model.farm_text) for model in monitor.models]


def _fingerprint(folder: Path) -> object:
    with suppress(OSError):
        return sorted((path.name, (s := path.stat()).st_ino, s.st_mtime_ns, s.st_size) for path in folder.iterdir())
    return None
