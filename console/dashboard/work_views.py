"""The answers of `/api/alarms` and `/api/logbook`: what a team, or its maintenance system, keeps track of."""

import time
from collections.abc import Collection
from typing import Any

from console.cases.cases import Case, cases_of
from console.cases.shown import plain_case
from console.dashboard.context import Context, NotFound
from console.dashboard.history.store import HistoryStore
from console.output.notes import plain_entry
from monitor.output.alerts import Alarm
from scada.logbook.book import Logbook
from scada.operator_notes import Notes


def _cases(history: HistoryStore, context: Context, farm: str | None, turbine: str | None) -> list[Case]:
    by_farm: dict[str, list[Alarm]] = {}
    for alarm in history.alarms():
        is_asked = farm in (None, alarm.farm) and turbine in (None, alarm.turbine)
        if is_asked and context.shows(alarm.farm) and not context.is_left_over(alarm.farm, alarm.turbine):
            by_farm.setdefault(alarm.farm, []).append(alarm)
    return [case for name, alarms in by_farm.items() for case in cases_of(alarms, context.notes.get(name, Notes()))]


def alarms(
    history: HistoryStore, context: Context, farm: str | None, turbine: str | None, states: Collection[str]
) -> dict[str, Any]:
    now = time.time()
    if farm is not None and farm not in context.farms and not history.names(farm):
        raise NotFound(f"There is no farm {farm!r}.")
    cases = [case for case in _cases(history, context, farm, turbine) if case.state(now) in states]
    cases.sort(key=lambda case: case.first.time)
    return {"version": 1, "alarms": [plain_case(own, now) | {"text": context.text_of(own.last_warm)} for own in cases]}


def logbook(_: HistoryStore, context: Context, farm: str, turbine: str | None) -> dict[str, Any]:
    if farm not in context.farms and farm not in context.logbooks:
        raise NotFound(f"There is no farm {farm!r}.")
    book = context.logbooks.get(farm, Logbook())
    entries = (book if turbine is None else book.about(turbine)).entries
    return {"version": 1, "entries": [plain_entry(entry, context.timezone(farm)) for entry in entries]}
