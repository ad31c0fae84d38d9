"""When a folder's files are read, and when their records may leave.

A file is read once it has stood still for `wait` seconds, and the records leave once the whole folder has. So files
that arrive together are merged by time. Where something is plainly missing, it waits longer: for the end of a line,
the file before, or another turbine's. A folder that never stands still holds nothing back for ever.
"""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from scada.errors import InputError
from scada.farm import load_farm
from scada.files.limits import TooLarge
from scada.files.repeated_hour import in_order_of_writing
from scada.files.unlisted import UnlistedColumns
from scada.times import DAY, HOUR, SLOT
from streams.folder.listing import Listing, Signature, printable, signature_of
from streams.folder.news import Count
from streams.folder.progress import Progress, Span
from streams.folder.snapshot import Snapshot, read_snapshot
from streams.metrics.unlisted import UnlistedTemperatures
from streams.status.rows import statuses_in

# In units of `wait`: for something that is missing, and at most while changes go on, without and with such a lack.
_PATIENCE = 8
_MOST = 6
_MOST_PATIENT = 60
_RETRY_SECONDS = 600
_READING_SECONDS = 1.0  # at a time, so that a signal to stop is heard
log = logging.getLogger("windwarden")


@dataclass
class _Unread:
    signature: Signature
    changed: float
    since: float  # unread, or last read
    is_cut: bool = False  # it was read as it is, but for a last line with no end
    is_retry: bool = False  # it could not be read as it is


@dataclass(frozen=True)
class Unreadable:
    signature: Signature
    problem: str
    retry_at: float


