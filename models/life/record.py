"""`life.json`: which models a folder holds beside the current one, and a history of who did what."""

from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from models.life.experience import Experience
from scada.errors import InputError
from scada.formats import Versioned, refuse_newer

FORMAT_VERSION = 1
LIFE, CANDIDATE, FORMER = "life.json", "candidate", "former"

Action = Literal["trained", "put on trial", "promoted", "dropped", "rolled back", "not renewed"]


class Act(Struct, frozen=True):
    """Who does something, when by the clock, and why."""

    by: str
    at: int
    reasons: list[str] = []


class Entry(Struct, frozen=True):
    action: Action
    model: Experience  # the one that was trained, put on trial, promoted, dropped, gone back to or not renewed
    replaced: str | None  # the id of the model that was current until then
    act: Act


class Kept(Struct, frozen=True):
    """A model that waits in the folder."""

    model: Experience
    # Whether it had the same farm.toml as the current one. Later edits of that then hold for both.
    shares_farm: bool


class Life(Struct):
    version: int = FORMAT_VERSION
    candidate: Kept | None = None
    former: list[Kept] = []  # the latest first
    history: list[Entry] = []


class Overview(Struct):
    """A folder as a whole, for those who cannot read it themselves."""

    folder: str
    simulated: bool
    current: Experience
    life: Life
    problem: str | None = None  # why its candidate is not being tried
    no_production: str | None = None  # why its current model cannot account for production
    version: Literal[1] = 1


def read_life(folder: Path) -> Life:
    """A folder whose model has never been replaced has no such file."""
    path = folder / LIFE
    try:
        content = path.read_bytes()
        refuse_newer(path, found=msgspec.json.decode(content, type=Versioned).version, newest=FORMAT_VERSION)
        return msgspec.json.decode(content, type=Life)
    except FileNotFoundError:
        return Life()
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or delete it to begin a new history.") from None


def write_life(life: Life, folder: Path) -> None:
    (folder / LIFE).write_bytes(msgspec.json.format(msgspec.json.encode(life)) + b"\n")
