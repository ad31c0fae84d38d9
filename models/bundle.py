"""A model on disk: a folder of safetensors and JSON, with its `farm.toml`. It holds no pickle."""

import ctypes
import hashlib
import os
import shutil
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np
import safetensors.numpy
import safetensors.torch
import torch

from models.calibration import Calibration, Envelope, Neighbours, Peers, Residuals, SensorLimits, Siblings
from models.detector import Detector
from models.devices import CPU
from models.registry import LOADABLE, build_detector
from scada.errors import InputError
from scada.farm import Farm, parse_farm, read_farm_text

FORMAT_VERSION = 3
MANIFEST, FARM, WEIGHTS, CALIBRATION = ("model.json", "farm.toml", "weights.safetensors", "calibration.safetensors")
_PARTS: dict[str, Any] = {
    "envelope": Envelope,
    "residuals": Residuals,
    "sensors": SensorLimits,
    "neighbours": Neighbours,
    "peers": Peers,
    "siblings": Siblings,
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

    @cached_property
    def farm(self) -> Farm:
        return parse_farm(self.farm_text)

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


def save_model(model: Model, folder: Path) -> None:
    """Write beside `folder`, then swap: a reader or a crash meets the old model or the new one."""
    check_destination(folder)
    folder = folder.resolve()
    files = model.tensor_files()
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = Manifest(FORMAT_VERSION, model.training, _meanings(model.farm), sums)
    files |= {MANIFEST: msgspec.json.format(msgspec.json.encode(manifest)), FARM: model.farm_text.encode()}
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}")
    draft.mkdir(parents=True)
    try:
        for name, content in files.items():
            with (draft / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for other in folder.iterdir() if folder.exists() else ():
            if other.name not in files:  # the user's own files stay
                (shutil.copytree if other.is_dir() else shutil.copy2)(other, draft / other.name)
        _swap(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swap(draft: Path, folder: Path) -> None:
    if folder.exists():
        rename = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
        current_folder, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
        if rename and rename(current_folder, bytes(draft), current_folder, bytes(folder), exchange) == 0:
            return
        # Without an atomic exchange the folder is absent for an instant, and a worker keeps its model.
        former = folder.rename(draft.with_name(f"{draft.name}.former"))
        draft.rename(folder)
        former.rename(draft)
    else:
        draft.rename(folder)


def load_model(folder: Path, device: torch.device = CPU, precision: torch.dtype = torch.float32) -> Model:
    manifest = _read_manifest(folder)
    files = {name: _read(folder / name) for name in (WEIGHTS, CALIBRATION)}
    for name, content in files.items():
        if hashlib.sha256(content).hexdigest() != manifest.sha256.get(name):
            raise InputError(f"{folder / name} is damaged: its checksum is wrong. Copy or train the model again.")
    farm_text = read_farm_text(folder / FARM)
    farm = parse_farm(farm_text, str(folder / FARM))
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
    return Model(farm_text, detector, Calibration(**parts), manifest.training)


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    content = _read(path)
    try:
        version = msgspec.json.decode(content, type=dict[str, Any]).get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, newer than this release reads. Upgrade Windwarden.")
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
