"""Alarms, farm-wide changes and lasting losses as CSV, in which no text can become a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange
from monitor.output.production import Finding, Loss

COLUMNS = (
    *("id", "farm", "turbine", "component", "time", "stage", "previous_stage", "since"),
    *("signal", "excess", "unit", "trend_per_week", "earliest", "latest", "message", "action", "simulated", "pattern"),
)
FINDING_COLUMNS = ("finding", "state", "lost_mwh", "cause")  # they follow the others, and only on request


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons cannot start a cell inside a text.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, cells))
    return line.getvalue()


def alarm_line(alarm: Alarm | FarmChange, columns: Sequence[str] = COLUMNS) -> str:
    """A farm-wide change has no turbine, outlook, action or pattern, and leaves those cells empty."""
    cells = _shared_cells(alarm)
    cells |= {"component": alarm.component, "stage": alarm.stage, "previous_stage": alarm.previous_stage}
    if alarm.signals:
        lead = alarm.signals[0]
        cells |= {"signal": lead.name, "excess": lead.excess, "unit": lead.unit}
    if isinstance(alarm, Alarm):
        cells |= {"turbine": alarm.turbine, "action": alarm.action, "pattern": alarm.pattern}
        if ahead := alarm.outlook:
            cells |= {"trend_per_week": ahead.trend_per_week, "earliest": ahead.earliest, "latest": ahead.latest}
    return csv_line(cells.get(column) for column in columns)


def finding_line(finding: Finding) -> str:
    """It has no component and no stage."""
    cells = _shared_cells(finding) | {"turbine": finding.turbine, "finding": finding.type, "state": finding.state}
    if isinstance(finding, Loss):
        cells |= {"finding": finding.kind, "lost_mwh": finding.lost_mwh, "cause": finding.cause}
    return csv_line(cells.get(column) for column in COLUMNS + FINDING_COLUMNS)


def _shared_cells(alert: Alarm | FarmChange | Finding) -> dict[str, object]:
    return {
        "id": alert.id,
        "farm": alert.farm,
        "time": f"{alert.time:%Y-%m-%dT%H:%M:%SZ}",
        "since": f"{alert.since:%Y-%m-%dT%H:%M:%SZ}",
        "message": alert.message,
        "simulated": str(alert.simulated).lower(),
    }


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])", r"\1'", cell)
