"""The answers of the JSON API's GET routes."""

import time
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from console.dashboard.history.store import HistoryStore, Latest
from console.pages.series import QUANTITIES, alarm_periods, averaged, logbook_marks, signal_series
from monitor.output.alerts import STAGES, Alarm
from scada.errors import InputError
from scada.farm import Farm
from scada.handling import standing
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, iso

SILENT_SECONDS = 3 * HOUR
_POINTS = 1500
_NEIGHBOURS = 6


class NotFound(InputError):
    pass


@dataclass(frozen=True)
class Context:
    """What is known beside the history: from Redis, or from a backtest's folder."""

    live: bool
    farms: dict[str, Farm]
    notes: dict[str, Notes]
    problems: list[str]


def plain(note: msgspec.Struct) -> dict[str, Any]:
    """A note with its times in ISO 8601."""
    return {key: iso(v) if isinstance(v, int) else v for key, v in msgspec.structs.asdict(note).items()}


def fleet(history: HistoryStore, context: Context) -> dict[str, Any]:
    turbines = history.turbines()
    now = time.time()
    newest = max((turbine.time for turbine in turbines), default=0)
    farms = dict[str, dict[str, Any]]()
    for t in turbines:
        farm = farms.setdefault(t.farm, {"name": t.farm, "simulated": t.simulated, "components": [], "turbines": []})
        farm["components"] += [name for name in t.components if name not in farm["components"]]
        silent = now - t.arrived > SILENT_SECONDS if t.arrived else newest - t.time > DAY
        states = {
            name: "silent" if silent else c.stage if c.monitored else "unmonitored" for name, c in t.components.items()
        }
        farm["turbines"].append({"name": t.turbine, "time": iso(t.time), "states": states})
    alarms = [_with_handling(alarm, context, now) for alarm in history.open_alarms()]
    alarms.sort(
        key=lambda a: (a["shelved"] is not None, -STAGES.index(a["stage"]), a["acknowledged"] is not None, a["since"])
    )
    return {
        "live": context.live,
        "problems": context.problems,
        "farms": list(farms.values()),
        "alarms": alarms,
        "farm_changes": [change for farm in farms for change in history.open_farm_changes(farm)],
    }


def turbine(history: HistoryStore, context: Context, farm: str, name: str) -> dict[str, Any]:
    latest = _find(history, farm, name)
    described = context.farms.get(farm)
    notes = context.notes.get(farm, Notes()).about(name)
    known = described.signals if described else {}
    signals = [
        {"name": signal, "component": component, "unit": known[signal].unit if signal in known else ""}
        | {"difference_unit": known[signal].difference_unit if signal in known else ""}
        for signal, component in latest.signals.items()
    ]
    return {
        "live": context.live,
        "simulated": latest.simulated,
        "first": iso(history.first_hour(farm, name)),
        "last": iso(latest.time),
        "components": latest.components,
        "signals": signals,
        "all_signals": list(known or latest.signals),
        "masked": latest.masked,
        "abstained": latest.abstained,
        "unscored_hours": latest.unscored_hours,
        "masks": list(map(plain, notes.masks)),
        "events": list(map(plain, notes.events)),
        "handling": list(map(plain, notes.handling)),
        "alarms": [
            _with_handling(a, context, time.time())
            for a in history.open_alarms()
            if (a.farm, a.turbine) == (farm, name)
        ],
        "alerts": history.alerts_of(farm, name)[-200:],
    }


def series(
    history: HistoryStore, context: Context, farm: str, name: str, signal: str, since: int | None, until: int | None
) -> dict[str, Any]:
    latest = _find(history, farm, name)
    if signal not in latest.signals:
        raise NotFound(f"{name} has no monitored signal {signal!r}.")
    first = history.first_hour(farm, name)
    end = latest.time + HOUR
    since = min(max(since or first, first), latest.time)
    until = min(until or end, end)
    until = max(until, since + HOUR)
    hours, values = history.hours(farm, name, signal, since, until)
    answer = signal_series(hours, values[:, None], [signal], since, until, _POINTS)

    # Those next to it by name, which on most farms stand next to it too.
    names = [other.turbine for other in history.turbines() if other.farm == farm]
    others = {}
    count = len(answer["signals"][signal]["residual"])
    for position in sorted(range(len(names)), key=lambda p: abs(p - names.index(name)))[1 : _NEIGHBOURS + 1]:
        hours, values = history.hours(farm, names[position], signal, since, until)
        residual = averaged(hours, values[:, QUANTITIES.index("residual")], answer["start"], answer["step"], count)
        others[names[position]] = np.round(residual, 2).tolist()
    periods = [p for p in alarm_periods(history.alerts_of(farm, name), end) if p["end"] > since and p["start"] < until]
    events = [event for event in context.notes.get(farm, Notes()).about(name).events if since <= event.time <= until]
    return answer | {"others": others, "periods": periods, "events": logbook_marks(events)}


def _find(history: HistoryStore, farm: str, name: str) -> Latest:
    for known in history.turbines():
        if (known.farm, known.turbine) == (farm, name):
            return known
    raise NotFound(f"There is no hour of turbine {name!r} on farm {farm!r}.")


def _with_handling(alarm: Alarm, context: Context, now: float) -> dict[str, Any]:
    handling = context.notes.get(alarm.farm, Notes()).handling
    found = standing(handling, alarm.turbine, alarm.component, int(alarm.since.timestamp()), alarm.stage, now)
    return msgspec.to_builtins(alarm) | {
        kind: plain(found[kind]) if kind in found else None for kind in ("acknowledged", "shelved")
    }
