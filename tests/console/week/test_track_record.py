"""Whether the warnings were right. Times are in days, and the records end on day 70."""

import json

import msgspec
import numpy as np
import pytest

from console.week.page.words import page_of
from console.week.week import weeks_of
from scada.logbook.entries import Withdrawal, id_of
from scada.times import DAY, iso
from tests.console.week.made_up import MadeUp, answer, at, event
from tests.small_farm import SPLIT, as_frame, changed, command


def said(week):
    return " ".join(page_of(week, shortens=False).lists[-1].paragraphs)


def closed(outcome, day=12):
    return answer("A", "gearbox", 5, day, "closed", outcome=outcome)


@pytest.mark.parametrize(
    ("ended", "notes", "result", "overruled"),
    [
        (20, [], "unconfirmed", 0),
        (41, [], "open", 0),
        (None, [], "open", 0),
        (20, [event("A", "gearbox", 50, "fault")], "confirmed", 0),
        (20, [event("A", "gearbox", 51, "fault")], "unconfirmed", 0),
        (20, [event("A", "gearbox", 15, "inspection")], "unconfirmed", 0),
        (20, [event("B", "gearbox", 15, "fault")], "unconfirmed", 0),
        (20, [closed("confirmed")], "confirmed", 0),
        (None, [closed("nothing_found")], "nothing_found", 0),
        (20, [closed("nothing_found"), closed("sensor_fault", 13)], "sensor_fault", 0),
        (20, [closed("nothing_found"), event("A", "gearbox", 30)], "confirmed", 1),
    ],
)
def test_a_warning_has_one_result(farm, ended, notes, result, overruled):
    farm.alarm("A", "gearbox", (5, "watch"), (10, "warning"), *([(ended, "normal")] if ended else []))
    record = farm.week(*notes).track_record
    assert ({key: count for key, count in record.results.items() if count}, record.overruled) == (
        {result: 1},
        overruled,
    )


@pytest.mark.parametrize(("outcome", "result"), [("nothing_found", "open"), ("confirmed", "confirmed")])
def test_an_alarm_that_got_worse_after_its_closing_keeps_only_a_confirmation(farm, outcome, result):
    farm.alarm("A", "gearbox", (5, "warning"), (20, "critical"))
    assert [own.result for own in farm.week(closed(outcome)).track_record.warnings] == [result]


def test_a_withdrawn_entry_counts_only_until_it_was_withdrawn(farm):
    farm.alarm("A", "gearbox", (5, "warning"), (10, "normal"))
    fault = event("A", "gearbox", 8, "fault", typed=16)
    notes = [fault, Withdrawal("A", id_of(fault), "Wrong turbine", "ana", at(23))]
    records = [farm.week(*notes, day=day).track_record for day in (8, 16, 23, None)]
    assert [(own.warnings[0].result, len(own.failures)) for own in records] == [
        *[("open", 0), ("confirmed", 1), ("open", 0), ("unconfirmed", 0)]
    ]


def test_failures_are_found_missed_or_outside_the_record(farm):
    farm.alarm("A", "gearbox", (5, "watch"), (10, "warning"), (31, "normal"))
    farm.alarm("B", "generator", (20, "watch"))
    farm.fall_silent("C", 30)
    inside = [event("A", "GEARBOX", 30), event("B", "generator", 40, "fault"), event("B", "transformer", 41)]
    outside = [event("A", "transformer", -3), event("C", "gearbox", 40), event("D", "gearbox", 40)]
    week = farm.week(*inside, event("A", "blade", 50), *outside)
    verdicts = [(own.verdict, own.lead_days) for own in week.track_record.failures]
    assert verdicts == [("found", 20), ("watch only", 20), ("missed", None), ("not monitored", None)]
    assert "The warning came 20 days ahead. Missed: B transformer (11 Feb)." in said(week)


def test_a_history_may_begin_within_an_alarm(farm):
    farm.alarm("A", "gearbox", (5, "critical"), (21, "normal"), before="warning", since=-40)
    farm.alarm("B", "gearbox", (3, "normal"), before="warning", since=-9)
    farm.alarm("C", "gearbox", (-50, "normal"), before="warning", since=-90)
    record = farm.week(event("A", "gearbox", 20)).track_record
    assert [(own.turbine, own.result) for own in record.warnings] == [("A", "confirmed"), ("B", "unconfirmed")]
    assert record.lead_days == [20]


def test_an_alarm_was_looked_at_if_anybody_answered_or_inspected(tmp_path):
    farm = MadeUp(tmp_path / "backtest", "ABCD")
    for turbine in farm.hours:
        farm.alarm(turbine, "gearbox", (5, "warning"), (20, "normal"))
    notes = [answer("A", "gearbox", 5, 6, "acknowledged"), event("B", "gearbox", 7, "inspection")]
    week = farm.week(*notes, event("C", "gearbox", 19, "fault"))
    assert [own.looked_at for own in week.track_record.warnings] == [True, True, False, False]
    assert "Never looked at: 2." in said(week)
    assert farm.week(live=False).track_record.never_looked_at is None


