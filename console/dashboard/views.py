"""The JSON API's GET routes: each reads its query, and answers from the history and the context."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from console.cases.cases import CaseState
from console.dashboard import turbine_view, work_views
from console.dashboard.context import Context
from console.dashboard.evidence import evidence
from console.dashboard.fleet_view import fleet
from console.dashboard.history.store import HistoryStore
from console.dashboard.production_view import production
from console.dashboard.status_view import status
from console.explanation.explain import explain
from console.inputs.times import time_option
from console.output.alarm_csv import COLUMNS, alarm_line, csv_line
from console.week.page.forms import as_html
from console.week.standing import Source
from console.week.week import Weeks, weeks_of
from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange
from scada.errors import InputError

Query = Mapping[str, str]
# A view that is given no `farm` shows only those farms that `Context.shows`.
View = Callable[[HistoryStore, Context, Query], Any]


@dataclass(frozen=True)
class Download:
    """Any other answer of a view is sent as JSON."""

    name: str
    content_type: str
    text: str


def _fleet(history: HistoryStore, context: Context, _: Query) -> Any:
    return fleet(history, context)


def _turbine(history: HistoryStore, context: Context, query: Query) -> Any:
    return turbine_view.turbine(history, context, *_required(query, "farm", "turbine"))


def _series(history: HistoryStore, context: Context, query: Query) -> Any:
    farm, turbine, signal = _required(query, "farm", "turbine", "signal")
    return turbine_view.series(history, context, farm, turbine, signal, _time(query, "since"), _time(query, "until"))


def _diagnosis(history: HistoryStore, context: Context, query: Query) -> Any:
    farm, turbine, signal = _required(query, "farm", "turbine", "signal")
    return turbine_view.diagnosis(history, context, farm, turbine, signal, _time(query, "until"))


def _explain(history: HistoryStore, context: Context, query: Query) -> Any:
    farm, turbine, component = _required(query, "farm", "turbine", "component")
    return explain(history, context, farm, turbine, component, _time(query, "since"), _time(query, "at"))


def _status(history: HistoryStore, context: Context, query: Query) -> Any:
    farm, turbine, component = _required(query, "farm", "turbine", "component")
    return status(history, context, farm, turbine, component, _time(query, "since"), _time(query, "until"))


def _production(history: HistoryStore, context: Context, query: Query) -> Any:
    days = query.get("days")
    if days is not None and not re.fullmatch(r"[1-9][0-9]{0,4}", days):
        raise InputError("`days` is a whole number from 1 to 99999.")
    [farm] = _required(query, "farm")
    period = (_time(query, "since"), _time(query, "until"), int(days) if days else None)
    return production(history, context, farm, query.get("turbine"), *period)


def _evidence(history: HistoryStore, context: Context, query: Query) -> Download:
    page = evidence(history, context, *_required(query, "farm", "turbine", "id"))
    return Download("evidence.html", "text/html", page)


def _export(history: HistoryStore, context: Context, query: Query) -> Download:
    """Farm-wide changes only if asked for: a program may rely on a turbine in every row."""
    if (with_fleet := query.get("fleet", "false")) not in ("true", "false"):
        raise InputError("`fleet` is either true or false.")
    alarms: list[Alarm | FarmChange] = [*history.alarms()]
    if with_fleet == "true":
        alarms += history.farm_changes()
        alarms.sort(key=lambda alarm: alarm.time)
    lines = (alarm_line(alarm) for alarm in alarms if context.shows(alarm.farm))
    # The mark tells Excel that it is UTF-8.
    return Download("alarms.csv", "text/csv", "\ufeff" + csv_line(COLUMNS) + "".join(lines))


def _alarms(history: HistoryStore, context: Context, query: Query) -> Any:
    states = query["state"].split(",") if "state" in query else get_args(CaseState)
    if not set(states) <= set(get_args(CaseState)):
        raise InputError("`state` is open, ended or closed, or several of them with commas between.")
    return work_views.alarms(history, context, query.get("farm"), query.get("turbine"), states)


def _logbook(history: HistoryStore, context: Context, query: Query) -> Any:
    [farm] = _required(query, "farm")
    return work_views.logbook(history, context, farm, query.get("turbine"))


def _week(history: HistoryStore, context: Context, query: Query) -> Weeks:
    return weeks_of(Source(history, context), query.get("farm"), query.get("week"))


def _week_page(history: HistoryStore, context: Context, query: Query) -> Download:
    """With `links`, its turbines lead to their views of the page that shows it."""
    weeks = _week(history, context, query).farms
    return Download("week.html", "text/html", as_html(weeks, dashboard="" if "links" in query else None))


VIEWS: dict[str, View] = {
    "fleet": _fleet,
    "turbine": _turbine,
    "series": _series,
    "diagnosis": _diagnosis,
    "explain": _explain,
    "status": _status,
    "production": _production,
    "evidence": _evidence,
    "alarms.csv": _export,
    "alarms": _alarms,
    "logbook": _logbook,
    "week": _week,
    "week.html": _week_page,
}


def _required(query: Query, *names: str) -> list[str]:
    if missing := [name for name in names if name not in query]:
        raise InputError(f"The query needs {' and '.join(missing)}.")
    return [query[name] for name in names]


def _time(query: Query, name: str) -> int | None:
    return time_option(name, query.get(name), "UTC")