class Feed:
    def __init__(
        self,
        folder: Path,
        farm_file: Path,
        listing: Listing,
        progress: Progress,
        *,
        period: tuple[int | None, int | None],
        wait: float,
    ) -> None:
        self.unreadable: dict[str, Unreadable] = {}
        # For other threads: each file that is unreadable or misdated, with the cause.
        self.bad_files: dict[str, str] = {}
        self.files_read = 0
        self.unlisted = UnlistedTemperatures()
        self._folder, self._farm_file, self._listing, self._progress = folder, farm_file, listing, progress
        self._period, self._wait = period, wait
        self._farm_signature = signature_of(farm_file)
        self.farm = load_farm(farm_file)
        progress.describe(self.farm)
        self._read = progress.files()
        self._unread: dict[str, _Unread] = {}
        self._has_looked = False
        self._changed = 0.0  # any file
        self._waiting_since: float | None = None
        # A file that grows is read again and again.
        self._warn = lru_cache(maxsize=10_000)(lambda text: log.warning("%s", printable(text)))

    def look(self, now: float) -> bool:
        """Read the files that are due. Returns whether the records that wait are to be sent."""
        self._progress.tidy()
        self._follow_farm()
        self._notice_changes(now)
        if may_send := self._read_due_files(now) and self._may_send(now):
            self._progress.review_misdated_files()
            may_send = self._read_due_files(now)
        self._note_bad_files()
        return may_send

    def has_files_due(self, now: float) -> bool:
        return any(self._is_due(file, now) for file in self._unread.values())

    def _read_due_files(self, now: float) -> bool:
        """Returns whether none is left."""
        deadline = time.monotonic() + _READING_SECONDS
        while due := self._due_files(now):
            for name in due:
                if time.monotonic() > deadline:
                    return False
                if self._is_due(self._unread[name], now):
                    self._take(name, now)
        return True

    def _due_files(self, now: float) -> list[str]:
        for name in self._progress.files_to_read_again():
            if name in self._read and name not in self._unread and name not in self.unreadable:
                self._unread[name] = _Unread(self._read[name], changed=0, since=now)
        due = {name: file for name, file in self._unread.items() if self._is_due(file, now)}

        def place(name: str) -> tuple[bool, bool, list[tuple[str, str]]]:
            """What was taken before comes first, since later files may correct it."""
            return due[name].is_retry, due[name].signature != self._read.get(name), in_order_of_writing(name)

        return sorted(due, key=place)

    def _note_bad_files(self) -> None:
        misdated = {name: f"{self._folder / name} {text}" for name, text in self._progress.misdated_files().items()}
        unreadable = {name: _naming(self._folder / name, own.problem) for name, own in self.unreadable.items()}
        bad = {name: " ".join(printable(text).splitlines()) for name, text in (misdated | unreadable).items()}
        for name, text in bad.items():
            if text != self.bad_files.get(name):
                log.error("%s", text, extra={"farm": self.farm.name, "file": printable(name)})
        for name in self.bad_files.keys() - bad.keys():
            log.info("%s is no longer a problem", printable(self._folder / name))
        self.bad_files = bad

    def _signature(self, path: Path) -> Signature | None:
        with self._listing.activity.asking(path):
            return signature_of(path)

    def _follow_farm(self) -> None:
        if (signature := self._signature(self._farm_file)) in (None, self._farm_signature):
            return
        self._farm_signature = signature
        try:
            farm = load_farm(self._farm_file)
            if farm.name != self.farm.name:
                raise InputError(f"It now describes farm {farm.name!r}.")
        except InputError as error:
            log.error("%s has changed, and is not used: %s", self._farm_file, error)
        else:
            log.info("%s has changed, and applies from now on", self._farm_file)
            self.farm = farm
            self._progress.describe(farm)
            self.unreadable = {name: Unreadable(f.signature, f.problem, 0) for name, f in self.unreadable.items()}

    def _notice_changes(self, now: float) -> None:
        found: dict[str, Signature | None] = {}
        if (listed := self._listing.all_if_due()) is not None:
            found = {**dict.fromkeys([*self._read, *self._unread, *self.unreadable, *self.bad_files]), **listed}
        restless = [name for name, file in self._unread.items() if now - file.changed < self._wait * _PATIENCE]
        for name in {*self._listing.touched(), *restless}:
            found[name] = self._signature(self._folder / name)
        gone = [name for name, signature in found.items() if signature is None and not self._is_away(name)]
        self._progress.forget(gone)
        for name in gone:
            for known in (self._read, self._unread, self.unreadable):
                known.pop(name, None)
        for name, signature in found.items():
            if signature and (signature != self._read.get(name) or name in self.unreadable):
                self._notice(name, signature, now)
        self._has_looked = True

    def _is_away(self, name: str) -> bool:
        """A file that was read is not gone while its share is, and need not be read again when that is back."""
        is_done = name in self._read and name not in self._unread and name not in self.unreadable
        return is_done and name.startswith(self._listing.unseen)

    def _notice(self, name: str, signature: Signature, now: float) -> None:
        unread = self._unread.get(name)
        if unread and unread.signature == signature:
            return
        if (failed := self.unreadable.get(name)) and failed.signature == signature:
            if now > failed.retry_at:
                self._unread[name] = _Unread(signature, changed=0, since=now, is_retry=True)
            return
        # A share's clock may differ from ours, so a file's own time counts only for what came before we looked.
        changed = now if self._has_looked else min(now, max(signature.modified_ns, signature.changed_ns) / 1e9)
        self._unread[name] = _Unread(signature, changed, since=unread.since if unread and not unread.is_cut else now)
        self._changed = max(self._changed, changed)

    def _is_due(self, file: _Unread, now: float) -> bool:
        if file.is_retry:  # it will most likely fail again, and must not hold up good files
            return not self._progress.waiting
        if file.is_cut:
            return now - file.changed >= self._wait * _PATIENCE
        return now - file.changed >= self._wait or now - file.since >= self._wait * _MOST

    def _take(self, name: str, now: float) -> None:
        file = self._unread[name]
        to_the_end = now - file.changed >= self._wait * _PATIENCE
        problem, retry_at = None, now + _RETRY_SECONDS
        try:
            snapshot = self._snapshot(name, to_the_end=to_the_end)
        except OSError as error:
            problem = f"{error.strerror or error}."
        except TooLarge as error:
            problem, retry_at = str(error), math.inf
        except InputError as error:
            problem = str(error)
        except Exception as error:  # no file may end the feed, whatever it does to the reader
            problem = f"{type(error).__name__}: {error}"
        if self._signature(self._folder / name) != file.signature and (problem or to_the_end):
            # What was read is not what had stood still.
            self._unread[name] = _Unread(file.signature, changed=now, since=now)
        elif problem and now - file.changed < self._wait:  # as an archive that is still being written
            file.since = now
        elif problem:
            self.unreadable[name] = Unreadable(self._unread.pop(name).signature, problem, retry_at)
        else:
            self._accept(name, file, snapshot)

    def _snapshot(self, name: str, *, to_the_end: bool) -> Snapshot:
        """A counter's first reading in a file needs the last one of the file before, and so does a carried value."""
        unlisted = UnlistedColumns(self.farm)
        choose_pass = partial(self._progress.is_second_pass, name, self.farm)
        read = partial(
            read_snapshot,
            *(self._folder, name, self.farm),
            to_the_end=to_the_end,
            choose_pass=choose_pass,
            activity=self._listing.activity,
        )
        doubts: list[str] = []
        snapshot = read(doubts.append, after=[], unlisted=unlisted)
        for column in unlisted.found():
            self.unlisted.tell(self.farm, column)
        before = {turbine: self._before(name, turbine, int(own.time[0])) for turbine, own in snapshot.records.items()}
        if usable := sorted({file for files, _ in before.values() for file in files if file in self._read} - {name}):
            both = read(self._warn, after=usable)
            own = {turbine: both.records[turbine].between(since, None) for turbine, (_, since) in before.items()}
            return Snapshot(own, both.is_cut, snapshot.status)
        for text in doubts:
            self._warn(text)
        return snapshot

    def _before(self, name: str, turbine: str, first: int) -> tuple[list[str], int]:
        """The files from which a turbine's records go on, and the time from which the records are this file's."""
        if minutes := self.farm.files.carry_forward_minutes:
            reach = 60 * minutes + SLOT
            ends = self._progress.files_ending(turbine, first - reach, first)
            last = max((end for file, end in ends.items() if file != name), default=first)
            since = min(first, last + SLOT)
            return list(self._progress.files_ending(turbine, since - reach, first)), since
        has_counter = any(signal.counter for signal in self.farm.signals.values())
        file = self._progress.file_before(turbine, first) if has_counter else None
        return [file] if file else [], first

    def _accept(self, name: str, file: _Unread, snapshot: Snapshot) -> None:
        records = {turbine: own.between(*self._period) for turbine, own in snapshot.records.items()}
        statuses = statuses_in(snapshot.status, self.farm, self._period)
        news = self._progress.take(name, None if snapshot.is_cut else file.signature, records, self.farm, statuses)
        if file.signature == self._read.get(name):
            news.too_old = Count()  # it has not changed, so it was not meant to correct them
        for level, text in news.lines():
            about = {"farm": self.farm.name, "file": printable(name)}
            log.log(level, "%s %s", printable(self._folder / name), text, extra=about)
        self.unreadable.pop(name, None)
        self.files_read += 1
        if snapshot.is_cut:
            file.is_cut, file.is_retry = True, False
        else:
            self._read[name] = self._unread.pop(name).signature

    def _may_send(self, now: float) -> bool:
        if not self._progress.waiting:
            self._waiting_since = None
            return False
        self._waiting_since = self._waiting_since or now
        sent = self._progress.sent_until()
        whole = nothing_is_missing(self._progress.spans(), sent)
        is_quiet = now - self._changed >= self._wait * (1 if whole else _PATIENCE)
        # Before the first delivery, nothing tells which turbines are still to come.
        if is_quiet or now - self._waiting_since >= self._wait * (_MOST if whole and sent else _MOST_PATIENT):
            self._waiting_since = None
            return True
        return False


def _naming(path: Path, problem: str) -> str:
    """
    >>> [_naming(Path("a.zip"), problem) for problem in ("a.zip is damaged.", "Permission denied.")]
    ['a.zip is damaged.', 'cannot read a.zip: Permission denied.']
    """
    return problem if problem.startswith(str(path)) else f"cannot read {path}: {problem}"


def nothing_is_missing(spans: Sequence[Span], sent: Mapping[str, int]) -> bool:
    """Whether each turbine's files join up, and all that reported lately reach about as far.

    >>> night = [Span("A", DAY, 2 * DAY - SLOT)]
    >>> [nothing_is_missing(night, sent) for sent in ({"A": DAY - SLOT}, {"A": 0}, {"A": DAY - SLOT, "B": DAY - SLOT})]
    [True, False, False]
    """
    reach = dict(sent)
    for span in spans:
        if span.first > reach.get(span.turbine, span.first) + SLOT:
            return False
        reach[span.turbine] = max(span.last, reach.get(span.turbine, 0))
    lately = max(sent.values(), default=0) - DAY
    expected = [time for time in reach.values() if time >= lately]
    return max(expected, default=0) - min(expected, default=0) <= HOUR
