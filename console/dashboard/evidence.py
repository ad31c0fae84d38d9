"""One alarm's evidence, as a page that stands on its own and can be sent to a service provider."""

import time
from typing import Any

from console.dashboard import turbine_view
from console.dashboard.context import Context, NotFound
from console.dashboard.figures import episode, figures
from console.dashboard.history.store import HistoryStore
from console.dashboard.status_view import component_log
from console.pages.rendering import render
from console.pages.series import logbook_marks
from console.pages.status import status_sentence, status_table
from monitor.output.alerts import Alarm, SensorAlert
from scada.operator_notes import Notes
from scada.times import DAY, HOUR

_BEFORE = 60 * DAY


def evidence(history: HistoryStore, context: Context, farm: str, name: str, identity: str) -> str:
    """Up to today while the alarm stands, and otherwise up to the hour before its stage changed."""
    latest = turbine_view.find(history, farm, name)
    alerts = history.alerts_of(farm, name)
    alarm = next((alert for alert in alerts if isinstance(alert, Alarm) and alert.id == identity), None)
    if alarm is None or alarm.stage == "normal":
        raise NotFound(f"{name} has no alarm with the id {identity!r}.")
    later = [a for a in alerts[alerts.index(alarm) + 1 :] if isinstance(a, Alarm) and a.component == alarm.component]
    until = max(int(later[0].time.timestamp()) if later else latest.time + HOUR, int(alarm.time.timestamp()) + HOUR)
    since = int(alarm.since.timestamp()) - _BEFORE
    own = latest.signals_of(alarm.component)
    measured = figures(history, context, latest, alarm, until - HOUR)
    charts: list[dict[str, Any]] = [
        {"name": signal, "component": alarm.component}
        | context.units(farm, signal)
        | {"series": turbine_view.series(history, context, farm, name, signal, since, until)}
        | {"diagnosis": turbine_view.diagnosis(history, context, farm, name, signal, until)}
        for signal in [row["name"] for row in measured["signals"] if row["name"] in own] or own
    ]
    notes = context.notes.get(farm, Notes()).about(name)
    events = [event for event in notes.events if event.time < until and context.concerns(farm, event, own)]
    masks = [m for m in notes.masks if any(map(m.hides, own)) and m.start < until and (m.end or until) > since]
    sensors = [alert for alert in alerts if isinstance(alert, SensorAlert) and alert.signal in own]
    logged = component_log(history, context, farm, name, alarm.component).between(since, until).kinds()
    for chart in charts:  # what was logged of other components is none of the reader's business
        chart["series"]["events"] = [m for m in logbook_marks(events) if m["time"] >= since]
        chart["series"]["periods"] = [p for p in chart["series"]["periods"] if p["component"] == alarm.component]
    described = context.farms.get(farm)
    page = render(
        "evidence.html",
        farm={"name": farm, "simulated": latest.simulated},
        alarm=alarm,
        next=later[0] if later else None,
        stages=episode(alarm, alerts),
        figures=measured,
        until=until,
        charts=charts,
        events=events,
        masks=masks,
        logged=status_sentence(logged),
        status=status_table("The controller's log", logged),
        sensors=[alert for alert in sensors if since <= alert.time.timestamp() < until],
        in_full=context.text_of,
        in_words=described.in_words if described else str,
        saved=int(time.time()),
    )
    return "".join(page)