@pytest.mark.parametrize(("count", "share"), [(19, None), (20, round(5 / 21, 3))])
def test_a_rate_takes_twenty_warnings_that_are_decided(farm, count, share):
    for day in range(count):
        farm.alarm("A", "gearbox", (day + 1, "warning"), (day + 1.5, "normal"))
    farm.alarm("B", "gearbox", (60, "warning"))
    farm.alarm("C", "gearbox", (5, "watch"))
    outcomes = [answer("A", "gearbox", day, 40 + day, "closed", outcome="confirmed") for day in range(1, 6)]
    week = farm.week(*outcomes, answer("C", "gearbox", 5, 6, "closed", "watch", outcome="sensor_fault"))
    assert week.track_record.confirmed_share == share
    assert ("24 % confirmed so far" in said(week), "5 confirmed" in said(week)) == (bool(share), True)
    assert "Closed at watch: 1 a sensor fault." in said(week)


def test_in_a_replay_an_entry_counts_from_the_hour_that_it_is_about(farm):
    farm.alarm("A", "gearbox", (5, "warning"))
    typed = 900
    notes = [
        event("B", "gearbox", 30, "fault", typed=typed),
        msgspec.structs.replace(closed("confirmed"), at=at(typed)),
    ]
    with farm.source(*notes, event("A", "gearbox", 80)) as source:
        latest = source.history.turbine("simulated", "A")
        with source.history.transaction():
            newer = msgspec.structs.replace(latest, time=at(70), arrived=at(typed))
            source.history.add_hours(newer, [at(70)], np.zeros((1, len(latest.signals), 7)))
        [newest] = weeks_of(source, None, None).farms
        records = [weeks_of(source, None, iso(at(day))).farms[0].track_record for day in (5, 12, 30)]
    assert [(own.warnings[0].result, len(own.failures)) for own in records] == [
        *[("open", 0), ("confirmed", 0), ("confirmed", 1)]
    ]
    assert (newest.changes, newest.visits[0].repaired, newest.track_record.warnings[0].failure) == ([], None, None)


def test_it_counts_as_evaluate_does(live, model_folder, tmp_path):
    warming = changed(live["S01"], ["transformer_winding"], lambda values, days: values + days, SPLIT + 20 * DAY)
    as_frame({"S01": warming, "S02": live["S02"]}).to_csv(tmp_path / "records.csv", index=False)
    entries = [("S02", "gearbox", 33), ("S01", "generator", 10), ("S01", "blade", 12), ("S02", "generator", -20)]
    lines = [f"{turbine},{component},{iso(SPLIT + day * DAY)}" for turbine, component, day in entries]
    (tmp_path / "events.csv").write_text("\n".join(["turbine,component,time", *lines]))
    given = ["records.csv", "--model", model_folder, "--events", "events.csv", "--out", "."]
    command("backtest", *given, cwd=tmp_path)
    command("evaluate", *given, "--quick", cwd=tmp_path)
    evaluation = json.loads((tmp_path / "evaluation.json").read_text())
    record = json.loads(command("report", tmp_path, "--json").stdout)["farms"][0]["track_record"]

    def rows(entries, *fields):
        return sorted([entry[field] for field in ("time", "turbine", "component", *fields)] for entry in entries)

    failures = rows(record["failures"], "verdict", "lead_days")
    assert failures == rows(evaluation["failures"], "verdict", "lead_days")
    assert [row[3] for row in failures] == ["missed", "not monitored", "found"]
    false = rows(own for own in record["warnings"] if not own["failure"])
    assert false == rows(evaluation["false_alarms"]["entries"])
    assert (len(false), record["results"]["confirmed"]) == (1, 1)
    assert record["turbine_years"] == evaluation["false_alarms"]["turbine_years"]


@pytest.mark.parametrize(
    ("outcome", "result", "found"), [("sensor_fault", "sensor_fault", 0), ("nothing_found", "confirmed", 1)]
)
def test_the_repair_of_a_faulty_sensor_is_no_failure_that_was_found(farm, outcome, result, found):
    farm.alarm("A", "gearbox", (5, "watch"), (10, "warning"), (20, "normal"))
    record = farm.week(closed(outcome), event("A", "gearbox", 20)).track_record
    assert ([own.result for own in record.warnings], record.verdicts["found"], len(record.failures)) == (
        [result],
        found,
        found,
    )


@pytest.mark.parametrize(("is_withdrawn", "warned"), [(True, [10]), (False, [10, 23])])
def test_an_alarm_that_a_withdrawal_brings_back_is_one_warning(farm, is_withdrawn, warned):
    farm.alarm("A", "gearbox", (5, "watch"), (10, "warning"), (20, "normal"), (23, "critical"))
    repair = event("A", "gearbox", 20, typed=20)
    notes = [repair, Withdrawal("A", id_of(repair), "Wrong turbine", "ana", at(23))] if is_withdrawn else []
    assert [own.time.timestamp() for own in farm.week(*notes).track_record.warnings] == list(map(at, warned))
