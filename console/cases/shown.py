"""Cases and their answers as JSON, for the dashboard, maintenance systems and the commands."""

from typing import Any

from console.cases.cases import Case
from console.output.notes import plain
from scada.handling import Answers
from scada.times import iso


def plain_answers(answers: Answers) -> dict[str, Any]:
    given = {kind: getattr(answers, kind) for kind in ("acknowledged", "shelved", "closed", "reopened")}
    shown = {kind: answer and plain(answer) for kind, answer in given.items()}
    return shown | {"assignee": answers.assignee or None, "work_order": answers.work_order or None}


def plain_case(case: Case, now: float) -> dict[str, Any]:
    first, answers = case.first, case.standing(now)
    said = case.last_warm
    return {
        **{"id": first.id, "farm": first.farm, "turbine": first.turbine, "component": first.component},
        **{"state": case.state(now), "stage": case.last.stage, "highest_stage": case.highest},
        **{"since": iso(case.since), "raised": first.time, "ended": case.ended and iso(case.ended)},
        **{"message": said.message, "action": said.action, "alerts": [alert.id for alert in case.alerts]},
        "outcome": answers.closed and answers.closed.outcome,
    } | plain_answers(answers)
