"""Answering an alarm on the running system: acknowledging, shelving, assigning and closing it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from monitor.output.alerts import STAGES, Stage
from scada.errors import Conflict, InputError
from scada.handling import Answer, Answers, FollowUp, Handling, Outcome, answers_to, standing
from scada.logbook.additions import free_second, repeated_answer
from scada.logbook.book import Logbook
from scada.operator_notes import Notes
from streams.redis.note_store import NoteStore
from streams.redis.turbine_states import TurbineStates, alarms_in, next_hour


@dataclass(frozen=True)
class Target:
    """The alarm that an answer is for."""

    farm: str
    turbine: str
    component: str
    since: int
    stage: Stage  # the highest, if it has ended
    next_hour: int  # the turbine's
    has_ended: bool = False


class NoOpenAlarm(InputError):
    pass


class AlarmAnswers:
    """Each action returns what stands in the logbook for it, which after a double click is the first one's."""

    def __init__(self, notes: NoteStore, states: TurbineStates) -> None:
        self._notes = notes
        self._states = states

    async def all_open(self, farms: list[str]) -> list[tuple[Target, Answers]]:
        """Worst first."""
        noted = await self._notes.by_farm()
        found = []
        for farm in farms:
            for turbine, state in (await self._states.of_farm(farm)).items():
                for component, (since, stage) in alarms_in(state).items():
                    alarm = Target(farm, turbine, component, since, stage, next_hour(state) or 0)
                    found.append((alarm, _standing(noted.get(farm, Notes()).about(turbine), alarm)))
        return sorted(found, key=lambda own: (-STAGES.index(own[0].stage), own[0].since))

    async def open(self, farm: str, turbine: str, component: str, seen_at: Stage | None = None) -> Target:
        state = await self._states.of_turbine(farm, turbine)
        if component not in (alarms := alarms_in(state)):
            raise NoOpenAlarm(f"{turbine} has no open alarm on {component!r}. `windwarden alarm list` shows them.")
        since, stage = alarms[component]
        refuse_if_worse(stage, seen_at)
        return Target(farm, turbine, component, since, stage, next_hour(state) or 0)

    async def acknowledge(self, alarm: Target, *, reason: str, by: str) -> Answer:
        return await self._handle(alarm, until=None, reason=reason, by=by)

    async def shelve(self, alarm: Target, *, until: int, reason: str, by: str) -> Answer:
        if until <= time.time() or not reason.strip():
            raise InputError("Shelving needs a date in the future, and a reason.")
        return await self._handle(alarm, until=until, reason=reason, by=by)

    async def unshelve(self, alarm: Target, *, reason: str, by: str) -> Answer:
        def check(answers: Answers) -> None:
            if not answers.shelved:
                raise InputError(f"The alarm on {alarm.turbine}'s {alarm.component!r} is not shelved.")

        return await self._store(alarm, _follow_up(alarm, kind="unshelved", reason=reason, by=by), check)

    async def assign(
        self, alarm: Target, *, assignee: str | None, work_order: str | None, reason: str, by: str
    ) -> Answer:
        if assignee is None and work_order is None:
            raise InputError("Give a person to assign the alarm to, a work order, or both.")
        said = {"assignee": assignee and assignee.strip(), "work_order": work_order and work_order.strip()}
        return await self._store(alarm, _follow_up(alarm, kind="assigned", reason=reason, by=by, **said))

    async def close(self, alarm: Target, *, outcome: Outcome, work_order: str | None, reason: str, by: str) -> Answer:
        said = {"outcome": outcome, "work_order": work_order and work_order.strip()}
        return await self._store(alarm, _follow_up(alarm, kind="closed", reason=reason, by=by, **said))

    async def _handle(self, alarm: Target, *, until: int | None, reason: str, by: str) -> Answer:
        def stamped(at: int) -> Handling:
            where = (alarm.turbine, alarm.component)
            return Handling(
                *where, "shelved" if until else "acknowledged", alarm.since, alarm.stage, until, reason, by, at
            )

        return await self._store(alarm, stamped)

    async def _store(
        self, alarm: Target, stamped: Callable[[int], Answer], check: Callable[[Answers], None] = lambda _: None
    ) -> Answer:
        def decide(book: Logbook) -> Logbook:
            answer = stamped(free_second(book, alarm.component, int(time.time())))
            if not (earlier := repeated_answer(book.notes, answer)):
                check(_standing(book.notes, alarm))
            return Logbook.of_answer(earlier or answer)

        [stored] = (await self._notes.append(alarm.farm, [alarm.turbine], decide)).notes.answers
        return stored


def refuse_if_worse(stage: Stage, seen_at: Stage | None) -> None:
    """An answer that was meant for one stage must not silence a worse one."""
    if seen_at and STAGES.index(stage) > STAGES.index(seen_at):
        raise Conflict(
            f"This alarm has risen from {seen_at} to {stage} meanwhile. Nothing was saved; look at it again."
        )


def _follow_up(alarm: Target, **said: Any) -> Callable[[int], FollowUp]:
    said |= {"turbine": alarm.turbine, "component": alarm.component, "since": alarm.since, "stage": alarm.stage}
    return lambda at: FollowUp(**said, hour=alarm.next_hour, at=at)


def _standing(notes: Notes, alarm: Target) -> Answers:
    return standing(answers_to(notes.answers, alarm.turbine, alarm.component, alarm.since), alarm.stage, time.time())
