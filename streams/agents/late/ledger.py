"""What it takes to score a farm's last two weeks again, and whether that is due.

Every few days the farm gets a *base*: each turbine's state as of that midnight, and the place in `wind.hourly` from
which the later hours lie. A revision starts from the last base before the earliest hour that has changed.
"""

import logging
from collections.abc import Iterable
from typing import Literal

import msgspec
from msgspec import Struct

from monitor.base.reference import LAG_DAYS
from scada.formats import Versioned, refuse_newer
from scada.lateness import LONGEST_FILE, is_leap, late_from
from scada.times import DAY, HOUR
from streams.agents.late.seen_stops import SeenStops, digests
from streams.agents.late.told import LATE_RECORDS, Told
from streams.agents.late.told_production import ToldProduction
from streams.messages.envelopes import Incoming
from streams.status.logs import Logs

# More bases take more of Redis, and fewer make each revision longer.
_BASE_DAYS = 4
# A backlog comes in several batches. A revision waits for a pause in them, but not for ever.
_QUIET_SECONDS = 2
_LONGEST_WAIT_SECONDS = 60
_RETRY_SECONDS = 300
log = logging.getLogger("windwarden")


class Base(Struct):
    day: int  # counted from 1970; 0 stands for the time before a new farm's first hour
    starts: dict[int, int] = {}  # by partition, the offset from which its hours lie
    messages_before: int = 0


class Track(Struct, array_like=True):
    """One turbine."""

    newest: int = 0  # hour
    missed_from: int | None = None  # while it is set aside
    told: Told = msgspec.field(default_factory=Told)
    stops: SeenStops = msgspec.field(default_factory=SeenStops)
    withdrawn: list[str] = []  # the ids of the withdrawn entries that have been met


class Due(Struct):
    """The next revision."""

    first_asked: float  # by the worker's clock, as is the next
    at: float
    changed: dict[str, int] = {}  # by turbine, the earliest hour that has changed
    lagging: int | None = None  # the earliest hour that was scored after its day had been closed
    voids: dict[str, int] = {}  # by turbine, the time from which its hours were misdated
    withdrawn: dict[str, list[str]] = {}  # by turbine, the entries in words
    is_for_records: bool = True  # whether late records or a late log have asked for it too

    @property
    def earliest(self) -> int:
        return min([*self.changed.values(), *([self.lagging] if self.lagging else [])])

    def now_that(self, turbine: str = "") -> str:
        """Why it puts something right about this turbine, or with none about the farm.

        >>> due = Due(0, 0, withdrawn={"T1": ["a mask of oil"]}, is_for_records=False)
        >>> due.now_that("T1"), due.now_that("T2")
        ('now that a mask of oil has been withdrawn', 'now that an entry in the logbook of T1 has been withdrawn')
        """
        causes = [LATE_RECORDS] if self.is_for_records else []
        if own := self.withdrawn.get(turbine):
            causes.append(f"{' and '.join(own)} {'has' if len(own) == 1 else 'have'} been withdrawn")
        elif len(self.withdrawn) == 1:
            causes.append(f"an entry in the logbook of {next(iter(self.withdrawn))} has been withdrawn")
        elif self.withdrawn:
            causes.append(f"entries in the logbooks of {len(self.withdrawn)} turbines have been withdrawn")
        return f"now that {' and '.join(causes)}"


