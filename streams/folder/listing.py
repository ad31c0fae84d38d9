"""Which files of a folder may have changed.

The system's events name them, so a new file costs the same among a few files and among many. A network share sends no
events, so the whole folder is also listed, as often as takes a hundredth of the time.
"""

import logging
import os
import stat
import time
from collections import deque
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from watchdog import events
from watchdog.observers import Observer

from scada.files.sources import is_passed_over, is_table

_LISTING_SHARE = 0.01
_LEAST_SECONDS = 1.0
# By then it is no upload under a temporary name.
_STRANGER_SECONDS = 60
_EVENTS = [events.FileCreatedEvent, events.FileModifiedEvent, events.FileMovedEvent, events.FileDeletedEvent]
log = logging.getLogger("windwarden")


class Signature(NamedTuple):
    size: int
    modified_ns: int
    changed_ns: int  # a copy may keep its original's `modified_ns`, but not this


def signature_of(path: Path | str) -> Signature | None:
    """None if there is no such file."""
    try:
        facts = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return Signature(facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns) if stat.S_ISREG(facts.st_mode) else None


def printable(text: object) -> str:
    """A file's name need not be UTF-8, but a log and a metric must."""
    return str(text).encode(errors="backslashreplace").decode()


class Listing(events.FileSystemEventHandler, AbstractContextManager["Listing"]):
    """Names are paths from the folder."""

    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None  # why some or all of the folder could not be listed
        self._folder = folder.resolve()
        self._touched = deque[str]()
        self._next_listing = 0.0
        self._strange_endings: set[str] = set()
        self._observer = Observer()
        self._observer.schedule(self, str(self._folder), recursive=True, event_filter=_EVENTS)
        try:
            self._observer.start()
        except OSError as error:
            log.warning("%s gives no events (%s), so new files are found only by listing it", folder, error.strerror)

    def __exit__(self, *_: object) -> None:
        self._observer.stop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        self._touched.extend(os.fsdecode(path) for path in (event.src_path, event.dest_path) if path)

    def touched(self) -> set[str]:
        """Since the last call."""
        paths = {self._touched.popleft() for _ in range(len(self._touched))}
        return set(filter(is_table, (os.path.relpath(path, self._folder) for path in paths)))

    def all_if_due(self) -> dict[str, Signature] | None:
        began = time.monotonic()
        if began < self._next_listing:
            return None
        errors: list[OSError] = []
        found = {}
        for parent, folders, files in os.walk(self._folder, onerror=errors.append):
            folders[:] = [name for name in folders if not name.startswith(".")]
            inside = os.path.relpath(parent, self._folder)
            for file in files:
                name = file if inside == "." else f"{inside}/{file}"
                if signature := signature_of(f"{parent}/{file}"):
                    if is_table(name):
                        found[name] = signature
                    elif is_passed_over(name) and time.time() - signature.changed_ns / 1e9 > _STRANGER_SECONDS:
                        self._tell_of_stranger(name)
        self.problem = f"{errors[0].filename} cannot be listed: {errors[0].strerror}" if errors else None
        self._next_listing = began + max(_LEAST_SECONDS, (time.monotonic() - began) / _LISTING_SHARE)
        return found

    def _tell_of_stranger(self, name: str) -> None:
        if (ending := Path(name).suffix) not in self._strange_endings:
            self._strange_endings.add(ending)
            log.warning("passing over %r and all files that end like it: that is no table's ending", name)
