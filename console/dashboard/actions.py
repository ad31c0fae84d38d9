"""The bodies of the JSON API's POST routes, and what each does. The commands do the same through `OperatorActions`."""

from typing import Annotated

from msgspec import Meta, Struct

from console.inputs.times import time_option
from scada.events import EventKind
from scada.operator_notes import Notes
from streams.redis.operator_actions import ChosenFarm, OperatorActions

Text = Annotated[str, Meta(max_length=2000)]
Required = Annotated[str, Meta(min_length=1, max_length=2000)]


class Action(Struct, forbid_unknown_fields=True, kw_only=True):
    farm: Required
    turbine: Required
    by: Required

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        raise NotImplementedError


class Acknowledge(Action):
    component: Required
    reason: Text = ""

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        done = await actions.handle(chosen, self.turbine, self.component, until=None, reason=self.reason, by=self.by)
        return Notes(handling=(done,))


class Shelve(Action):
    component: Required
    until: Required
    reason: Required

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        until = time_option("until", self.until, chosen.timezone)
        done = await actions.handle(chosen, self.turbine, self.component, until=until, reason=self.reason, by=self.by)
        return Notes(handling=(done,))


class MaskSignal(Action):
    signal: Required
    start: str | None = None
    end: str | None = None
    reason: Text = ""

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        start = time_option("start", self.start, chosen.timezone)
        end = time_option("end", self.end, chosen.timezone)
        mask = await actions.add_mask(
            chosen, self.turbine, self.signal, start=start, end=end, reason=self.reason, by=self.by
        )
        return Notes(masks=(mask,))


class UnmaskSignal(Action):
    signal: Required
    end: str | None = None

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        end = time_option("end", self.end, chosen.timezone)
        return await actions.end_mask(chosen, self.turbine, self.signal, end=end, by=self.by)


class LogEvent(Action):
    component: Required
    time: str | None = None
    remarks: Text = ""
    kind: EventKind = "repair"

    async def apply(self, actions: OperatorActions, chosen: ChosenFarm) -> Notes:
        when = time_option("time", self.time, chosen.timezone)
        event = await actions.add_event(
            chosen, self.turbine, self.component, when=when, end=None, remarks=self.remarks, by=self.by, kind=self.kind
        )
        return Notes(events=(event,))


ACTIONS: dict[str, type[Action]] = {
    "acknowledge": Acknowledge,
    "shelve": Shelve,
    "mask": MaskSignal,
    "unmask": UnmaskSignal,
    "repair": LogEvent,
}
