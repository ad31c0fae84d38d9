"""Alarms as CSV, in which no text can become a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable

from monitor.output.alerts import Alarm

COLUMNS = (
    *("id", "farm", "turbine", "component", "time", "stage", "previous_stage", "since"),
    *("signal", "excess", "unit", "trend_per_week", "earliest", "latest", "message", "action", "simulated", "pattern"),
)


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons cannot start a cell inside a text.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, cells))
    return line.getvalue()


def alarm_line(alarm: Alarm) -> str:
    lead = next(iter(alarm.signals), None)
    ahead = alarm.outlook
    time, since = (f"{moment:%Y-%m-%dT%H:%M:%SZ}" for moment in (alarm.time, alarm.since))
    return csv_line(
        [
            *(alarm.id, alarm.farm, alarm.turbine, alarm.component, time, alarm.stage, alarm.previous_stage, since),
            *((lead.name, lead.excess, lead.unit) if lead else (None,) * 3),
            *((ahead.trend_per_week, ahead.earliest, ahead.latest) if ahead else (None,) * 3),
            *(alarm.message, alarm.action, str(alarm.simulated).lower(), alarm.pattern),
        ]
    )


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])", r"\1'", cell)
