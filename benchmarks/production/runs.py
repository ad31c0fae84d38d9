"""One injection into one turbine, and how its result is counted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.production.injections import Injection
from monitor.base.reference import LAG_DAYS
from monitor.engine.monitor import Job, Monitor
from monitor.engine.rounds import FarmRun
from monitor.output.alerts import SensorAlert
from monitor.output.production import Anemometer, Loss, ProductionMessage
from monitor.production.account import account_in
from monitor.production.readings import MWH_PER_KW_SLOT
from scada.hours import Records
from scada.operator_notes import Notes
from scada.times import DAY, HOUR

TOLD_WITHIN = 21 * DAY
_MARGIN = 14 * DAY  # that a run begins before its injection, and ends after it
_LEAST_MWH = 4  # two hours at rated power; a share of less says nothing
_LEAST_DAYS = 14  # of the first 21, with records of the turbine and of a neighbour


@dataclass(frozen=True)
class Result:
    true_mwh: float
    booked_mwh: float  # to the injection's kind of loss, beyond what the untouched records have
    elsewhere_mwh: float  # to the other kinds
    told_after: int | None  # seconds until the message was sent, which is when its day was closed
    blamed: list[str]  # the roles that the sensor checks blamed, and did not in the untouched records


class Site:
    def __init__(self, monitor: Monitor, records: Mapping[str, Records], since: int, until: int) -> None:
        self.monitor, self.records, self.since, self.until = monitor, records, since, until
        self.untouched = cache(lambda since, until: self.run(self.records, since, until))

    def run(
        self, records: Mapping[str, Records], since: int, until: int, notes: Notes | None = None
    ) -> dict[str, tuple[list[ProductionMessage], set[str]]]:
        """By turbine, its messages and the signals that the sensor checks have masked."""
        farm, run = self.monitor.farm, FarmRun(self.monitor)
        jobs = (
            Job.since(since, turbine=name, records=own.between(None, until), farm=farm, notes=about)
            for name, own in records.items()
            for about in [(notes or Notes()).about(name)]
        )
        masked = {
            own.sender.turbine: {alert.signal for alert in own.alerts if isinstance(alert, SensorAlert)}
            for own in run.outcomes(jobs)
        }
        return {turbine: (run.production(turbine), signals) for turbine, signals in masked.items()}

    def results(self, injection: Injection, starts: int) -> Iterator[Result]:
        """For each turbine, from starts that are spread evenly over the period."""
        length = injection.days * DAY
        first = self.since + 3 * DAY + 7 * HOUR
        for start in range(first, self.until - length, -((first + length - self.until) // (starts * HOUR)) * HOUR):
            for turbine in self.records:
                changed, true_mwh = self._injected(injection, turbine, start)
                is_large = injection.kind is None or true_mwh >= _LEAST_MWH
                if is_large and (length < TOLD_WITHIN or self._days_compared(turbine, start) >= _LEAST_DAYS):
                    yield self._result(injection, turbine, start, changed, true_mwh)

    def _injected(self, injection: Injection, turbine: str, start: int) -> tuple[Records, float]:
        own, farm = self.records[turbine], self.monitor.farm
        rows = slice(*own.time.searchsorted([start, start + injection.days * DAY]))
        values = own.values.copy()
        injection.change(values[rows], farm)
        values[np.isnan(own.values)] = np.nan
        before, after = (np.maximum(table[rows, farm.with_role("power")[0]], 0) for table in (own.values, values))
        return Records(own.time, values), float(np.nansum(before - after)) * MWH_PER_KW_SLOT

    def _days_compared(self, turbine: str, start: int) -> int:
        days = {name: set(own.between(start, start + TOLD_WITHIN).time // DAY) for name, own in self.records.items()}
        return len(days.pop(turbine) & set().union(*days.values()))

    def _result(self, injection: Injection, turbine: str, start: int, changed: Records, true_mwh: float) -> Result:
        since, until = max(start - _MARGIN, self.since), min(start + injection.days * DAY + _MARGIN, self.until)
        messages, masked = self.run({**self.records, turbine: changed}, since, until)[turbine]
        plain_messages, plain_masked = self.untouched(since, until)[turbine]
        lost, plain = (account_in(own, since, until).lost_mwh for own in (messages, plain_messages))
        booked = getattr(lost, injection.kind) - getattr(plain, injection.kind) if injection.kind else 0.0
        told = [
            int(message.time.timestamp()) + LAG_DAYS * DAY - start
            for message in messages
            if (isinstance(message, Anemometer) and not injection.kind)
            or (isinstance(message, Loss) and message.kind == injection.kind)
            if message.state == "begun" and message.time.timestamp() > start - DAY
        ]
        roles = (self.monitor.farm.signals[signal].role for signal in masked - plain_masked)
        blamed: list[str] = sorted(role for role in roles if role in ("power", "wind_speed"))
        return Result(true_mwh, booked, lost.total - plain.total - booked, min(told, default=None), blamed)
