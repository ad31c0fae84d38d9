"""Which weeks each receiver has got. It is kept in a file, so that a restart neither repeats nor skips one."""

import logging
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import msgspec
from msgspec import Struct

from console.week.period import monday_of
from scada.formats import Versioned, refuse_newer
from streams.local_files import write_whole

_VERSION = 1
log = logging.getLogger("windwarden")


class _Told(Struct):
    since: float  # when it became a receiver. It gets no mail that was due before
    weeks: dict[str, date] = {}  # by farm: the Monday of the week in which its last mail was due


class _Remembered(Struct):
    version: int = _VERSION
    receivers: dict[str, _Told] = {}  # by identity


class Memory:
    def __init__(self, path: Path, identities: Sequence[str], now: float) -> None:
        self._path = path
        known = self._read().receivers
        self._state = _Remembered(receivers={name: known.get(name) or _Told(now) for name in identities})
        self._write()

    def owes(self, identity: str, farm: str, due: datetime) -> bool:
        """A week has one mail, also if its day is moved after that has gone."""
        told = self._state.receivers[identity]
        return due.timestamp() > told.since and monday_of(due.date()) > told.weeks.get(farm, date.min)

    def note_sent(self, identity: str, farm: str, due: datetime) -> None:
        self._state.receivers[identity].weeks[farm] = monday_of(due.date())
        self._write()

    def _read(self) -> _Remembered:
        try:
            text = self._path.read_bytes()
            refuse_newer(self._path, found=msgspec.json.decode(text, type=Versioned).version, newest=_VERSION)
            return msgspec.json.decode(text, type=_Remembered)
        except FileNotFoundError:
            return _Remembered()
        except (msgspec.MsgspecError, UnicodeError) as error:
            log.warning("%s is damaged, so the weekly mail begins anew: %s", self._path, error)
            return _Remembered()

    def _write(self) -> None:
        try:
            write_whole(self._path, msgspec.json.encode(self._state))
        except OSError as error:
            log.warning("cannot write %s: %s. A restart may repeat a weekly mail", self._path, error.strerror)
