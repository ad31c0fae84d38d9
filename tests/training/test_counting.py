"""Which warnings are false, and which failures found. Times are in days."""

import pytest

from monitor.output.alerts import Alarm, Sender
from scada.events import Event
from scada.times import DAY, to_datetime
from tests.small_farm import FARM
from training.evaluation.counting import episodes_of, false_warnings, verdict_on


def course(*changes, events=()):
    """The episodes of a generator that takes each stage on its day."""
    alarms, before = [], "normal"
    for day, stage in changes:
        heading = Sender(FARM, "S01", "mae").heading(day * DAY)
        told = {"signals": [], "message": "", "action": "", "outlook": None, "confirmed_by": []}
        alarms.append(
            Alarm(**heading, **told, component="generator", stage=stage, previous_stage=before, since=to_datetime(0))
        )
        before = stage
    return episodes_of(FARM, alarms, events)


def entry(day, component="generator", kind="repair"):
    return Event("S01", component, day * DAY, kind=kind)


@pytest.mark.parametrize(
    ("logged", "false"),
    [
        (entry(15, kind="fault"), False),
        (entry(60), False),
        (entry(61), True),
        (entry(9), True),
        (entry(15, "Generator bearings", "fault"), False),
        (entry(15, "gearbox"), True),
    ],
)
def test_an_entry_must_follow_on_the_same_component_within_a_month_of_the_end(logged, false):
    episodes = course((5, "watch"), (10, "warning"), (12, "critical"), (20, "watch"), (30, "normal"))
    assert len(list(false_warnings(episodes, [logged], until=400 * DAY))) == false


def test_each_entry_into_warning_counts_and_an_open_one_is_marked():
    episodes = course((1, "warning"), (5, "watch"), (9, "critical"), (20, "normal"), (50, "watch"), (60, "warning"))
    false = [(own.time.timestamp() / DAY, own.still_open) for own in false_warnings(episodes, [], until=70 * DAY)]
    assert false == [(1, False), (9, False), (60, True)]


@pytest.mark.parametrize(
    ("failed", "fitted", "verdict", "lead_from"),
    [
        (25, 0, "found", 10),
        (59, 0, "found", 10),
        (60, 0, "missed", None),
        (8, 0, "watch only", 5),
        (4, 0, "missed", None),
        (40, 30, "missed", None),
        (25, 15, "found", 15),
    ],
)
def test_a_failure_is_found_by_an_alarm_of_its_last_month_and_its_own_part(failed, fitted, verdict, lead_from):
    episodes = course((5, "watch"), (10, "warning"), (20, "watch"), (30, "normal"))
    assert verdict_on(episodes, failed=failed * DAY, fitted=fitted * DAY) == (verdict, lead_from and lead_from * DAY)


def test_an_alarm_that_waits_for_the_next_record_is_not_about_the_new_part():
    episodes = course((10, "warning"), (24, "normal"), events=[entry(20)])
    assert verdict_on(episodes, failed=30 * DAY, fitted=20 * DAY) == ("missed", None)
