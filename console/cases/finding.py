"""Which alarm a person's answer is for. One that has ended can still be assigned and closed."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from console.cases.cases import Case
from monitor.output.alerts import Stage
from scada.errors import Conflict, InputError
from scada.times import HOUR
from streams.redis.alarm_answers import NoOpenAlarm, Target
from streams.redis.operator_actions import ChosenFarm, OperatorActions

PastCases = Callable[[str, str], Awaitable[list[Case]]]  # by farm and turbine


@dataclass(frozen=True, kw_only=True)
class Sought:
    turbine: str
    component: str
    alert: str | None = None  # the id of any of its alerts; by default the open alarm, or else the last
    seen_at: Stage | None = None
    may_have_ended: bool = False


async def find_alarm(actions: OperatorActions, chosen: ChosenFarm, sought: Sought, past: PastCases) -> Target:
    turbine = chosen.known_as(sought.turbine)

    async def cases() -> list[Case]:
        return [case for case in await past(chosen.name, turbine) if case.first.component == sought.component]

    if sought.alert:
        named = [case for case in await cases() if any(alert.id == sought.alert for alert in case.alerts)]
        if not named:
            raise InputError(f"{turbine} has no alarm on {sought.component!r} with the id {sought.alert[:40]!r}.")
        if named[0].ended is not None:
            return _ended(named[0], sought)
    try:
        return await actions.alarms.open(chosen.name, turbine, sought.component, sought.seen_at)
    except NoOpenAlarm:
        if not (sought.may_have_ended and (earlier := await cases())):
            raise
    return _ended(earlier[-1], sought)


def _ended(case: Case, sought: Sought) -> Target:
    if not sought.may_have_ended:
        raise Conflict("This alarm has ended meanwhile, so nothing was saved. It can still be closed with an outcome.")
    last = case.last
    next_hour = int(last.time.timestamp()) + HOUR
    return Target(last.farm, last.turbine, last.component, case.since, case.highest, next_hour, has_ended=True)
