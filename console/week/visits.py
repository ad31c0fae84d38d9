"""Which components are in alarm, in what order they need a visit, and by when."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from console.cases.cases import Case
from console.dashboard.figures import figures
from console.week.period import local_date
from console.week.stakes import Stake
from console.week.standing import Standing
from monitor.output.alerts import STAGES, WARNING, Alarm, Outlook, Stage
from scada.events import is_renewed_by
from scada.handling import Outcome
from scada.times import to_datetime


class Heat(Struct):
    signal: str
    label: str
    excess: float
    unit: str
    measure: str
    time: datetime  # of the last hour that it rests on


class Due(Struct):
    """`critical` is due now. A `trend` gives the first day of its outlook; one that has `run_out` gives no date."""

    basis: Literal["critical", "trend", "run_out", "none"]
    by: date | None = None
    outlook: Outlook | None = None
    foreseen: datetime | None = None  # the time of the alert that gave the outlook


class Visit(Struct, kw_only=True):
    id: str  # of the alarm
    turbine: str
    component: str
    stage: Stage
    needs_visit: bool  # at `warning` or above, and not set aside
    heat: Heat | None
    since: datetime
    action: str
    due: Due
    handling: Literal["unanswered", "acknowledged", "assigned", "shelved", "closed", "reopened"]
    handled_by: str | None
    shelved_until: datetime | None
    outcome: Outcome | None
    assignee: str | None
    work_order: str | None
    repaired: datetime | None  # a repair that was logged after the turbine's last hour, and will end the alarm
    stake: Stake | None

    @property
    def is_set_aside(self) -> bool:
        return self.handling in ("closed", "shelved") or self.repaired is not None


def visits_of(standing: Standing, stake_of: Callable[[str, str], Stake | None]) -> list[Visit]:
    """By stage. Within one, what is set aside comes last; the nearest date leads, and then the oldest heat."""
    today = local_date(standing.period.until - 1, standing.farm.timezone)

    def urgency(visit: Visit) -> tuple[object, ...]:
        # Of two that are due already, the one whose outlook ends sooner leads.
        due = visit.due
        dates = (max(due.by, today), due.outlook.latest) if due.by and due.outlook else (date.max, date.max)
        return -STAGES.index(visit.stage), visit.is_set_aside, dates, visit.since, visit.turbine

    cases = (case for case in standing.cases if case.ended is None)
    visits = [_visit(standing, case, today, stake_of(case.last.turbine, case.last.component)) for case in cases]
    return sorted(visits, key=urgency)


def _visit(standing: Standing, case: Case, today: date, stake: Stake | None) -> Visit:
    alarm, answers = case.last, case.standing(standing.now)
    closing = answers.closed or answers.reopened
    visit = Visit(
        id=case.first.id,
        turbine=alarm.turbine,
        component=alarm.component,
        stage=alarm.stage,
        needs_visit=False,
        heat=_heat(standing, alarm),
        since=to_datetime(case.since),
        action=alarm.action,
        due=_due(alarm, today),
        handling="assigned" if answers.assignee or answers.work_order else "unanswered",
        handled_by=None,
        shelved_until=to_datetime(answers.shelved.until) if answers.shelved and answers.shelved.until else None,
        outcome=closing.outcome if closing else None,
        assignee=answers.assignee or None,
        work_order=answers.work_order or None,
        repaired=_repaired(standing, alarm),
        stake=stake,
    )
    for kind in ("closed", "shelved", "reopened", "acknowledged"):
        if answer := getattr(answers, kind):
            visit.handling, visit.handled_by = kind, answer.by
            break
    visit.needs_visit = STAGES.index(alarm.stage) >= WARNING and not visit.is_set_aside
    return visit


def _due(alarm: Alarm, today: date) -> Due:
    outlook = alarm.outlook
    if not (outlook and outlook.earliest and outlook.latest):
        return Due("critical" if alarm.stage == "critical" else "none")
    has_run_out = outlook.latest < today
    if alarm.stage == "critical":
        return Due("critical") if has_run_out else Due("critical", outlook.earliest, outlook, alarm.time)
    if has_run_out:
        return Due("run_out", None, outlook, alarm.time)
    return Due("trend", outlook.earliest, outlook, alarm.time)


def _heat(standing: Standing, alarm: Alarm) -> Heat | None:
    """As on the alarm's card. Where the hours are no longer on record, it is what the last alert said."""
    label_of = standing.farm.label_of
    if latest := standing.latest.get(alarm.turbine):
        hour = standing.spans[alarm.turbine].last
        for row in figures(standing.history, standing.source.context, latest, alarm, hour)["signals"]:
            if (now := row["now"])["excess"] is not None:
                time = datetime.fromisoformat(now["time"])
                return Heat(row["name"], label_of(row["name"]), now["excess"], row["unit"], row["measure"], time)
    if not alarm.signals:
        return None
    said = alarm.signals[0]
    return Heat(said.name, label_of(said.name), said.excess, said.unit, "as its last alert said", alarm.time)


def _repaired(standing: Standing, alarm: Alarm) -> datetime | None:
    if alarm.component not in standing.farm.components:
        return None
    last = standing.spans[alarm.turbine].last
    for event in standing.notes.about(alarm.turbine).events:
        if event.kind == "repair" and last < event.over < standing.horizon and is_renewed_by(alarm.component, event):
            return to_datetime(event.over)
    return None
