"""Puts a turbine's alerts and the operators' answers together into cases."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from monitor.output.alerts import STAGES, Alarm, Alert, Stage
from scada.handling import Answer, Answers, standing
from scada.lateness import LATE_DAYS
from scada.operator_notes import Notes
from scada.times import DAY

# `open` while its heat lasts, and `ended` after that, until a person has `closed` it.
CaseState = Literal["open", "ended", "closed"]


@dataclass
class Case:
    alerts: list[Alarm]  # each change of its stage
    answers: list[Answer] = field(default_factory=list)  # in their order, without the withdrawn ones

    @property
    def first(self) -> Alarm:
        """Its id is the case's."""
        return self.alerts[0]

    @property
    def last(self) -> Alarm:
        return self.alerts[-1]

    @property
    def last_warm(self) -> Alarm:
        """The last that is not its end."""
        return next(alert for alert in reversed(self.alerts) if alert.stage != "normal")

    @property
    def since(self) -> int:
        """When its heat began."""
        return int(self.last.since.timestamp() if self.ended is None else self.first.since.timestamp())

    @property
    def ended(self) -> int | None:
        return int(self.last.time.timestamp()) if self.last.stage == "normal" else None

    @property
    def highest(self) -> Stage:
        return max((alert.stage for alert in self.alerts), key=STAGES.index)

    def standing(self, now: float) -> Answers:
        rises = [own for own in self.alerts if own.has_risen]
        return standing(self.answers, self.last.stage, now, rose=int(rises[-1].time.timestamp()) if rises else 0)

    def state(self, now: float) -> CaseState:
        return "closed" if self.standing(now).closed else "open" if self.ended is None else "ended"


def cases_of(alerts: Iterable[Alert], notes: Notes) -> list[Case]:
    """Of one farm's alerts in their order, in the order in which they were raised. The history may begin within one."""
    by_component: dict[tuple[str, str], list[Case]] = {}
    for alarm in (alert for alert in alerts if isinstance(alert, Alarm)):
        _add(by_component.setdefault((alarm.turbine, alarm.component), []), alarm)
    for answer in notes.answers:
        if case := _meant_by(answer, by_component.get((answer.turbine, answer.component), [])):
            case.answers.append(answer)
    return sorted((case for own in by_component.values() for case in own), key=lambda case: case.first.time)


def _add(cases: list[Case], alarm: Alarm) -> None:
    """An alarm may come back with its former start, as when the repair that ended it is withdrawn.

    It is then the same case, and takes in any that began meanwhile.
    """
    starts = [case.first.since for case in cases] if alarm.stage != "normal" else []
    if alarm.since in starts:
        former = starts.index(alarm.since)
        cases[former:] = [Case([*(alert for case in cases[former:] for alert in case.alerts), alarm])]
    elif cases and cases[-1].ended is None:
        cases[-1].alerts.append(alarm)
    elif alarm.stage != "normal":
        cases.append(Case([alarm]))


def _meant_by(answer: Answer, cases: Sequence[Case]) -> Case | None:
    """An answer names the start of its alarm. Late records may have moved that since the alerts, which never change."""

    def distance(case: Case) -> float:
        if any(alert.since.timestamp() == answer.since for alert in case.alerts if alert.stage != "normal"):
            return -1
        return max(case.first.since.timestamp() - answer.since, answer.since - (case.ended or answer.since), 0)

    nearest = min(reversed(cases), key=distance, default=None)
    return nearest if nearest and distance(nearest) <= LATE_DAYS * DAY else None
