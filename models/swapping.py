"""Changing a folder all at once. A reader, or a crash, meets it as it was or as it becomes."""

import ctypes
import fcntl
import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scada.errors import InputError

_CURRENT_FOLDER, _EXCHANGE = -100, 2  # AT_FDCWD, RENAME_EXCHANGE


def check_changeable(folder: Path) -> None:
    folder = folder.resolve()
    if os.path.ismount(folder) or not os.access(folder.parent, os.W_OK):
        raise InputError(
            f"{folder} is replaced as a whole, so it must lie in a folder that can be written. In a container, mount "
            "its parent."
        )


@contextmanager
def changing(folder: Path) -> Iterator[Path]:
    """Yields a copy beside the folder, which then takes its place. A second writer waits for its turn."""
    try:
        with _changing(folder.resolve()) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"{folder} could not be changed, and is as it was: {error}.") from None


@contextmanager
def _changing(folder: Path) -> Iterator[Path]:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _turn(folder.with_name(f".{folder.name}.lock")):
        _clear_up_after_kills(folder)
        draft = folder.with_name(f".{folder.name}.draft-{uuid.uuid4().hex[:8]}")
        try:
            if folder.exists():
                shutil.copytree(folder, draft, symlinks=True)
            else:
                draft.mkdir()
            yield draft
            _flush(draft)
            _swap(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    while True:
        with lock.open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if os.fstat(file.fileno()).st_nlink:  # or else the writer before has removed it meanwhile
                try:
                    yield
                finally:
                    lock.unlink()
                return


def _clear_up_after_kills(folder: Path) -> None:
    if (aside := _aside(folder)).exists() and not folder.exists():
        aside.rename(folder)
    for left in [aside, *folder.parent.glob(glob.escape(f".{folder.name}.draft-") + "*")]:
        shutil.rmtree(left, ignore_errors=True)


def _flush(draft: Path) -> None:
    for path in draft.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.fsync(file.fileno())


def _swap(draft: Path, folder: Path) -> None:
    if not folder.exists():
        draft.rename(folder)
    elif not _exchanged(draft, folder):
        # The folder is then absent for an instant, in which a worker keeps its model.
        folder.rename(_aside(folder))
        draft.rename(folder)
        _aside(folder).rename(draft)


def _exchanged(one: Path, other: Path) -> bool:
    """Linux can do that in one step, on most file systems."""
    with suppress(AttributeError):
        return ctypes.CDLL(None).renameat2(_CURRENT_FOLDER, bytes(one), _CURRENT_FOLDER, bytes(other), _EXCHANGE) == 0
    return False


def _aside(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.aside")
