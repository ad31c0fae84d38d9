"""The status entries that stand beside a component, and the answer of `/api/status`."""

from typing import Any

from console.dashboard.context import Context, NotFound
from console.dashboard.history.store import HistoryStore
from console.pages.status import GroupedLog, status_table
from scada.errors import suggest
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, day_in_words, iso

# What the controller said months ago still bears on today's heat, so a shorter chart does not shorten the list.
_AT_LEAST = 180 * DAY
_MOST_OTHERS = 5


def turbine_log(history: HistoryStore, context: Context, farm: str, turbine: str) -> GroupedLog:
    if not context.live:
        return GroupedLog.of(context.notes.get(farm, Notes()).about(turbine).status)
    return history.status.log(context.farms[farm], turbine) if farm in context.farms else GroupedLog()


def component_log(history: HistoryStore, context: Context, farm: str, turbine: str, component: str) -> GroupedLog:
    if farm not in context.farms:
        return GroupedLog()
    return turbine_log(history, context, farm, turbine).about(component, context.farms[farm])


def status(
    history: HistoryStore, context: Context, farm: str, name: str, component: str, since: int | None, until: int | None
) -> dict[str, Any]:
    if not (latest := history.turbine(farm, name)):
        raise NotFound(f"There is no hour of turbine {name!r} on farm {farm!r}.")
    if component not in latest.components:
        raise NotFound(f"{name} has no component {component!r}. {suggest(component, latest.components)}")
    end = latest.time + HOUR
    whole = turbine_log(history, context, farm, name)
    if until is None or until >= end:  # an entry may arrive before its hour is scored
        until = max([end, *(own[-1].time + 1 for own in whole.groups if own[-1].time < end + DAY)])
    since = min(since or until, until - _AT_LEAST)
    own, others = [], []
    if described := context.farms.get(farm):
        log = whole.between(since, until)
        own, others = log.about(component, described).kinds(), log.not_about(component, described).kinds()
    period = f"{day_in_words(since)} to {day_in_words(until - 1)}"
    return {
        "since": iso(since),
        "until": iso(until),
        "has_log": bool(whole.groups),
        "kinds": own,
        "others": others,
        "tables": [
            status_table(f"About this component, {period}", own),
            status_table("About the turbine's other parts", others, _MOST_OTHERS),
        ],
    }
