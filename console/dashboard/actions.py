"""The bodies of the JSON API's POST routes, and what each does. The commands do the same through `OperatorActions`."""

import asyncio
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import msgspec
from msgspec import Meta, Struct

from console.cases.cases import Case, cases_of
from console.cases.finding import Sought, find_alarm
from console.dashboard.history.store import HistoryStore
from console.inputs.times import time_option
from console.output.notes import plain
from monitor.output.alerts import Stage
from scada.errors import InputError
from scada.events import EventKind
from scada.handling import WHOLE_FARM, Answer, Outcome
from scada.logbook.book import Logbook
from scada.logbook.words import after_closing, withdrawal_in_words
from scada.operator_notes import Notes
from streams.redis.alarm_answers import Target, refuse_if_worse
from streams.redis.operator_actions import TRUST_DAYS, ChosenFarm, OperatorActions

Text = Annotated[str, Meta(max_length=2000)]
Required = Annotated[str, Meta(min_length=1, max_length=2000)]


@dataclass(frozen=True)
class Desk:
    """What an action works with."""

    actions: OperatorActions
    history: HistoryStore
    chosen: ChosenFarm

    def time(self, name: str, text: str | None) -> int | None:
        return time_option(name, text, self.chosen.timezone)

    async def cases(self, farm: str, turbine: str) -> list[Case]:
        return cases_of(await asyncio.to_thread(self.history.alerts_of, farm, turbine), Notes())


@dataclass(frozen=True)
class Done:
    stored: Logbook
    effect: str  # for the person
    doubt: str | None = None


class Action(Struct, forbid_unknown_fields=True, kw_only=True):
    farm: Required
    turbine: Text
    by: Text = ""

    async def apply(self, desk: Desk) -> Done:
        raise NotImplementedError


class OnAlarm(Action, kw_only=True):
    may_have_ended: ClassVar[bool] = False
    component: Required
    reason: Text = ""
    alarm: Required | None = None  # the id of any of its alerts
    stage: Stage | None = None  # as the person has seen it

    async def apply(self, desk: Desk) -> Done:
        answer, effect = await self.answer(desk, await self.find(desk))
        return Done(Logbook.of_answer(answer), effect)

    async def find(self, desk: Desk) -> Target:
        sought = Sought(
            turbine=self.turbine,
            component=self.component,
            alert=self.alarm,
            seen_at=self.stage,
            may_have_ended=self.may_have_ended,
        )
        return await find_alarm(desk.actions, desk.chosen, sought, desk.cases)

    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        raise NotImplementedError


class Acknowledge(OnAlarm):
    async def find(self, desk: Desk) -> Target:
        if self.turbine != WHOLE_FARM:
            return await super().find(desk)
        for change in await asyncio.to_thread(desk.history.open_farm_changes, desk.chosen.name):
            if change.component == self.component:
                refuse_if_worse(change.stage, self.stage)
                return Target(change.farm, WHOLE_FARM, change.component, int(change.since.timestamp()), change.stage, 0)
        raise InputError(f"Farm {desk.chosen.name!r} has no open farm-wide change on {self.component!r}.")

    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        return await desk.actions.alarms.acknowledge(found, reason=self.reason, by=self.by), "Acknowledged."


class Shelve(OnAlarm, kw_only=True):
    until: Required

    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        until = desk.time("until", self.until) or 0
        shelf = await desk.actions.alarms.shelve(found, until=until, reason=self.reason, by=self.by)
        return shelf, "Shelved. It comes back if it gets worse."


class Unshelve(OnAlarm):
    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        return await desk.actions.alarms.unshelve(found, reason=self.reason, by=self.by), "Unshelved."


class Assign(OnAlarm, kw_only=True):
    may_have_ended: ClassVar[bool] = True
    assignee: Text | None = None
    work_order: Text | None = None

    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        said = {"assignee": self.assignee, "work_order": self.work_order}
        return await desk.actions.alarms.assign(found, **said, reason=self.reason, by=self.by), "Saved."


