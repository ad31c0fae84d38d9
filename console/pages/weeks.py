"""Which hours the plots compare: the recent weeks, and earlier weeks in which the component had no alarm."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from console.pages.scored import Read, Scored
from monitor.output.alerts import Alarm, Alert
from scada.times import DAY, HOUR, WEEK

RECENT = 14 * DAY
_SHORTEST = 2 * DAY
# Where the recent weeks have too few scored hours, as after an outage, they reach back this far for more.
FURTHEST = 120 * DAY
_ENOUGH_H = 120
_FEWEST_RECENT_H = 24
_EARLIER = 56 * DAY
_FEWEST_EARLIER_H = 48
# Heat that is back sooner has probably never gone, as after work that cured nothing.
_SHORTEST_PAUSE = 14 * DAY


class Spell(NamedTuple):
    """One alarm of a component, from when its heat began until the stage was normal again."""

    start: int
    end: int | None  # None while the alarm stands

    def covers(self, time: int) -> bool:
        return self.start <= time and (self.end is None or time < self.end)


def warm_spells(alerts: Sequence[Alert], component: str) -> list[Spell]:
    """`alerts` are one turbine's, in order."""
    spells: list[Spell] = []
    for alarm in alerts:
        if isinstance(alarm, Alarm) and alarm.component == component:
            start = int(alarm.since.timestamp())
            if spells and spells[-1].end is None:
                start = min(start, spells.pop().start)
            spells.append(Spell(start, int(alarm.time.timestamp()) if alarm.stage == "normal" else None))
    return spells


def recent_weeks(read: Read, turbine: str, spells: Sequence[Spell], until: int) -> Scored:
    """They leave out the cool days before an alarm's heat began, which would hide it."""
    spell = _spell_at(spells, until - HOUR)
    earliest = max(until - FURTHEST, min(spell.start if spell else 0, until - _SHORTEST))
    since = max(until - RECENT, earliest)
    hours = read(turbine, since, until).with_load()
    if len(hours) < _ENOUGH_H and earliest < since:
        return read(turbine, earliest, until).with_load()[-2 * _ENOUGH_H :]
    return hours


def earlier_weeks(read: Read, turbine: str, spells: Sequence[Spell], before: int) -> Scored | None:
    """The last weeks outside every alarm. Against an alarm's own past, a fault that stands would seem to improve."""
    for start, end in _pauses(spells, before):
        hours = read(turbine, max(start, end - FURTHEST), end).with_load()
        hours = hours[hours.time > hours.time.max(initial=0) - _EARLIER]
        if len(hours) >= _FEWEST_EARLIER_H and hours.time[-1] - hours.time[0] >= WEEK:
            return hours
    return None


def end_for_alarm(read: Read, turbine: str, spells: Sequence[Spell], raised: int) -> int:
    """Where an alarm's plots end: with its hour, or up to two weeks later if too few hours had been scored by then."""
    until = raised + HOUR
    if len(recent_weeks(read, turbine, spells, until)) >= _FEWEST_RECENT_H:
        return until
    spell = _spell_at(spells, raised)
    end = min(raised + RECENT, spell.end) if spell and spell.end else raised + RECENT
    return int(read(turbine, until, end).with_load().time.max(initial=raised)) + HOUR


def _spell_at(spells: Sequence[Spell], time: int) -> Spell | None:
    return next((spell for spell in spells if spell.covers(time)), None)


def _pauses(spells: Sequence[Spell], before: int) -> Iterator[tuple[int, int]]:
    """The start and end of each time between alarms, the latest first."""
    end = before
    for spell in reversed(spells):
        if spell.end is not None and end - spell.end >= _SHORTEST_PAUSE:
            yield spell.end, end
        end = min(end, spell.start)
    yield 0, end
