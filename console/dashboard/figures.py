"""An open alarm's figures today, beside those at its start. Both are measured where its pattern of heat shows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from console.dashboard.history.store import HistoryStore
from console.pages.diagnosis import FURTHEST, PEERS, RECENT, diagnosis, nearest
from console.pages.series import QUANTITIES
from monitor.output.alerts import Alarm, Alert
from scada.times import DAY, HOUR, iso

_MEAN_H = 24
_MEAN_WITHIN = 2 * DAY  # hours of high load may be rare, and older ones would hide a rise
_SUDDEN_H = 3


def episode(alarm: Alarm, alerts: Sequence[Alert]) -> list[Alarm]:
    """The component's alarms from when it left normal to this one. `alerts` are its turbine's, in order."""
    found: list[Alarm] = []
    for other in alerts:
        if isinstance(other, Alarm) and other.component == alarm.component:
            found = [other] if other.previous_stage == "normal" else [*found, other]
            if other.id == alarm.id:
                return found
    return [alarm]


def figures(history: HistoryStore, alarm: Alarm, newest: int) -> dict[str, Any]:
    """`newest` is the turbine's last hour."""
    first = episode(alarm, history.alerts_of(alarm.farm, alarm.turbine))[0]
    said = {excess.name: excess for excess in first.signals}
    rows = []
    for excess in alarm.signals:
        at = partial(_measured, history, alarm, excess.name, excess.from_load)
        start = at(int(first.time.timestamp()))
        # What the first alert said stands, unless the heat is now measured in another way.
        then = said.get(excess.name) if alarm.pattern != "creep" else None  # which alerts give against the neighbours
        if then and (first.pattern, then.from_load) == (alarm.pattern, excess.from_load):
            start |= {"excess": then.excess, "time": iso(int(first.time.timestamp()))}
        measure = _measure_in_words(alarm, excess.from_load)
        rows.append({"name": excess.name, "unit": excess.unit, "measure": measure, "start": start, "now": at(newest)})
    return {"started": iso(int(first.time.timestamp())), "now": iso(newest), "signals": rows}


def _measured(history: HistoryStore, alarm: Alarm, signal: str, from_load: float | None, hour: int) -> dict[str, Any]:
    """`time` is the last hour that the excess rests on, which after calm days is not today."""
    end = hour + HOUR
    read = partial(history.scored, alarm.farm, signal)
    for span in (RECENT, FURTHEST):
        hours = read(alarm.turbine, end - span, end)
        if from_load is not None:
            hours = hours[hours.load >= from_load]
        if len(hours.time):
            break
    excess = None
    if alarm.pattern == "peers":
        peers = nearest(history.names(alarm.farm), alarm.turbine, PEERS)
        excess = diagnosis(read, alarm.turbine, peers, until=end, warm_since=None)["temperature"]["above_median"]
    elif alarm.pattern == "episodes" and len(hours.time):
        excess = hours.residual.max()
    elif len(hours.time):
        last = hours[hours.time > hours.time[-1] - _MEAN_WITHIN]
        excess = last.residual[-(_SUDDEN_H if alarm.pattern == "sudden" else _MEAN_H) :].mean()
    shares = history.hours(alarm.farm, alarm.turbine, signal, end - 2 * DAY, end)[1][
        :, QUANTITIES.index("concentration")
    ]
    shares = shares[~np.isnan(shares)]
    return {
        "excess": None if excess is None else round(float(excess), 1),
        "concentration": round(float(shares[-1]), 2) if len(shares) else None,
        "time": iso(int(hours.time[-1])) if excess is not None else None,
    }


def _measure_in_words(alarm: Alarm, from_load: float | None) -> str:
    if alarm.pattern == "peers":
        return "above its peers at high load"
    if alarm.pattern == "episodes":
        return "above expected, at its peaks"
    return "above expected" + (f" from {from_load:.0%} load up" if from_load is not None else "")
