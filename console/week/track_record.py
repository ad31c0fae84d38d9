"""Whether the warnings were right, and which failures came without one. It counts as `evaluate` does."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from statistics import median
from typing import Literal, get_args

from msgspec import Struct
from msgspec.structs import replace

from console.cases.cases import Case
from console.week.standing import Standing
from monitor.output.alerts import Alarm
from scada.events import GRACE, Event, is_renewed_by, plain_component
from scada.handling import Outcome
from scada.times import HOUR, YEAR, to_datetime
from training.evaluation.counting import Episode, Verdict, episodes_of, failures_within, judge, time_of

# With fewer, one more case would move a share by over five points.
FEWEST_FOR_A_RATE = 20

# `unconfirmed` has neither an outcome nor a failure, though the time for one has run out.
Result = Literal["confirmed", "nothing_found", "sensor_fault", "unconfirmed", "open"]


class Warned(Struct, kw_only=True):
    """One entry into `warning` or above."""

    turbine: str
    component: str
    time: datetime
    result: Result
    outcome: Outcome | None  # that its alarm was closed with
    failure: datetime | None  # the first in the logbook that bears it out. With none, `evaluate` calls it false
    looked_at: bool | None  # null in a backtest, where nobody could


class Failed(Struct):
    turbine: str
    component: str
    time: datetime
    remarks: str
    verdict: Verdict
    lead_days: float | None


class TrackRecord(Struct, kw_only=True):
    since: datetime
    turbine_years: float
    results: dict[Result, int]
    confirmed_share: float | None  # of all warnings, so the open ones can only raise it; null if too few are decided
    never_looked_at: int | None
    overruled: int  # closed as nothing found or a sensor fault, though the logbook has a failure
    watch_outcomes: dict[Outcome, int]  # of alarms that never reached `warning`
    verdicts: dict[Verdict, int]
    found_share: float | None  # of the failures on monitored components; null if those are too few
    lead_days: list[float]  # of the found failures, shortest first
    median_lead_days: float | None
    warnings: list[Warned]
    failures: list[Failed]


def track_record(standing: Standing) -> TrackRecord:
    cases = {alert.id: case for case in standing.cases for alert in case.alerts}
    warnings: list[Warned] = []
    failures: list[Failed] = []
    watch_outcomes = Counter[Outcome]()
    for turbine, span in standing.spans.items():
        events = standing.notes.about(turbine).events
        episodes = episodes_of(standing.farm, _without_withdrawn_endings(standing, turbine), events)
        of_parts = _without_sensor_repairs(standing, events, episodes, cases)
        # A history keeps each component's last alert for ever, also once the hours of its alarm have gone.
        for episode in (episode for episode in episodes if episode.end > span.first):
            case = cases.get(episode.first.id)
            warnings += _warnings(standing, episode, case, of_parts)
            if not episode.warned and (outcome := _outcome(standing, case)):
                watch_outcomes[outcome] += 1
        for event in failures_within(of_parts, span.first, span.last):
            judged = judge(event, standing.farm, episodes, events, span.first)
            about = (turbine, judged.component or event.component, to_datetime(event.time), event.remarks)
            failures.append(Failed(*about, judged.verdict, judged.lead_days))

    results, verdicts = Counter(own.result for own in warnings), Counter(own.verdict for own in failures)
    leads = sorted(own.lead_days for own in failures if own.verdict == "found" and own.lead_days is not None)
    return TrackRecord(
        since=to_datetime(min(span.first for span in standing.spans.values())),
        turbine_years=round(sum(span.last + HOUR - span.first for span in standing.spans.values()) / YEAR, 3),
        results={result: results[result] for result in get_args(Result)},
        confirmed_share=_share(results["confirmed"], len(warnings), undecided=results["open"]),
        never_looked_at=sum(not own.looked_at for own in warnings) if standing.is_live else None,
        overruled=sum(bool(own.failure) and own.outcome in ("nothing_found", "sensor_fault") for own in warnings),
        watch_outcomes={outcome: watch_outcomes[outcome] for outcome in get_args(Outcome)},
        verdicts={verdict: verdicts[verdict] for verdict in get_args(Verdict)},
        found_share=_share(verdicts["found"], len(failures) - verdicts["not monitored"]),
        lead_days=leads,
        median_lead_days=round(median(leads), 1) if leads else None,
        warnings=sorted(warnings, key=lambda own: own.time),
        failures=sorted(failures, key=lambda own: own.time),
    )


def _without_withdrawn_endings(standing: Standing, turbine: str) -> list[Alarm]:
    """An alarm that a wrong repair has ended, and its withdrawal has brought back, is still one warning."""
    wrong = standing.notes.about(turbine).withdrawn
    by_component: dict[str, list[Alarm]] = {}
    for alarm in (own for own in standing.alerts[turbine] if isinstance(own, Alarm)):
        earlier = by_component.setdefault(alarm.component, [])
        same = [at for at, own in enumerate(earlier) if own.stage != "normal" and own.since == alarm.since]
        ending = earlier[same[-1] + 1] if same and alarm.stage != "normal" and same[-1] + 1 < len(earlier) else None
        if ending and any(_may_have_ended(event, ending) for event in wrong):
            del earlier[same[-1] + 1 :]
            alarm = replace(alarm, previous_stage=earlier[-1].stage)
        earlier.append(alarm)
    return [alarm for own in by_component.values() for alarm in own]


def _may_have_ended(event: Event, ending: Alarm) -> bool:
    return is_renewed_by(ending.component, event) and ending.since.timestamp() <= event.over < time_of(ending) + HOUR


def _without_sensor_repairs(
    standing: Standing, events: Sequence[Event], episodes: Sequence[Episode], cases: Mapping[str, Case]
) -> list[Event]:
    """The repair that ends an alarm which was closed as a sensor fault is the sensor's, and no failure of the part."""
    ends = {
        (episode.component, episode.end)
        for episode in episodes
        if _outcome(standing, cases.get(episode.first.id)) == "sensor_fault"
    }
    return [own for own in events if not (own.kind == "repair" and _ends_any(own, ends))]


