"""Which warnings were false, and which failures were found. `evaluate` and the track record both count with this.

It needs only alarms and events, so the dashboard can use it without torch or numba.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.output.alerts import NORMAL, STAGES, WARNING, Alarm
from scada.events import GRACE, Event, failures_after, plain_component, renewals_of
from scada.farm import Farm
from scada.times import DAY, HOUR

Verdict = Literal["found", "watch only", "missed", "not monitored"]


@dataclass
class Episode:
    """One alarm, from the hour in which its component left `normal`."""

    component: str
    start: int  # if the alerts begin within the alarm, that of its heat
    first: Alarm
    end: float = inf  # if it is still open when the records end
    warnings: list[Alarm] = field(default_factory=list)  # each entry into `warning` or above

    @property
    def warned(self) -> list[int]:
        """The time of each warning. One that came before the first of the alerts counts from the start."""
        earlier = [self.start] if STAGES.index(self.first.previous_stage) >= WARNING else []
        return [*earlier, *map(time_of, self.warnings)]

    def failures_after(self, warned: int, events: Iterable[Event], until: float) -> list[Event]:
        """Those that bear out one of its warnings. The records end at `until`."""
        return failures_after(events, self.component, warned=warned, ended=min(self.end, until))


class FalseAlarm(Struct):
    turbine: str
    component: str
    time: datetime
    message: str
    still_open: bool = False  # when the records end, so that an entry may yet follow


class Judgement(NamedTuple):
    """Of one logged failure."""

    verdict: Verdict
    component: str | None = None  # as farm.toml names it
    fitted: int = 0  # the previous repair, or else the first hour
    first_alarm: int | None = None
    lead_days: float | None = None


def time_of(alarm: Alarm) -> int:
    return int(alarm.time.timestamp())


def episodes_of(farm: Farm, alarms: Sequence[Alarm], events: Sequence[Event]) -> list[Episode]:
    """Of one turbine. A repair ends an alarm when it is done, though the alert waits for the turbine's next record."""
    episodes: list[Episode] = []
    latest: dict[str, Episode] = {}
    for alarm in alarms:
        before, now = STAGES.index(alarm.previous_stage), STAGES.index(alarm.stage)
        if before == NORMAL or alarm.component not in latest:
            start = time_of(alarm) if before == NORMAL else int(alarm.since.timestamp())
            latest[alarm.component] = Episode(alarm.component, start, alarm)
            episodes.append(latest[alarm.component])
        episode = latest[alarm.component]
        if before < WARNING <= now:
            episode.warnings.append(alarm)
        if now == NORMAL:
            signals = farm.components.get(alarm.component)  # farm.toml may have dropped the component since
            repairs = renewals_of(events, farm, signals[0]) if signals else []
            episode.end = min([time_of(alarm), *(e.over for e in repairs if e.over >= episode.start + HOUR)])
            del latest[alarm.component]
    return episodes


def false_warnings(episodes: Sequence[Episode], events: Sequence[Event], until: int) -> Iterator[FalseAlarm]:
    """Those that no entry on their component follows. The records end at `until`."""
    for episode in episodes:
        for alarm in episode.warnings:
            if not episode.failures_after(time_of(alarm), events, until):
                yield FalseAlarm(alarm.turbine, alarm.component, alarm.time, alarm.message, episode.end > until)


def failures_within(events: Iterable[Event], first_hour: int, last_hour: int) -> list[Event]:
    """Those of a turbine's failures that its scored hours could have shown. A failure may stop its records."""
    within = (event for event in events if event.is_failure and first_hour < event.time <= last_hour + DAY)
    return sorted(within, key=lambda event: event.time)


def judge(
    failure: Event, farm: Farm, episodes: Sequence[Episode], events: Sequence[Event], first_hour: int
) -> Judgement:
    """`episodes` and `events` are those of the failure's turbine."""
    logged = plain_component(failure.component)
    component = next((name for name in farm.components if plain_component(name) == logged), None)
    if not component:
        return Judgement("not monitored")
    repairs = renewals_of(events, farm, farm.components[component][0])
    # What was raised before the previous repair was about another part.
    fitted = max([first_hour, *(repair.over for repair in repairs if repair.over < failure.time)])
    own = [episode for episode in episodes if episode.component == component]
    verdict, first = verdict_on(own, failed=failure.time, fitted=fitted)
    lead_days = None if first is None else round((failure.time - first) / DAY, 1)
    return Judgement(verdict, component, fitted, first, lead_days)


def verdict_on(episodes: Sequence[Episode], *, failed: int, fitted: int) -> tuple[Verdict, int | None]:
    """Of the alarms on a part that was `fitted` and then `failed`. Also gives the time from which the lead runs."""
    recent = [own for own in episodes if own.start + HOUR <= failed and own.end > max(failed - GRACE, fitted)]
    warned = [time for own in recent for time in own.warned if time + HOUR <= failed]
    if warned:
        return "found", max(min(warned), fitted)
    if recent:
        return "watch only", max(recent[0].start, fitted)
    return "missed", None
