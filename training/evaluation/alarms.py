"""A turbine's alarms from their start to their end, and which of their warnings were false."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from msgspec import Struct

from monitor.output.alerts import NORMAL, STAGES, WARNING, Alarm
from scada.events import Event, failures_after, renewals_of
from scada.farm import Farm
from scada.times import HOUR, YEAR
from training.evaluation.figures import share
from training.evaluation.healthy import healthy_years, hours_at_risk
from training.evaluation.trial import Baseline


@dataclass
class Episode:
    """One alarm, from the hour in which its component left `normal`."""

    component: str
    start: int
    end: float = np.inf  # if it is still open when the records end
    warnings: list[Alarm] = field(default_factory=list)  # each entry into `warning` or above


class FalseAlarm(Struct):
    turbine: str
    component: str
    time: datetime
    message: str
    still_open: bool = False  # when the records end, so that an entry may yet follow


class FalseAlarms(Struct):
    per_turbine_year: float | None  # of `turbine_years`
    healthy_turbine_years: float
    entries: list[FalseAlarm]
    turbine_years: float = 0.0  # all that were scored


class AlarmCourse(Struct):
    """All that the untouched records raise on one component, such as `2017-09-08 warning (under_load)`."""

    turbine: str
    component: str
    changes: list[str]


def time_of(alarm: Alarm) -> int:
    return int(alarm.time.timestamp())


def episodes_of(farm: Farm, alarms: Sequence[Alarm], events: Sequence[Event]) -> list[Episode]:
    """Of one turbine. A repair ends an alarm when it is done, though the alert waits for the turbine's next record."""
    episodes: list[Episode] = []
    latest: dict[str, Episode] = {}
    for alarm in alarms:
        before, now = STAGES.index(alarm.previous_stage), STAGES.index(alarm.stage)
        if before == NORMAL:
            latest[alarm.component] = Episode(alarm.component, time_of(alarm))
            episodes.append(latest[alarm.component])
        episode = latest[alarm.component]
        if before < WARNING <= now:
            episode.warnings.append(alarm)
        if now == NORMAL:
            repairs = renewals_of(events, farm, farm.components[alarm.component][0])
            episode.end = min([time_of(alarm), *(e.over for e in repairs if e.over >= episode.start + HOUR)])
    return episodes


def false_warnings(episodes: Sequence[Episode], events: Sequence[Event], until: int) -> Iterator[FalseAlarm]:
    """Those that no entry on their component follows. The records end at `until`."""
    for episode in episodes:
        for alarm in episode.warnings:
            if not failures_after(events, episode.component, warned=time_of(alarm), ended=min(episode.end, until)):
                yield FalseAlarm(alarm.turbine, alarm.component, alarm.time, alarm.message, episode.end > until)


def false_alarms(farm: Farm, baselines: Sequence[Baseline]) -> FalseAlarms:
    entries: list[FalseAlarm] = []
    for baseline in baselines:
        events = baseline.notes.events
        episodes = episodes_of(farm, baseline.alarms, events)
        false = false_warnings(episodes, events, until=int(baseline.health.time[-1]) + HOUR)
        entries += sorted(false, key=lambda entry: entry.time)
    years = scored_years(baselines)
    return FalseAlarms(share(len(entries), years), round(healthy_years(baselines), 3), entries, round(years, 3))


def scored_years(baselines: Sequence[Baseline]) -> float:
    return sum(len(hours_at_risk(baseline)) for baseline in baselines) * HOUR / YEAR


def alarm_courses(baselines: Sequence[Baseline]) -> list[AlarmCourse]:
    courses: dict[tuple[str, str], list[str]] = {}
    for alarm in (alarm for baseline in baselines for alarm in baseline.alarms):
        pattern = f" ({alarm.pattern})" if alarm.stage != "normal" else ""
        courses.setdefault((alarm.turbine, alarm.component), []).append(f"{alarm.time.date()} {alarm.stage}{pattern}")
    return [AlarmCourse(*where, changes) for where, changes in sorted(courses.items())]