class Ledger(Struct):
    version: Literal[1] = 1
    newest: int = 0  # hour
    bases: list[Base] = []
    ends: dict[int, int] = {}  # by partition, the offset after the farm's last message
    messages: int = 0  # counted, to notice when Kafka has lost some
    turbines: dict[str, Track] = {}
    told: Told = msgspec.field(default_factory=Told)  # of the farm as a whole
    leap: tuple[int, int] | None = None  # from and to, while it may still be taken back
    due: Due | None = None
    rests_until: float = 0.0  # by the worker's clock
    production: ToldProduction = msgspec.field(default_factory=ToldProduction)
    late_logs: int = 0  # how often a status log has changed hours that were scored
    withdrawals: int = 0  # how often a withdrawn entry has

    @property
    def mark(self) -> int:
        """It differs for any two revisions."""
        return self.messages + self.late_logs + self.withdrawals

    def note_message(self, message: Incoming) -> None:
        """After `note_hour` or its like."""
        if message.offset < self.ends.get(message.partition, 0):  # the topic was replaced
            self.ends = {}
            for base in self.bases:
                base.starts = {}
        for base in self.bases:
            base.starts.setdefault(message.partition, message.offset)
        self.ends[message.partition] = message.offset + 1
        self.messages += 1

    def note_hour(self, turbine: str, time: int, now: float, *, has_reference: bool) -> None:
        """One that is later than all of this turbine's."""
        self.turbines[turbine].newest = time
        day, newest_day = time // DAY, self.newest // DAY
        if day > newest_day:
            if not self.bases or day >= self.bases[-1].day + _BASE_DAYS:
                self.bases.append(Base(day, messages_before=self.messages))
            if self.newest and is_leap(self.newest, time):
                self.leap = (self.newest, time)
        elif has_reference and day <= newest_day - LAG_DAYS and time >= late_from(self.newest) and self.base_for(time):
            due = self._ask(now)
            due.lagging = min(time, due.lagging or time)
        self.newest = max(time, self.newest)

    def note_change(self, turbine: str, time: int, now: float) -> bool:
        """Of an hour that has been passed. Returns whether it can still be scored."""
        if not (self.base_for(time) and any(first <= time <= last for first, last in self._windows())):
            return False
        due = self._ask(now)
        due.changed[turbine] = min(time, due.changed.get(turbine, time))
        return True

    def note_void(self, turbine: str, void_from: int, time: int, now: float) -> bool:
        """The turbine's time has gone back to this hour. Returns whether it can carry on from before its leap."""
        track = self.turbines[turbine]
        track.told.void(void_from, track.newest, back_at=time)
        if revisable := self.note_change(turbine, time, now):
            self._ask(now).voids[turbine] = void_from
        track.newest = time if revisable else 0
        return revisable

    def note_withdrawal(self, turbine: str, time: int, entry_in_words: str, now: float) -> None:
        """Of an entry that has shaped the turbine's hours since `time`, which a base must precede."""
        is_for_records = bool(self.due and self.due.is_for_records)
        due = self._ask(now)
        due.is_for_records = is_for_records
        due.changed[turbine] = min(time, due.changed.get(turbine, time))
        if entry_in_words not in due.withdrawn.setdefault(turbine, []):
            due.withdrawn[turbine].append(entry_in_words)
        self.withdrawals += 1

    def note_missed(self, turbine: str, since: int, now: float) -> None:
        """The turbine could not be scored after that hour. As much as still can be is made up for."""
        if self.bases:
            self.note_change(turbine, max(since, self.bases[0].day * DAY, late_from(self.newest)), now)

    def note_logs(self, logs: Logs, turbines: Iterable[str], now: float) -> bool:
        """These turbines' hours are scored with these logs from now on. Returns whether that changes past ones."""
        since = max(late_from(self.newest), self.bases[0].day * DAY if self.bases else 0)
        before = self.late_logs
        for turbine in turbines:
            track, entries = self.turbines[turbine], logs.get(turbine, ())
            if (changed := track.stops.first_change(entries, since)) and changed <= track.newest:
                self.late_logs += self.note_change(turbine, changed, now)
            track.stops = SeenStops(track.newest + HOUR, digests(entries, since, track.newest + HOUR))
        return self.late_logs > before

    def scores_from(self, turbine: str) -> int:
        """The earliest time for which the turbine may yet be scored, or scored again."""
        newest = self.turbines[turbine].newest if turbine in self.turbines else 0
        return min(newest, self.bases[0].day * DAY) if self.bases else newest

    def put_off(self, due: Due, now: float) -> None:
        """A revision that has failed is tried again for a day."""
        if now - due.first_asked < DAY:
            due.at = self.rests_until = now + _RETRY_SECONDS
            self.due = due

    def base_for(self, time: int) -> Base | None:
        return next((base for base in reversed(self.bases) if base.day * DAY <= time), None)

    def settle_time(self) -> list[Base]:
        """After a revision, which may have taken a leap back. Returns the bases that only the leap had made."""
        self.newest = max(track.newest for track in self.turbines.values())
        if self.leap and self.newest < self.leap[1]:
            self.leap = None
        return self._keep([base for base in self.bases if base.day * DAY <= self.newest])

    def prune(self) -> list[Base]:
        """Returns the bases that are no longer needed."""
        if self.leap and self.newest - self.leap[1] > LONGEST_FILE:
            self.leap = None
        windows = [*self._windows(), *([(self.due.earliest, self.newest)] if self.due else [])]
        ends = [base.day * DAY for base in self.bases[1:]] + [self.newest + 1]
        spans = zip(self.bases, ends, strict=False)
        dropped = self._keep(
            [base for base, end in spans if any(first < end and base.day * DAY <= last for first, last in windows)]
        )
        if dropped and self.bases:
            self.production.forget_before(self.bases[0].day - LAG_DAYS)
            for track in self.turbines.values():
                track.told.forget_before(self.bases[0].day * DAY)
        return dropped

    def _keep(self, kept: list[Base]) -> list[Base]:
        dropped = [base for base in self.bases if base not in kept]
        self.bases = kept
        return dropped

    def _windows(self) -> list[tuple[int, int]]:
        """In which hours may still change. A day more than records may be late, since a turbine may trail its farm."""
        windows = [(late_from(self.newest) - DAY, self.newest)]
        return windows + ([(late_from(self.leap[0]) - DAY, self.leap[0] + LONGEST_FILE)] if self.leap else [])

    def _ask(self, now: float) -> Due:
        self.due = self.due or Due(first_asked=now, at=now)
        self.due.is_for_records = True
        self.due.at = max(self.rests_until, min(now + _QUIET_SECONDS, self.due.first_asked + _LONGEST_WAIT_SECONDS))
        return self.due


encode_ledger = msgspec.msgpack.Encoder().encode


def decode_ledger(stored: bytes) -> Ledger:
    try:
        refuse_newer("A farm's ledger", found=msgspec.msgpack.decode(stored, type=Versioned).version, newest=1)
        return msgspec.msgpack.decode(stored, type=Ledger)
    except msgspec.MsgspecError as error:
        log.error("a farm's ledger is damaged in Redis, so records that are late for past days do not count: %s", error)
        return Ledger()
