"""A model on disk: a folder of safetensors and JSON, with its `farm.toml`. It holds no pickle."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np
import safetensors.numpy
import safetensors.torch
import torch

from models.calibration import Calibration, Envelope, Neighbours, Peers, PowerCurves, Residuals, SensorLimits, Siblings
from models.detector import Detector
from models.devices import CPU
from models.life.experience import Experience
from models.registry import LOADABLE, build_detector
from models.swapping import changing
from scada.errors import InputError
from scada.farm import Farm, parse_farm, read_farm_text
from scada.formats import refuse_newer
from scada.times import DAY, YEAR

FORMAT_VERSION = 3
FILES = ("model.json", "farm.toml", "weights.safetensors", "calibration.safetensors")
MANIFEST, FARM, WEIGHTS, CALIBRATION = FILES
_PARTS: dict[str, Any] = {
    "envelope": Envelope,
    "residuals": Residuals,
    "sensors": SensorLimits,
    "neighbours": Neighbours,
    "peers": Peers,
    "siblings": Siblings,
    "curves": PowerCurves,
    "dial": dict,
    "cells": dict,
}


Verdict = Literal["not_learned", "unlogged_repair", "logged_repair", "as_before", "accepted"]


class Change(msgspec.Struct):
    """A lasting change that training found in one signal, and what it made of that."""

    turbine: str
    component: str
    signal: str
    time: int
    size: float
    unit: str
    against: str  # the view in which it showed best: `past`, `neighbours` or `siblings`
    verdict: Verdict


class Training(msgspec.Struct):
    """How a model was trained."""

    method: str
    turbines: list[str]
    since: int
    until: int
    healthy_hours: int
    seed: int
    settings: dict[str, Any]
    held_out_error: dict[str, float]
    warnings: list[str]
    checks: dict[str, dict[str, Any]] = {}  # the paper's own measures, by target or by part of the split
    changes: list[Change] = []
    days_met: int | None = None  # of the calendar, with healthy hours. Releases before 0.3.0 did not count them
    held_out_years: float = 0.0  # turbine-years on which the dial was calibrated
    spared_alarms: bool = False  # time in alarm was left out, and the parts in alarm kept their normal


class Manifest(msgspec.Struct):
    format_version: int
    training: Training
    signals: list[tuple[str, str | None, str | None]]  # name, component, role
    sha256: dict[str, str]


@dataclass(frozen=True)
class Model:
    farm_text: str
    detector: Detector
    calibration: Calibration
    training: Training
    added: tuple[str, ...] = ()  # signals that farm.toml has gained since training

    @cached_property
    def described(self) -> Farm:
        """All of its farm.toml. The signals that were `added` are read and stored, for the next model to learn."""
        return parse_farm(self.farm_text)

    @cached_property
    def farm(self) -> Farm:
        """As far as the model knows it."""
        return self.described.without(self.added)

    @cached_property
    def experience(self) -> Experience:
        training = self.training
        return Experience(
            id=self.id,
            since=training.since,
            until=training.until,
            days_met=training.days_met or min(-(-(training.until - training.since) // DAY), YEAR // DAY),
            healthy_hours=training.healthy_hours,
            turbines=training.turbines,
            signals=list(compress(self.farm.names, self.calibration.envelope.known)),
            spared_alarms=training.spared_alarms,
        )

    @cached_property
    def id(self) -> str:
        """Names the method and what it learned; the same data and seed give the same id."""
        learned = hashlib.sha256(b"".join(self.tensor_files().values()))
        return f"{self.training.method}-{learned.hexdigest()[:12]}"

    def trained_as(self, turbine: str) -> int:
        known = self.training.turbines
        return known.index(turbine) if turbine in known else len(known)

    def tensor_files(self) -> dict[str, bytes]:
        weights = {name: tensor.cpu().contiguous() for name, tensor in self.detector.tensors().items()}
        arrays = {
            f"{part}.{name}": np.ascontiguousarray(array)
            for part, group in vars(self.calibration).items()
            if group is not None
            for name, array in (group if isinstance(group, dict) else vars(group)).items()
            if array is not None
        }
        return {WEIGHTS: safetensors.torch.save(weights), CALIBRATION: safetensors.numpy.save(arrays)}


def check_destination(folder: Path) -> None:
    if folder.exists() and not (folder / MANIFEST).exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not a model. Choose a new or empty folder for --out.")


def write_model(model: Model, folder: Path) -> None:
    """Into a folder that nobody reads meanwhile. `models.life.folder` changes one that is in use."""
    files = model.tensor_files()
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = Manifest(FORMAT_VERSION, model.training, _meanings(model.farm), sums)
    files |= {MANIFEST: msgspec.json.format(msgspec.json.encode(manifest)), FARM: model.farm_text.encode()}
    for name, content in files.items():
        (folder / name).unlink(missing_ok=True)  # it may be a link to a file of the user's
        (folder / name).write_bytes(content)


def save_model(model: Model, folder: Path) -> None:
    """All at once, and with no history. The user's own files in the folder stay."""
    check_destination(folder)
    with changing(folder) as draft:
        write_model(model, draft)


def fits(described: Farm, model: Model) -> bool:
    """Whether a farm.toml lists the model's signals as it was trained on them."""
    return _meanings(described.without(described.signals.keys() - model.farm.signals.keys())) == _meanings(model.farm)


def load_model(folder: Path, device: torch.device = CPU, precision: torch.dtype = torch.float32) -> Model:
    manifest = _read_manifest(folder)
    files = {name: _read(folder / name) for name in (WEIGHTS, CALIBRATION)}
    for name, content in files.items():
        if hashlib.sha256(content).hexdigest() != manifest.sha256.get(name):
            raise InputError(f"{folder / name} is damaged: its checksum is wrong. Copy or train the model again.")
    farm_text = read_farm_text(folder / FARM)
    described = parse_farm(farm_text, str(folder / FARM))
    trained = {name for name, _, _ in manifest.signals}
    added = tuple(name for name in described.signals if name not in trained)
    farm = described.without(added)
    if _meanings(farm) != manifest.signals:
        raise InputError(f"{folder / FARM} lists other signals than the model was trained on. Train again.")
    detector = build_detector(manifest.training.method, farm, safetensors.torch.load(files[WEIGHTS]), device, precision)
    arrays = safetensors.numpy.load(files[CALIBRATION])
    parts = {}
    for part, kind in _PARTS.items():
        own = {name.removeprefix(f"{part}."): array for name, array in arrays.items() if name.startswith(f"{part}.")}
        if own:
            parts[part] = kind(**own)
    if len(parts["residuals"].wander) != len(manifest.training.turbines) + 1:
        raise InputError(f"{folder / MANIFEST} lists other turbines than the model was trained on.")
    return Model(farm_text, detector, Calibration(**parts), manifest.training, added)


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    content = _read(path)
    try:
        version = msgspec.json.decode(content, type=dict[str, Any]).get("format_version")
        if isinstance(version, int):
            refuse_newer(path, found=version, newest=FORMAT_VERSION)
        manifest = msgspec.json.decode(content, type=Manifest)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged: {error}. Copy or train the model again.") from None
    if manifest.training.method not in LOADABLE:
        raise InputError(f"{path}: this release has no method {manifest.training.method!r}. Upgrade Windwarden.")
    return manifest


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. A model is the folder that `train --out` wrote.") from None


def _meanings(farm: Farm) -> list[tuple[str, str | None, str | None]]:
    return [(name, signal.component, signal.role) for name, signal in farm.signals.items()]
