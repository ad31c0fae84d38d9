"""Alerts and answers are joined into one case for each alarm."""

from itertools import pairwise

from console.cases.cases import cases_of
from monitor.output.alerts import Alarm, Sender
from scada.handling import FollowUp
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, to_datetime
from tests.small_farm import FARM, SPLIT


def course(day, *stages):
    """One change of stage a day."""
    told = {"since": to_datetime(SPLIT + day * DAY), "signals": [], "outlook": None, "confirmed_by": []}
    told |= {"component": "gearbox", "message": "", "action": ""}
    return [
        Alarm(**Sender(FARM, "S01", "model").heading(SPLIT + at * DAY), stage=stage, previous_stage=before, **told)
        for at, (before, stage) in enumerate(pairwise(stages), day)
    ]


def closing(since, stage, day):
    said = {"since": since, "stage": stage, "hour": SPLIT + day * DAY, "outcome": "nothing_found"}
    return Notes(follow_ups=(FollowUp(turbine="S01", component="gearbox", kind="closed", by="ann", at=1, **said),))


def test_a_history_may_begin_within_an_alarm_or_at_its_end():
    alerts = course(0, "watch", "normal") + course(5, "critical", "warning", "normal") + course(9, "normal", "watch")
    found = [(case.highest, case.ended, case.state(0)) for case in cases_of(alerts, Notes())]
    assert found == [("warning", SPLIT + 6 * DAY, "ended"), ("watch", None, "open")]


def test_an_answer_finds_its_alarm_after_late_records_have_moved_the_start():
    alerts = course(0, "normal", "warning", "normal") + course(4, "normal", "warning")

    def states(since):
        return [case.state(0) for case in cases_of(alerts, closing(since, "warning", 20))]

    assert states(SPLIT) == states(SPLIT - 5 * HOUR) == ["closed", "open"]
    assert states(SPLIT + 4 * DAY) == states(SPLIT + 3 * DAY) == ["ended", "closed"]
    assert states(SPLIT - 100 * DAY) == ["ended", "open"], "its alarm is no longer in the history"


def test_a_closed_alarm_that_eases_stays_closed_until_it_rises_again():
    alerts = course(0, "normal", "critical", "watch", "warning", "watch")
    states = [cases_of(alerts[:count], closing(SPLIT, "critical", 1))[0].state(0) for count in (1, 2, 3, 4)]
    assert states == ["closed", "closed", "open", "open"]


def test_an_alarm_that_comes_back_with_its_former_start_is_the_same_case():
    *ended, back = course(0, "normal", "warning", "normal", "warning")
    for meanwhile in ([], course(1, "normal", "watch"), course(1, "normal", "warning", "normal")):
        [case] = cases_of([*ended, *meanwhile, back], Notes())
        assert (case.first, case.last, case.state(0)) == (ended[0], back, "open")
