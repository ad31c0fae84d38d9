"""Backtests' folders whose truth is known. Times are in days from a Monday, and the records last ten weeks."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from console.backtest.folder import ALERTS, FLEET, HEALTH, PRODUCTION, SUMMARY, Ending, Summary
from console.week.sources import from_folder
from console.week.stakes import Prices
from console.week.week import weeks_of
from monitor.output.alerts import Alarm, Excess, Outlook, Sender, SensorAlert
from monitor.output.fleet import FarmChange
from monitor.output.production import Curve, Day, Loss, Losses, Points
from scada.events import Event
from scada.farm import parse_farm
from scada.handling import FollowUp, Handling
from scada.logbook.book import Logbook
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, parse_time, to_datetime
from tests.small_farm import FARM_TEXT

MONDAY = parse_time("2024-01-01")
DAYS = 70


def at(day):
    return MONDAY + round(day * DAY)


def date_of(day):
    return to_datetime(at(day)).date()


def event(turbine, component, day, kind="repair", typed=None):
    return Event(turbine, component, at(day), kind=kind, by="ana", at=typed and at(typed))


def answer(turbine, component, since, day, kind, stage="warning", **said):
    """To the alarm whose heat began on day `since`."""
    if kind in ("acknowledged", "shelved"):
        return Handling(turbine, component, kind, at(since), stage, said.get("until"), "", "ana", at(day))
    about = {"turbine": turbine, "component": component, "since": at(since), "stage": stage}
    return FollowUp(**about, kind=kind, hour=at(day) + HOUR, by="ana", at=at(day), **said)


def logbook(*notes):
    lists = {Event: "events", Handling: "handling", FollowUp: "follow_ups"}
    return Logbook.of((lists.get(type(note)) or f"{type(note).__name__.lower()}s", note) for note in notes)


class MadeUp:
    def __init__(self, folder, turbines=("A", "B", "C"), farm_text=FARM_TEXT, first_day=0):
        self.folder, self.farm_text, self.farm = folder, farm_text, parse_farm(farm_text)
        self.hours = {name: np.arange(at(first_day), at(DAYS), HOUR) for name in turbines}
        self.residuals = {name: np.zeros((len(own), len(self.farm.owners))) for name, own in self.hours.items()}
        self.alerts, self.fleet, self.production = [], [], []

    def heading(self, turbine, day, *subject):
        return Sender(self.farm, turbine, "model").heading(at(day), *subject)

    def signal_of(self, component):
        return self.farm.names[self.farm.components[component][0]]

    def heat(self, turbine, signal, size, since, until=DAYS):
        """NaN masks the signal."""
        rows = (self.hours[turbine] >= at(since)) & (self.hours[turbine] < at(until))
        self.residuals[turbine][rows, list(self.farm.owners).index(signal)] = size

    def fall_silent(self, turbine, day):
        rows = self.hours[turbine] < at(day)
        self.hours[turbine], self.residuals[turbine] = self.hours[turbine][rows], self.residuals[turbine][rows]

    def alarm(self, turbine, component, *course, before="normal", since=None, critical_in=None):
        """It takes each stage on its day. `critical_in` are the days of each alert's outlook."""
        signal, since = self.signal_of(component), course[0][0] if since is None else since
        outlook = critical_in and Outlook(signal, 1.0, "K", "critical", *map(date_of, critical_in))
        for day, stage in course:
            said = {"message": "", "action": getattr(self.farm.actions, stage), "outlook": outlook, "confirmed_by": []}
            stages = {"stage": stage, "previous_stage": before, "since": to_datetime(at(since))}
            about = {"component": component, "signals": [Excess(signal, 5.0, "K", 0.5)], "pattern": "steady"}
            self.alerts.append(Alarm(**self.heading(turbine, day, component), **about, **stages, **said))
            before = stage

    def sensor(self, turbine, signal, day, state="faulty"):
        said = {"signal": signal, "state": state, "kind": "dead", "since": to_datetime(at(day)), "message": ""}
        self.alerts.append(SensorAlert(**self.heading(turbine, day, signal), **said))

    def farm_wide(self, component, day):
        heading = {key: value for key, value in self.heading("", day, component).items() if key != "turbine"}
        stages = {"stage": "warning", "previous_stage": "normal", "since": heading["time"]}
        self.fleet.append(FarmChange(**heading, **stages, component=component, signals=[], message=""))

    def day(self, turbine, day, produced=20.0, backdated=None, **lost):
        figures = {"produced_mwh": produced, "lost_mwh": Losses(**lost), "stopped_hours": 0, "unknown_hours": 0}
        earlier = {date_of(day) - timedelta(days=back): mwh for back, mwh in (backdated or {}).items()}
        rest = {"stops": [], "points": Points([None] * 144, [None] * 144, "?" * 144), "reference": Curve([], [])}
        self.production.append(Day(**self.heading(turbine, day), **figures, backdated_mwh=earlier, **rest))

    def loss(self, turbine, day, state="begun"):
        said = {"kind": "derated", "state": state, "since": to_datetime(at(day)), "lost_mwh": 1.0, "message": ""}
        self.production.append(Loss(**self.heading(turbine, day, state), **said))

    def write(self, notes=None):
        self.folder.mkdir(exist_ok=True)
        for name, messages in {ALERTS: self.alerts, FLEET: self.fleet, PRODUCTION: self.production}.items():
            (self.folder / name).write_bytes(msgspec.json.Encoder().encode_lines(messages))
        tables = [pa.Table.from_pandas(self._health(turbine)) for turbine in self.hours]
        with pq.ParquetWriter(self.folder / HEALTH, tables[0].schema) as writer:
            for table in tables:
                writer.write_table(table)
        endings = {turbine: Ending([], 0) for turbine in self.hours}
        summary = Summary(1, "model", self.farm_text, notes or Notes(), endings, no_production=None)
        (self.folder / SUMMARY).write_bytes(msgspec.json.encode(summary))
        return self.folder

    @contextmanager
    def source(self, *notes, live=True, prices=None):
        book, name = logbook(*notes), self.farm.name
        with from_folder(self.write(), prices or Prices()) as source:
            yield replace(
                source, context=replace(source.context, live=live, notes={name: book.notes}, logbooks={name: book})
            )

    def week(self, *notes, day=None, **options):
        with self.source(*notes, **options) as source:
            return weeks_of(source, None, None if day is None else str(date_of(day))).farms[0]

    def _health(self, turbine):
        owners, residual = self.farm.owners, self.residuals[turbine].ravel()
        time = pd.to_datetime(np.repeat(self.hours[turbine], len(owners)), unit="s", utc=True)
        names = {
            "signal": list(owners) * len(self.hours[turbine]),
            "component": list(owners.values()) * len(self.hours[turbine]),
        }
        values = {"observed": 60 + residual, "expected": 60.0, "lower": 58.0, "upper": 62.0, "concentration": 0.0}
        flags = {"anomaly": pd.array(residual, "Float64") > 2, "masked": np.isnan(residual), "abstained": False}
        return pd.DataFrame({"turbine": turbine, "time": time, **names, **values, **flags})
