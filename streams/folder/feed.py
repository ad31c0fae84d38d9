"""When a folder's files are read, and when their records may leave.

A file is read once it has stood still for `wait` seconds, and the records leave once the whole folder has. So files
that arrive together are merged by time. Where something is plainly missing, it waits longer: for the end of a line,
the file before, or another turbine's. A folder that never stands still holds nothing back for ever.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from scada.errors import InputError
from scada.farm import load_farm
from scada.files.unlisted import UnlistedColumns
from scada.hours import Records
from scada.times import DAY, HOUR, SLOT, iso
from streams.folder.listing import Listing, Signature, printable, signature_of
from streams.folder.progress import Progress, Span
from streams.folder.snapshot import Snapshot, read_snapshot
from streams.metrics.unlisted import UnlistedTemperatures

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


@dataclass(frozen=True)
class Unreadable:
    signature: Signature
    problem: str
    tried: float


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
        self._follow_farm()
        self._notice_changes(now)
        deadline = time.monotonic() + _READING_SECONDS
        for name in sorted(name for name, file in self._unread.items() if self._is_due(file, now)):
            if time.monotonic() > deadline:
                return False
            self._take(name, now)
        return self._may_send(now)

    def has_files_due(self, now: float) -> bool:
        return any(self._is_due(file, now) for file in self._unread.values())

    def _follow_farm(self) -> None:
        if (signature := signature_of(self._farm_file)) in (None, self._farm_signature):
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
            found = {**dict.fromkeys([*self._read, *self._unread, *self.unreadable]), **listed}
        restless = [name for name, file in self._unread.items() if now - file.changed < self._wait * _PATIENCE]
        for name in {*self._listing.touched(), *restless}:
            found[name] = signature_of(self._folder / name)
        gone = [name for name, signature in found.items() if signature is None]
        self._progress.forget(name for name in gone if name in self._read)
        for name in gone:
            for known in (self._read, self._unread, self.unreadable):
                known.pop(name, None)
        for name, signature in found.items():
            if signature and signature != self._read.get(name):
                self._notice(name, signature, now)
        self._has_looked = True

    def _notice(self, name: str, signature: Signature, now: float) -> None:
        unread = self._unread.get(name)
        if unread and unread.signature == signature:
            return
        if (failed := self.unreadable.get(name)) and failed.signature == signature:
            if now - failed.tried > _RETRY_SECONDS:
                self._unread[name] = _Unread(signature, changed=0, since=now)
            return
        # A share's clock may differ from ours, so a file's own time counts only for what came before we looked.
        changed = now if self._has_looked else min(now, max(signature.modified_ns, signature.changed_ns) / 1e9)
        self._unread[name] = _Unread(signature, changed, since=unread.since if unread and not unread.is_cut else now)
        self._changed = max(self._changed, changed)

    def _is_due(self, file: _Unread, now: float) -> bool:
        if file.is_cut:
            return now - file.changed >= self._wait * _PATIENCE
        return now - file.changed >= self._wait or now - file.since >= self._wait * _MOST

    def _take(self, name: str, now: float) -> None:
        file = self._unread[name]
        to_the_end = now - file.changed >= self._wait * _PATIENCE
        problem = None
        try:
            snapshot = self._snapshot(name, to_the_end=to_the_end)
        except OSError as error:
            problem = f"{error.strerror or error}."
        except InputError as error:
            problem = str(error)
        except Exception as error:  # no file may end the feed, whatever it does to the reader
            problem = f"{type(error).__name__}: {error}"
        if signature_of(self._folder / name) != file.signature and (problem or to_the_end):
            file.changed = file.since = now  # what was read is not what had stood still
        elif problem:
            self._refuse(name, file, problem, now)
        else:
            self._accept(name, file, snapshot, now)

    def _snapshot(self, name: str, *, to_the_end: bool) -> Snapshot:
        """A counter's first reading in a file needs the last one of the file before."""
        unlisted = UnlistedColumns(self.farm)
        snapshot = read_snapshot(
            self._folder, name, self.farm, self._warn, to_the_end=to_the_end, after=[], unlisted=unlisted
        )
        for column in unlisted.found():
            self.unlisted.tell(self.farm, column)
        if any(signal.counter for signal in self.farm.signals.values()):
            firsts = {turbine: int(own.time[0]) for turbine, own in snapshot.records.items()}
            before = {file for turbine, first in firsts.items() for file in self._progress.files_before(turbine, first)}
            if usable := sorted(file for file in before if file in self._read and file != name):
                both = read_snapshot(self._folder, name, self.farm, self._warn, to_the_end=to_the_end, after=usable)
                own = {turbine: both.records[turbine].between(first, None) for turbine, first in firsts.items()}
                return Snapshot(own, both.is_cut)
        return snapshot

    def _refuse(self, name: str, file: _Unread, problem: str, now: float) -> None:
        if now - file.changed < self._wait:  # as an archive that is still being written
            file.since = now
            return
        if name not in self.unreadable or self.unreadable[name].problem != problem:
            said = printable(f"cannot read {self._folder / name}: {problem}")
            log.error("%s", said, extra={"farm": self.farm.name, "file": printable(name)})
        self.unreadable[name] = Unreadable(file.signature, problem, now)
        del self._unread[name]

    def _accept(self, name: str, file: _Unread, snapshot: Snapshot, now: float) -> None:
        records = {turbine: own.between(*self._period) for turbine, own in snapshot.records.items()}
        fresh = self._progress.take(name, None if snapshot.is_cut else file.signature, records, self.farm)
        self._tell_of_late_records(name, fresh)
        self.unreadable.pop(name, None)
        self.files_read += 1
        if snapshot.is_cut:
            file.is_cut = True
        else:
            self._read[name] = self._unread.pop(name).signature

    def _tell_of_late_records(self, name: str, fresh: Mapping[str, Records]) -> None:
        sent = self._progress.sent_until() if fresh else {}
        late = [own.between(None, sent[turbine] - HOUR) for turbine, own in fresh.items() if turbine in sent]
        if count := sum(map(len, late)):
            log.warning(
                "%s has %d new records, from %s on, that are older than those sent before. The worker rejects those "
                "of closed hours as late",
                *(printable(self._folder / name), count, iso(min(int(own.time[0]) for own in late if len(own)))),
            )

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