class Close(OnAlarm, kw_only=True):
    may_have_ended: ClassVar[bool] = True
    outcome: Outcome
    work_order: Text | None = None

    async def answer(self, desk: Desk, found: Target) -> tuple[Answer, str]:
        closing = await desk.actions.alarms.close(
            found, outcome=self.outcome, work_order=self.work_order, reason=self.reason, by=self.by
        )
        return closing, f"Closed. {after_closing(self.outcome, has_ended=found.has_ended)}"


class MaskSignal(Action, kw_only=True):
    signal: Required
    start: str | None = None
    end: str | None = None
    reason: Text = ""

    async def apply(self, desk: Desk) -> Done:
        start, end = desk.time("start", self.start), desk.time("end", self.end)
        mask = await desk.actions.add_mask(
            desk.chosen, self.turbine, self.signal, start=start, end=end, reason=self.reason, by=self.by
        )
        begins = "" if start else " from the turbine's next hour"
        return Done(Logbook(masks=(mask,)), f"Masked{begins}. An open alarm stays open.")


class UnmaskSignal(Action, kw_only=True):
    signal: Required
    end: str | None = None

    async def apply(self, desk: Desk) -> Done:
        end = desk.time("end", self.end)
        stored = await desk.actions.end_mask(desk.chosen, self.turbine, self.signal, end=end, by=self.by)
        begins = "" if end else " from the turbine's next hour"
        overruled = f" The sensor checks leave it alone for {TRUST_DAYS} days." if stored.trusted else ""
        return Done(stored, f"Unmasked{begins}.{overruled}")


class LogEvent(Action, kw_only=True):
    component: Required
    time: str | None = None
    remarks: Text = ""
    kind: EventKind = "repair"
    question: bool = False  # refuse a date that looks wrong, where it would otherwise be stored with a `warning`

    async def apply(self, desk: Desk) -> Done:
        event, effect, doubt = await desk.actions.add_event(
            desk.chosen,
            self.turbine,
            self.component,
            when=desk.time("time", self.time),
            end=None,
            remarks=self.remarks,
            by=self.by,
            kind=self.kind,
            question=self.question,
        )
        return Done(Logbook(events=(event,)), f"Logged. {effect}", doubt)


class Withdraw(Action, kw_only=True):
    id: Required
    reason: Required

    async def apply(self, desk: Desk) -> Done:
        entry = await desk.actions.withdraw(desk.chosen, self.turbine, self.id, reason=self.reason, by=self.by)
        return Done(Logbook(withdrawals=(entry.withdrawal,) if entry.withdrawal else ()), withdrawal_in_words(entry))


ACTIONS: dict[str, type[Action]] = {
    "acknowledge": Acknowledge,
    "shelve": Shelve,
    "unshelve": Unshelve,
    "assign": Assign,
    "close": Close,
    "mask": MaskSignal,
    "unmask": UnmaskSignal,
    "repair": LogEvent,
    "withdraw": Withdraw,
}


def read_action(name: str, body: bytes) -> Action:
    return msgspec.json.decode(body, type=ACTIONS[name])


async def perform(action: Action, actions: OperatorActions, history: HistoryStore) -> dict[str, Any]:
    """Returns the route's answer: what was stored, and what that will do."""
    if not action.by.strip():
        raise InputError("Give your name, as `by`.")
    action = msgspec.structs.replace(action, by=action.by.strip())
    done = await action.apply(Desk(actions, history, await actions.choose_farm(action.farm)))
    answer: dict[str, Any] = {}
    for name, note in done.stored.stored():
        answer.setdefault(name, []).append(plain(note))
    entry = max(done.stored.entries, key=lambda entry: (entry.at or 0, entry.kind == "unmask"))
    return answer | {"id": entry.id, "effect": done.effect} | ({"warning": done.doubt} if done.doubt else {})
