"""The answers of the routes about one turbine."""

from functools import partial
from typing import Any

import numpy as np

from console.dashboard.context import Context, NotFound
from console.dashboard.history.store import HistoryStore, Latest
from console.dashboard.open_alarms import open_alarms
from console.dashboard.status_view import component_log, turbine_log
from console.output.notes import plain, plain_entry
from console.pages import diagnosis as plots
from console.pages.peers import PEERS, nearest
from console.pages.series import QUANTITIES, alarm_periods, averaged, logbook_marks, signal_series
from console.pages.weeks import warm_spells
from monitor.output.alerts import Concentration
from scada.logbook.book import Logbook
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, iso

_POINTS = 1500
_NEIGHBOURS = 6


def turbine(history: HistoryStore, context: Context, farm: str, name: str) -> dict[str, Any]:
    latest = find(history, farm, name)
    notes = context.notes.get(farm, Notes()).about(name)
    signals = [
        {"name": signal, "component": component, "warmth": warmth(history, latest, signal)}
        | context.units(farm, signal)
        for signal, component in latest.signals.items()
    ]
    all_signals = list(context.farms[farm].signals if farm in context.farms else latest.signals)
    alerts = history.alerts_of(farm, name)[-200:]
    entries = context.logbooks.get(farm, Logbook()).about(name).entries
    return {
        "live": context.live,
        "simulated": latest.simulated,
        "first": iso(history.first_hour(farm, name)),
        "last": iso(latest.time),
        "components": latest.components,
        "signals": signals,
        "all_signals": all_signals,
        "labels": {signal: context.units(farm, signal)["label"] for signal in all_signals},
        "masked": latest.masked,
        "abstained": latest.abstained,
        "unscored_hours": latest.unscored_hours,
        "masks": list(map(plain, notes.masks)),
        "events": list(map(plain, notes.events)),
        "handling": list(map(plain, notes.handling)),
        "entries": [plain_entry(entry, context.timezone(farm)) for entry in entries],
        "status_entries": sum(map(len, turbine_log(history, context, farm, name).groups)),
        "alarms": [alarm for alarm in open_alarms(history, context, [latest]) if alarm["figures"]],
        "alerts": alerts,
        "texts": {alert.id: context.text_of(alert) for alert in alerts if not isinstance(alert, Concentration)},
    }


def series(
    history: HistoryStore, context: Context, farm: str, name: str, signal: str, since: int | None, until: int | None
) -> dict[str, Any]:
    latest = find(history, farm, name, signal)
    first = history.first_hour(farm, name)
    end = latest.time + HOUR
    since = min(max(since or first, first), latest.time)
    until = min(until or end, end)
    until = max(until, since + HOUR)
    hours, values = history.hours(farm, name, signal, since, until)
    answer = signal_series(hours, values[:, None], [signal], since, until, _POINTS)

    others = {}
    count = len(answer["signals"][signal]["residual"])
    for other in nearest(history.names(farm), name, _NEIGHBOURS):
        hours, values = history.hours(farm, other, signal, since, until)
        residual = averaged(hours, values[:, QUANTITIES.index("residual")], answer["start"], answer["step"], count)
        others[other] = np.round(residual, 2).tolist()
    periods = [p for p in alarm_periods(history.alerts_of(farm, name), end) if p["end"] > since and p["start"] < until]
    events = [event for event in context.notes.get(farm, Notes()).about(name).events if since <= event.time <= until]
    component = latest.signals[signal]
    logged = component_log(history, context, farm, name, component).between(since, until)
    status = {component: logged.marks(answer["step"])}
    return answer | {"others": others, "periods": periods, "events": logbook_marks(events), "status": status}


def diagnosis(
    history: HistoryStore, _: Context, farm: str, name: str, signal: str, until: int | None
) -> dict[str, Any]:
    latest = find(history, farm, name, signal)
    end = min(until or latest.time + HOUR, latest.time + HOUR)
    spells = warm_spells(history.alerts_of(farm, name), latest.signals[signal])
    peers = nearest(history.names(farm), name, PEERS)
    return plots.diagnosis(partial(history.scored, farm, signal), name, peers, until=end, spells=spells)


def find(history: HistoryStore, farm: str, name: str, signal: str | None = None) -> Latest:
    if not (latest := history.turbine(farm, name)):
        raise NotFound(f"There is no hour of turbine {name!r} on farm {farm!r}.")
    if signal is not None and signal not in latest.signals:
        raise NotFound(f"{name} has no monitored signal {signal!r}.")
    return latest


def warmth(history: HistoryStore, latest: Latest, signal: str) -> float | None:
    """The last week's mean residual, in widths of its interval. A component's warmest signal is shown first."""
    _, values = history.hours(latest.farm, latest.turbine, signal, latest.time - 7 * DAY, latest.time + HOUR)
    residual, lower, upper = (values[:, QUANTITIES.index(name)] for name in ("residual", "lower", "upper"))
    usable = ~np.isnan(residual) & (upper > lower)
    return round(float((residual[usable] / (upper - lower)[usable]).mean()), 2) if usable.any() else None
