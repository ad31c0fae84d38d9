"""Alarms and farm-wide changes as CSV, in which no text can become a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable

from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange

COLUMNS = (
    *("id", "farm", "turbine", "component", "time", "stage", "previous_stage", "since"),
    *("signal", "excess", "unit", "trend_per_week", "earliest", "latest", "message", "action", "simulated", "pattern"),
)


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons cannot start a cell inside a text.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, cells))
    return line.getvalue()


def alarm_line(alarm: Alarm | FarmChange) -> str:
    """A farm-wide change has no turbine, outlook, action or pattern, and leaves those cells empty."""
    cells: dict[str, object] = {
        "id": alarm.id,
        "farm": alarm.farm,
        "component": alarm.component,
        "time": f"{alarm.time:%Y-%m-%dT%H:%M:%SZ}",
        "stage": alarm.stage,
        "previous_stage": alarm.previous_stage,
        "since": f"{alarm.since:%Y-%m-%dT%H:%M:%SZ}",
        "message": alarm.message,
        "simulated": str(alarm.simulated).lower(),
    }
    if alarm.signals:
        lead = alarm.signals[0]
        cells |= {"signal": lead.name, "excess": lead.excess, "unit": lead.unit}
    if isinstance(alarm, Alarm):
        cells |= {"turbine": alarm.turbine, "action": alarm.action, "pattern": alarm.pattern}
        if ahead := alarm.outlook:
            cells |= {"trend_per_week": ahead.trend_per_week, "earliest": ahead.earliest, "latest": ahead.latest}
    return csv_line(cells.get(column) for column in COLUMNS)


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])", r"\1'", cell)
