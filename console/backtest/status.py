"""The turbines' status logs in a backtest's report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from console.pages.status import GroupedLog, Kind, status_sentence, status_table
from console.pages.tables import Table
from monitor.output.alerts import Alarm
from scada.farm import Farm
from scada.status.entries import StatusEntry
from scada.times import DAY

_BEFORE_AN_ALARM = 30 * DAY
_MOST_OF_THE_FARM = 15


@dataclass(frozen=True)
class _Found:
    turbine: str
    component: str  # the first that the entries concern
    kind: Kind


class StatusLogs:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._logs: dict[tuple[str, str], GroupedLog] = {}  # by turbine and component
        self._found: dict[object, _Found] = {}

    def add(self, turbine: str, entries: Sequence[StatusEntry], since: int, until: int, step: int) -> dict[str, Any]:
        """Returns what the turbine's chart needs, by component."""
        whole = GroupedLog.of(entries).between(since, until)
        marks, tables = {}, {}
        for component in self._farm.components:
            log = self._logs[turbine, component] = whole.about(component, self._farm)
            if kinds := log.kinds():
                marks[component] = log.marks(step)
                tables[component] = status_table("The controller's log", kinds)
            for kind in kinds:
                key = (turbine, kind.kind, kind.category, kind.component)
                if key not in self._found or component == kind.component:
                    self._found[key] = _Found(turbine, component, kind)
        return {"status": marks, "status_tables": tables}

    def beside(self, alarm: Alarm, alarms: Sequence[Alarm]) -> str | None:
        """From shortly before it began until its stage next changed. `alarms` are those of its turbine."""
        later = (own.time for own in alarms if own.component == alarm.component and own.time > alarm.time)
        until = next((int(time.timestamp()) for time in later), 2**62)
        log = self._logs[alarm.turbine, alarm.component]
        return status_sentence(log.between(int(alarm.since.timestamp()) - _BEFORE_AN_ALARM, until).kinds())

    def commonest(self) -> tuple[Table, list[_Found]]:
        """The farm's table, and what each of its rows is about."""
        found = sorted(self._found.values(), key=lambda own: -own.kind.count)
        table = status_table("The controllers' logs", [own.kind for own in found], _MOST_OF_THE_FARM)
        return table, found[:_MOST_OF_THE_FARM]
