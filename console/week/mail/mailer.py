"""Sends each farm's week to each receiver once, when it is due or as soon after as that can be done."""

import logging
import signal
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from pathlib import Path

from console.week.mail.letter import attachment_of, message_of
from console.week.mail.memory import Memory
from console.week.mail.schedule import Schedule
from console.week.standing import Source
from console.week.week import Week, weeks_of
from scada.errors import InputError
from scada.times import DAY, HOUR
from streams.metrics.readiness import pauses
from streams.notifying.receivers import Reached, Receiver

_LOOK_SECONDS = 30
_LONGEST_PAUSE_SECONDS = 900
# A mail that got no answer may have arrived, and so is repeated seldom.
_UNANSWERED_SECONDS = 6 * HOUR
_ADDRESSEE_PATIENCE_SECONDS = DAY
# After downtime the records have to catch up. They have when they are this fresh, or have stood still for this long.
_FRESH_SECONDS, _STILL_SECONDS = 3 * HOUR, 300
_CATCHING_UP_SECONDS = HOUR  # at the most
log = logging.getLogger("windwarden")


@dataclass
class _Delivery:
    """Of one week's mail about one farm to one receiver."""

    receiver: Receiver
    due: datetime
    begun: float
    next_try: float = 0.0
    waits: Iterator[float] = field(default_factory=lambda: pauses(_LONGEST_PAUSE_SECONDS))
    reached: Reached = frozenset()
    complaint: str = ""


class Mailer:
    """It reads no clock: `look` is told the time."""

    def __init__(
        self,
        open_source: Callable[[], AbstractContextManager[Source]],
        receivers: Sequence[Receiver],
        schedule: Schedule,
        *,
        dashboard: str,
        memory: Path,
        now: float,
    ) -> None:
        self._open_source, self._receivers, self._schedule, self._dashboard = (
            open_source,
            receivers,
            schedule,
            dashboard,
        )
        self._memory = Memory(memory, [receiver.identity for receiver in receivers], now)
        self._deliveries: dict[tuple[str, str], _Delivery] = {}  # by farm and receiver
        self._newest: dict[str, tuple[float, float]] = {}  # by farm: its newest hour, and since when that is so
        self._complaint = ""

    def look(self, now: float) -> None:
        try:
            with self._open_source() as source:
                ready = [own for farm in source.context.farms if (own := self._ready(source, farm, now))]
            self._complaint = ""
        except (InputError, sqlite3.Error) as error:
            if str(error) != self._complaint:
                log.warning("the weekly mail waits: %s", error)
            self._complaint = str(error)
            return
        for week, deliveries in ready:
            for delivery in deliveries:
                self._send(week, delivery, now)

    def _ready(self, source: Source, farm: str, now: float) -> tuple[Week, list[_Delivery]] | None:
        """The farm's week, if it is to be sent now, and to whom."""
        newest = max((span.last for span in source.spans(farm).values()), default=-inf)
        if farm not in self._newest or self._newest[farm][0] != newest:
            self._newest[farm] = (newest, now)
        has_caught_up = now - newest <= _FRESH_SECONDS or now - self._newest[farm][1] >= _STILL_SECONDS
        deliveries = [
            own
            for own in self._owed(farm, self._schedule.last_due(now, source.context.timezone(farm)), now)
            if now >= own.next_try and (has_caught_up or now - own.begun >= _CATCHING_UP_SECONDS)
        ]
        return (weeks_of(source, farm, None).farms[0], deliveries) if deliveries and newest > -inf else None

    def _owed(self, farm: str, due: datetime, now: float) -> Iterator[_Delivery]:
        """A mail that is still owed when the next is due gives way to that."""
        for receiver in self._receivers:
            key = (farm, receiver.identity)
            is_new = key not in self._deliveries or self._deliveries[key].due != due
            if is_new and self._memory.owes(receiver.identity, farm, due):
                self._deliveries[key] = _Delivery(receiver, due, now)
            if key in self._deliveries:
                yield self._deliveries[key]

    def _send(self, week: Week, delivery: _Delivery, now: float) -> None:
        receiver = delivery.receiver
        message = message_of(week, self._dashboard, receiver.markup)
        refusal = receiver.send(message, delivery.reached, attachment_of(week, self._dashboard))
        if not refusal or refusal.reached:
            self._memory.note_sent(receiver.identity, week.farm, delivery.due)
        if not refusal:
            log.info("sent to receiver %s: %s", receiver.name, message.title)
        elif refusal.reached and now - delivery.begun > _ADDRESSEE_PATIENCE_SECONDS:
            log.error("some addressees of receiver %s never got: %s", receiver.name, message.title)
        else:
            if refusal.cause != delivery.complaint:
                log.error("receiver %s did not take the weekly mail: %s. Trying again", receiver.name, refusal.cause)
            delivery.reached, delivery.complaint = refusal.reached, refusal.cause
            delivery.next_try = now + (_UNANSWERED_SECONDS if refusal.is_unanswered else next(delivery.waits))
            return
        del self._deliveries[week.farm, receiver.identity]


def keep_mailing(mailer: Mailer) -> None:
    """Until SIGTERM or SIGINT. The mail in hand is finished first, or the next start would send it again."""
    stopped = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopped.set())
    while not stopped.is_set():
        mailer.look(time.time())
        stopped.wait(_LOOK_SECONDS)
