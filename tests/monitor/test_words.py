"""An alert's short form, and its full text with labels."""

from datetime import date

import pytest
from msgspec.structs import replace

from monitor.engine.monitor import Monitor
from monitor.output.alerts import Alarm, Excess, Outlook, decode_alert
from monitor.output.fleet import FarmChange, SharedExcess
from monitor.output.words import details, finding, in_full, short_form
from scada.times import DAY
from tests.alerts import CHANGE, HEADING, warm
from tests.small_farm import ROOT, SPLIT, raised, watch, with_limit

LABEL, SINCE = "(Main bearing temperature)", "since 1 Mar 2024"


def excess(size=8.7, **more):
    return [Excess("Rbt_avg", size, "K", 0.9, **more)]


def test_it_leads_with_where_how_warm_since_when_and_what_to_do():
    assert short_form(warm("T07")) == f"T07 main bearing: 8.7 K too warm {LABEL}, {SINCE}. Look at it."


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"pattern": "under_load", "signals": excess(from_load=0.75)}, f"8.7 K too warm from 75% load up {LABEL}, "),
        ({"pattern": "sudden"}, f"8.7 K too warm after a sudden rise {LABEL}, in alarm "),
        ({"pattern": "episodes"}, f"8.7 K too warm in recurring peaks {LABEL}, in alarm "),
        ({"pattern": "peers", "against": "peers"}, f"8.7 K warmer than the farm's median turbine {LABEL}, in alarm "),
        (
            {"pattern": "creep", "against": "neighbours"},
            f"8.7 K warmer than its neighbours after a slow rise {LABEL}, ",
        ),
        (
            {"pattern": "creep", "against": "siblings"},
            f"8.7 K warmer than the component's other sensors imply {LABEL}, ",
        ),
        ({"against": "predecessor"}, f"8.7 K warmer than its earlier normal {LABEL}, "),
        ({"signals": excess(-0.4, above_neighbours=5.2)}, f"5.2 K warmer than its neighbours {LABEL}, "),
        ({"previous_stage": "critical"}, f"down from critical, 8.7 K too warm {LABEL}, "),
        ({"signals": excess(-0.4)}, f"0.4 K below its expected value at present {LABEL}, "),
        ({"stage": "normal", "previous_stage": "watch"}, "back to normal, after an alarm "),
        ({"labels": {}, "pattern": None, "against": None}, "8.7 K too warm (Rbt_avg), "),
    ],
)
def test_the_heat_is_said_as_it_was_measured(changes, said):
    assert finding(warm("T07", **changes)) == f"{said}{SINCE}. Look at it."


@pytest.mark.parametrize(
    ("ahead", "said"),
    [
        (
            ("critical", date(2024, 4, 2), date(2024, 5, 9)),
            " At this rate it reaches critical between 2 Apr and 9 May 2024.",
        ),
        (
            ("limit", date(2024, 4, 2), date(2025, 1, 9)),
            " At this rate it reaches its limit between 2 Apr 2024 and 9 Jan 2025.",
        ),
        ((), ""),
    ],
)
def test_the_outlooks_dates_come_last(ahead, said):
    alarm = warm("T07", action="Ring Ann", outlook=Outlook("Rbt_avg", 1.0, "K", *ahead))
    assert finding(alarm).endswith(f"{SINCE}. Ring Ann.{said}")


def test_a_limit_is_told_by_its_reading_and_an_ending_by_its_reason(model, live):
    [alarm] = raised(watch(Monitor(with_limit(model, "gearbox_oil", 10)), live["S01"].between(None, SPLIT + DAY)))
    said = short_form(replace(alarm, labels={"gearbox_oil": "Sump"}))
    assert said.startswith("S01 gearbox: Sump reads ")
    assert said.endswith(f" °C, and has reached its limit of 10 °C. In alarm since 1 Jan 2024. {alarm.action}")
    assert "too warm" not in finding(replace(alarm, signals=excess()))

    repaired = warm("T1", "normal", signals=[], message="T1 main bearing: work was logged.", action="")
    assert (short_form(repaired), details(repaired)) == ("T1 main bearing: work was logged.", "")


def test_a_farm_wide_change():
    lead = SharedExcess("Rbt_avg", 3.1, "K")
    said = {"id": "f", "message": "Farm north, main bearing: too few are scored.", "labels": warm("").labels}
    change = FarmChange(stage="warning", **HEADING, **CHANGE | {"signals": [lead]}, **said)
    assert short_form(change).startswith(f"Farm north, main bearing: 3.1 K too warm across the farm {LABEL}, {SINCE}.")
    assert finding(replace(change, stage="normal")) == f"back to normal on most turbines, after an alarm {SINCE}."
    assert short_form(replace(change, stage="normal", signals=[])) == change.message


def test_only_whole_names_of_signals_are_replaced():
    labels = {"cooling": "Water", "Oil (A)": r"Sump \1", "T_1": "First", "T_1 b": "Second"}
    message = "T_1 main bearing: cooling is warm. Confirmed by Oil (A), T_1 b, T_12, T_1. It may be weak cooling."
    assert in_full(warm("T_1", message=message, labels=labels)) == (
        r"T_1 main bearing: Water (cooling) is warm. Confirmed by Sump \1 (Oil (A)), Second (T_1 b), T_12, First (T_1)."
        " It may be weak cooling."
    )


def test_the_alarms_of_an_earlier_release_have_a_short_form():
    lines = (ROOT / "tests/released/0.2.0/backtest/alerts.jsonl").read_bytes().splitlines()
    alarms = [alert for alert in map(decode_alert, lines) if isinstance(alert, Alarm)]
    assert alarms
    for alarm in alarms:
        assert short_form(alarm).startswith(f"S02 gearbox: {alarm.signals[0].excess:.1f} K too warm")
        assert in_full(alarm) == alarm.message
