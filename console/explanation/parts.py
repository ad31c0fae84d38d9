"""What an explanation consists of. `explain --json` and `/api/explain` give it in this form."""

from datetime import datetime
from typing import Any, Literal

from msgspec import Struct

from console.pages.status import Kind
from console.pages.tables import Table
from monitor.output.alerts import Alarm, SensorAlert, Stage
from monitor.output.workings import SignalWorkings, Unscored, View

FORMAT_VERSION = 1

# `unknown` is for hours that an earlier release scored.
Reason = Unscored | Literal["no_records", "masked", "learning", "abstained", "unknown"]


class Signal(Struct):
    """Temperatures are means of its last scored `hours`, a day's worth at most."""

    name: str
    label: str
    unit: str
    difference_unit: str
    hours: int
    last_scored: datetime | None
    observed: float | None
    expected: float | None  # with what was learned
    masked: bool  # in the last hour that had readings
    workings: SignalWorkings | None


class Point(Struct):
    """One view at one time, on the signal that stands highest in it."""

    time: datetime
    signal: str
    heat: float
    threshold: float
    from_load: float | None

    @property
    def share(self) -> float:
        return self.heat / self.threshold


class Spell(Struct):
    """A time in which the component's normal had one origin. That of the worst signal counts."""

    start: datetime
    end: datetime
    signal: str
    workings: SignalWorkings  # at its end


class Gap(Struct):
    """The hours in which none of the component's signals was scored, for one reason."""

    reason: Reason
    hours: int
    spells: list[tuple[datetime, datetime]]  # from the first hour of each to the end of its last


class Explanation(Struct, kw_only=True):
    version: int = FORMAT_VERSION
    farm: str
    turbine: str
    component: str
    simulated: bool
    since: datetime
    at: datetime  # the hour explained
    last_hour: datetime | None  # on record until then
    stage: Stage
    signals: list[Signal]
    normals: list[Spell]
    views: dict[View, list[Point]]
    hours: int
    scored_hours: int
    unscored: list[Gap]
    alarms: list[Alarm]  # from the one that was open at `since`
    sensor_alerts: list[SensorAlert]
    masks: list[dict[str, Any]]
    events: list[dict[str, Any]]
    status: list[Kind] = []  # the controller's entries about the component, the commonest kind first
    service_hours: int = 0  # by the status log. They are among the `unscored`, mostly as `standing`
    # All of the above in words, as the command and the page show it.
    tables: list[Table] = []
    summary: list[str] = []
