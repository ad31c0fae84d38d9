"""The alarms that the untouched records raise, and the rate of the false ones."""

from collections.abc import Sequence

from msgspec import Struct

from scada.farm import Farm
from scada.times import HOUR, YEAR
from training.evaluation.counting import FalseAlarm, episodes_of, false_warnings
from training.evaluation.figures import share
from training.evaluation.healthy import healthy_years, hours_at_risk
from training.evaluation.trial import Baseline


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
