"""Which folders can renew themselves. `up` asks before it starts anything, and so without torch."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from models.swapping import check_changeable
from scada.errors import InputError

_METHOD = "mae"


def renewable(folders: Sequence[Path]) -> list[Path]:
    """Further methods run beside a farm's main model, and stay as they are."""
    chosen = [folder for folder in folders if _method_in(folder) == _METHOD]
    if not chosen:
        raise InputError(f"Only a model of the method {_METHOD} renews itself, and none was given.")
    for folder in chosen:
        check_changeable(folder)
    return chosen


def _method_in(folder: Path) -> str:
    with suppress(OSError, msgspec.MsgspecError, LookupError, TypeError):
        return msgspec.json.decode((folder / "model.json").read_bytes())["training"]["method"]
    raise InputError(f"{folder} is not a model. `windwarden train --out {folder}` makes one.")