def _ends_any(repair: Event, ends: Collection[tuple[str, float]]) -> bool:
    """Its alarm's last alert bears the start of the hour in which it was done."""
    return any(is_renewed_by(part, repair) and end <= repair.over < end + HOUR for part, end in ends)


def _warnings(standing: Standing, episode: Episode, case: Case | None, events: Sequence[Event]) -> Iterator[Warned]:
    """A failure in the logbook outweighs an outcome, which may have been given before the damage showed."""
    turbine, outcome = episode.first.turbine, _outcome(standing, case)
    may_follow = episode.end + GRACE > standing.period.until
    for warned in episode.warned:
        # While its turbine is silent an alarm stays open, so a failure that is logged much later bears it out too.
        until = standing.period.until if standing.is_live else standing.spans[turbine].last + HOUR
        failure = min((event.time for event in episode.failures_after(warned, events, until)), default=None)
        yield Warned(
            turbine=turbine,
            component=episode.component,
            time=to_datetime(warned),
            result="confirmed" if failure else outcome or ("open" if may_follow else "unconfirmed"),
            outcome=outcome,
            failure=to_datetime(failure) if failure else None,
            looked_at=bool(case and case.answers) or _was_visited(episode, events) if standing.is_live else None,
        )


def _outcome(standing: Standing, case: Case | None) -> Outcome | None:
    """An alarm that got worse after it was closed is open again, unless it was closed as confirmed."""
    if not case:
        return None
    answers = case.standing(standing.now)
    if answers.closed:
        return answers.closed.outcome
    return "confirmed" if answers.reopened and answers.reopened.outcome == "confirmed" else None


def _was_visited(episode: Episode, events: Sequence[Event]) -> bool:
    """A failure does not show that anybody had seen the alarm."""
    return any(
        not event.is_failure
        and plain_component(event.component) == plain_component(episode.component)
        and episode.start <= event.time <= episode.end + GRACE
        for event in events
    )


def _share(part: int, whole: int, undecided: int = 0) -> float | None:
    """Leaving the undecided out would flatter it, since a failure decides a warning sooner than calm does."""
    return round(part / whole, 3) if whole - undecided >= FEWEST_FOR_A_RATE else None
