"""Open alarms as the views show them: with what people have answered, and with today's figures."""

import time
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec

from console.cases.cases import cases_of
from console.cases.shown import plain_answers
from console.dashboard.context import Context
from console.dashboard.figures import figures
from console.dashboard.history.store import HistoryStore, Latest
from console.output.notes import plain
from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange
from monitor.output.words import in_full, relabelled
from scada.handling import WHOLE_FARM, Answers, answers_to, standing
from scada.operator_notes import Notes


def open_alarms(history: HistoryStore, context: Context, turbines: Sequence[Latest]) -> list[dict[str, Any]]:
    """Those of other `turbines` get no figures. An alert may arrive before its turbine's first hour."""
    newest = {(turbine.farm, turbine.turbine): turbine for turbine in turbines}
    shown = []
    for alarm in history.open_alarms():
        if context.is_left_over(alarm.farm, alarm.turbine) or not context.shows(alarm.farm):
            continue
        latest = newest.get((alarm.farm, alarm.turbine))
        since = _true_start(alarm, latest)
        done = _answers(history, context.notes.get(alarm.farm, Notes()).about(alarm.turbine), alarm)
        key = f"{alarm.farm}/{alarm.turbine}/{alarm.component}"
        if latest and context.figures.get(key, [None])[0] != (alarm.id, latest.time):
            context.figures[key] = (alarm.id, latest.time), figures(history, context, latest, alarm, latest.time)
        shown.append(
            msgspec.to_builtins(msgspec.structs.replace(alarm, since=since))
            | plain_answers(done)
            | {"figures": context.figures[key][1] if latest else None, "text": context.text_of(alarm)}
        )
    return shown


def about_farm_change(context: Context, change: FarmChange) -> dict[str, Any]:
    """What its message does not hold."""
    answers = context.notes.get(change.farm, Notes()).about(WHOLE_FARM).answers
    own = answers_to(answers, WHOLE_FARM, change.component, int(change.since.timestamp()))
    seen = standing(own, change.stage, time.time()).acknowledged
    today = relabelled(change, context.farms.get(change.farm))
    return {"acknowledged": seen and plain(seen), "labels": today.labels, "text": in_full(today)}


def _answers(history: HistoryStore, notes: Notes, alarm: Alarm) -> Answers:
    if not any(answer.component == alarm.component for answer in notes.answers):
        return Answers()
    cases = cases_of(history.alerts_of(alarm.farm, alarm.turbine), notes)
    return next(case for case in reversed(cases) if case.first.component == alarm.component).standing(time.time())


def _true_start(alarm: Alarm, latest: Latest | None) -> datetime:
    """Late records may have moved it since the alert, which is never changed."""
    now = latest.components.get(alarm.component) if latest and latest.time >= alarm.time.timestamp() else None
    return now.since if now and now.since and now.stage == alarm.stage else alarm.since
