"""An open alarm's figures today, beside those at its start. Both are measured where its pattern of heat shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from console.cases.cases import cases_of
from console.dashboard.context import Context
from console.dashboard.history.store import HistoryStore, Latest
from console.pages.peers import PEERS, above_peers, in_same_hours, nearest
from console.pages.scored import Scored
from console.pages.series import QUANTITIES
from console.pages.weeks import FURTHEST, RECENT, Spell, recent_weeks, warm_spells
from monitor.alarms.numbers import HOLD
from monitor.output.alerts import Alarm, Alert
from scada.arrays import Floats
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, iso, to_datetime

_MEAN_H = 24
_MEAN_WITHIN = 2 * DAY  # hours of high load may be rare, and older ones would hide a rise
_SUDDEN_H = 3


def episode(alarm: Alarm, alerts: Sequence[Alert]) -> list[Alarm]:
    """The component's alarms from when it left normal to this one. `alerts` are its turbine's, in order."""
    for case in cases_of(alerts, Notes()):
        if alarm.id in (ids := [own.id for own in case.alerts]):
            return case.alerts[: ids.index(alarm.id) + 1]
    return [alarm]


def figures(history: HistoryStore, context: Context, latest: Latest, alarm: Alarm, hour: int) -> dict[str, Any]:
    """As of `hour`. The signal that has the heat then comes first, whether or not the alert named it."""
    alerts = history.alerts_of(alarm.farm, alarm.turbine)
    first = episode(alarm, alerts)[0]
    started = int(first.time.timestamp())
    measure = _Measure(history, alarm, warm_spells(alerts, alarm.component))
    units = {name: context.units(alarm.farm, name)["difference_unit"] for name in latest.signals_of(alarm.component)}
    units |= {excess.name: excess.unit for excess in alarm.signals}
    now = {name: measure.hours(name, hour) for name in units}
    # What the first alert said stands, unless the heat is now measured in another way. Of creep, alerts give the
    # excess over the neighbours.
    comparable = first.pattern == alarm.pattern != "creep"
    said = {own.name: own.excess for own in first.signals if comparable and own.from_load == measure.from_load}
    rows = []
    for name in _shown(measure, now):
        start = measure.figure(name, started, measure.hours(name, started))
        if name in said:
            start |= {"excess": said[name], "time": iso(started), "basis": "as the first alert reported it"}
        label = context.units(alarm.farm, name)["label"]
        row = {"name": name, "label": label, "unit": units[name], "measure": measure.in_words()}
        rows.append(row | {"start": start, "now": measure.figure(name, hour, now[name])})
    return {"started": iso(started), "now": iso(hour), "signals": rows}


@dataclass(frozen=True)
class _Measure:
    """How one alarm's pattern of heat is measured, on any signal of its component."""

    history: HistoryStore
    alarm: Alarm
    spells: Sequence[Spell]

    @property
    def from_load(self) -> float | None:
        return self.alarm.signals[0].from_load if self.alarm.signals else None

    def in_words(self) -> str:
        if self.alarm.pattern == "peers":
            return "above its peers at high load"
        if self.alarm.pattern == "episodes":
            return "above expected, at its peaks"
        return "above expected" + (f" from {self.from_load:.0%} load up" if self.from_load is not None else "")

    def hours(self, signal: str, hour: int) -> Scored:
        """Those that the excess rests on. After calm days the last of them is not today."""
        farm, turbine, pattern = self.alarm.farm, self.alarm.turbine, self.alarm.pattern
        read = partial(self.history.scored, farm, signal)
        end = hour + HOUR
        if pattern == "peers":
            own = recent_weeks(read, turbine, self.spells, end)
            peers = nearest(self.history.names(farm), turbine, PEERS)
            return above_peers(own, in_same_hours(read, peers, own).values())
        for span in (RECENT, FURTHEST):
            hours = read(turbine, end - span, end)
            if self.from_load is not None:
                hours = hours[hours.load >= self.from_load]
            if len(hours):
                break
        if pattern == "episodes" or not len(hours):
            return hours
        last = hours[hours.time > hours.time[-1] - _MEAN_WITHIN]
        return last[-(_SUDDEN_H if pattern == "sudden" else _MEAN_H) :]

    def excess(self, hours: Scored) -> float:
        return float(hours.residual.max() if self.alarm.pattern == "episodes" else hours.residual.mean())

    def warmth(self, signal: str, hours: Scored) -> float:
        """The excess in widths of the signal's interval, since a kelvin means more on oil than on a winding."""
        values = self._values(signal, int(hours.time[0]), int(hours.time[-1]))
        widths = values[:, QUANTITIES.index("upper")] - values[:, QUANTITIES.index("lower")]
        widths = widths[widths > 0]
        return self.excess(hours) / (float(widths.mean()) if len(widths) else 1.0)

    def figure(self, signal: str, hour: int, hours: Scored) -> dict[str, Any]:
        """The concentration is that of the 24 hours up to `hour`, as in an alert of that hour."""
        shares = self._values(signal, hour, hour)[:, QUANTITIES.index("concentration")]
        share = round(float(shares[0]), 2) if len(shares) and not np.isnan(shares[0]) else None
        if not len(hours):
            return {"excess": None, "concentration": share, "time": None, "basis": None}
        excess = round(self.excess(hours), 1)
        return {"excess": excess, "concentration": share, "time": iso(hours.time[-1]), "basis": self._basis(hours)}

    def _basis(self, hours: Scored) -> str:
        first, last = (f"{to_datetime(time):%Y-%m-%d %H:%M}" for time in hours.time[[0, -1]])
        if len(hours) == 1:
            return f"the one scored hour at {last}"
        statistic = "highest" if self.alarm.pattern == "episodes" else "mean"
        return f"the {statistic} of {len(hours)} scored hours from {first} to {last}"

    def _values(self, signal: str, first: int, last: int) -> Floats:
        """[hours, QUANTITIES]"""
        return self.history.hours(self.alarm.farm, self.alarm.turbine, signal, first, last + HOUR)[1]


def _shown(measure: _Measure, now: dict[str, Scored]) -> list[str]:
    """The signals that the alert named, and those that have since become much warmer than its first. The warmest leads.

    An alert is sent only when the stage changes, so the heat can pass to other signals without one.
    """
    named = [excess.name for excess in measure.alarm.signals]
    scored = {name: hours for name, hours in now.items() if len(hours)}
    newest = max((hours.time[-1] for hours in scored.values()), default=0)
    # The last figure of a sensor that has been masked for days says nothing of today.
    current = {name: hours for name, hours in scored.items() if hours.time[-1] > newest - _MEAN_WITHIN}
    warmth = {name: measure.warmth(name, hours) for name, hours in current.items()}
    to_beat = 0.0
    if named and warmth.get(named[0], 0) > 0:
        # The alert's first signal keeps its place against a near tie, or the lead would change every few hours.
        warmth[named[0]] /= HOLD
        to_beat = warmth[named[0]]
    further = [name for name in warmth if name not in named and warmth[name] > to_beat]
    return sorted([*named, *further], key=lambda name: -warmth.get(name, -np.inf))
