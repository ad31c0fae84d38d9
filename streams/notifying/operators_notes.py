"""What the operators' notes mean for the notifier. Without Redis all is sent: a call too many does less harm."""

import logging
import time
from collections.abc import Awaitable, Sequence
from typing import TypeVar

from redis.exceptions import RedisError

from monitor.output.alerts import Alarm
from scada.events import is_renewed_by
from scada.handling import answers_to, standing
from scada.messages import turbine_key
from scada.operator_notes import Notes
from scada.times import HOUR
from streams.redis.note_store import NoteStore
from streams.stopping import wait_for

_REDIS_SECONDS = 3
T = TypeVar("T")
log = logging.getLogger("windwarden")


class OperatorsNotes:
    def __init__(self, store: NoteStore) -> None:
        self._store = store
        self._is_away = False

    async def settled(self, alarms: Sequence[Alarm], history_before: float) -> set[str]:
        """The ids of those that are shelved, closed or repaired since, and of history's acknowledged ones."""
        keys = [turbine_key(alarm.farm, alarm.turbine) for alarm in alarms]
        notes, _ = (await self._ask(self._store.readable(keys)) if keys else None) or ({}, {})
        return {
            alarm.id
            for alarm, key in zip(alarms, keys, strict=True)
            if key in notes and _is_settled(alarm, notes[key], is_history=alarm.time.timestamp() < history_before)
        }

    async def show_a_restore(self, began: float) -> bool:
        """Whether `restore` has run, or a note was entered before the installation began, as in a copied Redis."""
        if await self._ask(self._store.was_restored()):
            return True
        farms = await self._ask(self._store.by_farm()) or {}
        # A file may well be imported before the first start.
        entered = [note.at for own in farms.values() for note in own.masks if not note.imported]
        entered += [note.at for own in farms.values() for note in own.events if not note.imported]
        entered += [note.at for own in farms.values() for note in own.answers]
        return any(at and at < int(began) for at in entered)

    async def _ask(self, question: Awaitable[T]) -> T | None:
        try:
            answer = await wait_for(question, _REDIS_SECONDS)
        except (RedisError, TimeoutError) as error:
            if not self._is_away:
                log.warning("Shelved alarms are sent too, since Redis is away: %s", str(error) or "no answer")
            self._is_away = True
            return None
        self._is_away = False
        return answer


def _is_settled(alarm: Alarm, notes: Notes, *, is_history: bool) -> bool:
    now = time.time()
    answers = answers_to(notes.answers, alarm.turbine, alarm.component, int(alarm.since.timestamp()))
    done = standing(answers, alarm.stage, now, rose=int(alarm.time.timestamp()) if alarm.has_risen else 0)
    if done.shelved or done.closed or (is_history and done.acknowledged):
        return True
    # An alarm bears the start of its hour. A repair within that hour may have come before it.
    later = (event for event in notes.events if alarm.time.timestamp() + HOUR <= event.time <= now)
    return any(is_renewed_by(alarm.component, event) for event in later)
