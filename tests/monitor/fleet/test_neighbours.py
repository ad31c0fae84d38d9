"""A farm of six, judged together. S05's transformer has always had a poor cooler, and S07 joins later."""

import json
from dataclasses import replace

import numpy as np
import pytest

from console.output.peers import rows_of
from models.bundle import save_model
from monitor.engine.monitor import Monitor
from monitor.output.alerts import Alarm
from monitor.output.words import short_form
from scada.events import Event
from scada.farm import parse_farm
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import START, Fault, simulate
from scada.times import DAY
from tests.small_farm import (
    FARM,
    FARM_TEXT,
    QUICK,
    ROOT,
    SPLIT,
    alarms,
    changed,
    command,
    last_workings,
    watch,
    watch_farm,
)
from training.evaluation.farm_drill import farm_drill
from training.evaluation.trial import Rerun, Trial
from training.train import train

GEARBOX = ["gearbox_oil", "gearbox_bearing"]
POOR = Fault("S05", "poor_cooler", ("transformer_winding",), 0, 430, "Poor cooler", 22)


@pytest.fixture(scope="module")
def seven():
    return simulate(turbines=7, days=500, faults=[POOR], seed=2)


@pytest.fixture(scope="module")
def judge(seven):
    past = {name: resample(own.between(None, SPLIT), FARM) for name, own in seven.items() if name != "S07"}
    return Monitor(train(past, FARM_TEXT, Notes(), QUICK))


def farm_of(seven, names, days):
    return {name: seven[name].between(SPLIT, SPLIT + days * DAY) for name in names.split()}


def warmed(records, kelvin, days, since=SPLIT + 5 * DAY, until=None):
    return changed(records, GEARBOX, lambda v, d: v + kelvin * np.minimum(d / days, 1), since, until)


def raised(outcome):
    return [alert for alert in outcome.alerts if isinstance(alert, Alarm)]


def test_a_healthy_farm_is_quiet_but_for_its_poor_cooler(judge, seven):
    outcomes, changes = watch_farm(judge, farm_of(seven, "S01 S02 S03 S04 S05 S06 S07", 60))
    assert [(a.turbine, a.component, a.stage, a.pattern) for own in outcomes.values() for a in raised(own)] == [
        ("S05", "transformer", "watch", "peers")
    ]
    assert changes == []


@pytest.mark.parametrize("days", [25, 0.25], ids=["a season", "new firmware"])
def test_a_farm_wide_change_is_one_message_and_only_the_hotter_turbine_warns(judge, seven, days):
    records = {name: warmed(own, 6, days) for name, own in farm_of(seven, "S01 S02 S03 S04", 45).items()}
    assert ("gearbox", "warning") in alarms(watch(judge, records["S01"])), "on its own it would warn"
    records["S04"] = warmed(records["S04"], 6, 25)
    outcomes, changes = watch_farm(judge, records)
    assert [name for name, own in outcomes.items() if (own.health.stage >= 2).any()] == ["S04"]
    assert {change.component for change in changes} == {"gearbox"}
    assert [change.previous_stage for change in changes].count("normal") == 1
    assert changes[-1].stage != "normal"
    assert 3 < changes[-1].signals[0].excess < 8


def test_the_farms_message_ends_with_the_heat(judge, seven):
    def passing(values, days):
        return values + 6 * np.sin(np.pi * days / 30)

    healthy = farm_of(seven, "S01 S02 S03", 50)
    outcomes, changes = watch_farm(
        judge, {name: changed(own, GEARBOX, passing, until=SPLIT + 30 * DAY) for name, own in healthy.items()}
    )
    assert changes[-1].stage == "normal"
    assert {change.since for change in changes} == {changes[0].time}
    assert not any((own.health.stage >= 2).any() for own in outcomes.values())


def test_two_ill_turbines_of_three_do_not_excuse_each_other(judge, seven):
    records = farm_of(seven, "S01 S02 S03", 35)
    outcomes, changes = watch_farm(judge, records | {name: warmed(records[name], 8, 20) for name in ("S01", "S02")})
    assert [own.health.stage.max() for own in outcomes.values()] == [3, 3, 0]
    assert changes == []


def test_a_farm_that_gets_cooler_does_not_make_the_last_turbine_ill(judge, seven):
    records = farm_of(seven, "S01 S02 S03 S04", 35)
    cooled = {name: warmed(records[name], -6, 3) for name in ("S01", "S02", "S03")}
    assert watch_farm(judge, records | cooled)[0]["S04"].health.stage.max() < 2


def test_on_a_farm_that_runs_cool_the_short_form_has_the_heat_above_the_neighbours(judge, seven):
    records = {name: warmed(own, -6, 3) for name, own in farm_of(seven, "S01 S02 S03 S04", 60).items()}
    records["S04"] = warmed(records["S04"], 6, 5, SPLIT + 20 * DAY)
    alarm = next(own for own in raised(watch_farm(judge, records)[0]["S04"]) if own.signals[0].above_neighbours)
    lead = alarm.signals[0]
    assert lead.excess < lead.above_neighbours / 2
    assert f"has stood {lead.above_neighbours} K above its neighbours" in alarm.message
    assert f"{lead.above_neighbours} K warmer than its neighbours" in short_form(alarm)


def test_two_turbines_are_each_judged_on_their_own(judge, seven):
    records = {name: warmed(own, 6, 15) for name, own in farm_of(seven, "S01 S02", 30).items()}
    outcomes, changes = watch_farm(judge, records)
    for name, own in records.items():
        assert outcomes[name].alerts == watch(judge, own, name).alerts
        assert ("gearbox", "warning") in alarms(outcomes[name])
    assert changes == []


@pytest.mark.parametrize(("absent_days", "told"), [(4, False), (20, True)])
def test_a_small_farm_keeps_its_reference_through_a_short_stop_only(judge, seven, absent_days, told):
    records = {name: warmed(own, 6, 15) for name, own in farm_of(seven, "S01 S02 S03", 45).items()}
    there = (records["S03"].time < SPLIT + 24 * DAY) | (records["S03"].time >= SPLIT + (24 + absent_days) * DAY)
    outcomes, changes = watch_farm(
        judge, records | {"S03": Records(records["S03"].time[there], records["S03"].values[there])}
    )
    assert any("too few turbines" in change.message for change in changes) == told
    assert (outcomes["S01"].health.stage.max() >= 2) == told


def test_neighbours_bring_a_warning_forward(judge, seven):
    records = farm_of(seven, "S01 S02 S03 S04", 60)
    records["S02"] = warmed(records["S02"], 6, 60, SPLIT)
    [together, alone] = (
        next(alarm for alarm in raised(outcome) if alarm.stage == "warning")
        for outcome in (watch_farm(judge, records)[0]["S02"], watch(judge, records["S02"], "S02"))
    )
    assert (alone.time - together.time).days >= 7
    assert "above its neighbours" in together.message
    assert together.outlook.trend_per_week == pytest.approx(0.7, abs=0.35)


def test_creep_raises_watch_until_its_repair(judge, seven):
    records = farm_of(seven, "S01 S02 S03 S04 S06", 130)
    repair = SPLIT + 100 * DAY
    records["S03"] = warmed(records["S03"], 1.2, 50, until=repair)
    assert alarms(watch(judge, records["S03"], "S03")) == []
    outcomes, _ = watch_farm(judge, records, Notes(events=(Event("S03", "gearbox", repair),)))
    first, *_, last = raised(outcomes["S03"])
    assert (first.component, first.stage, first.pattern, last.stage) == ("gearbox", "watch", "creep", "normal")
    days_warming = (first.time.timestamp() - SPLIT) / DAY - 5
    assert first.signals[0].excess == pytest.approx(1.2 * min(days_warming / 50, 1), abs=0.4)
    assert last.time.timestamp() == repair


def test_peers_ranks_the_poor_cooler_first_and_marks_it_alone(judge, tmp_path):
    save_model(judge.model, tmp_path / "model")
    answer = json.loads(command("peers", "--model", tmp_path / "model", "--json").stdout)
    assert answer["version"] == 1
    assert len(answer["rows"]) == 6 * len(FARM.owners)
    [odd] = [row for row in answer["rows"] if row["outlier"]]
    excess = pytest.approx(19, abs=5)  # high load is a little less than full load
    assert odd == {
        "turbine": "S05",
        "component": "transformer",
        "signal": "transformer_winding",
        "excess": excess,
        "unit": "K",
        "outlier": True,
    }
    lines = command("peers", "--model", tmp_path / "model").stdout.splitlines()
    assert next(line for line in lines if "transformer_winding" in line).split()[2::5] == ["S05", "outlier"]


def test_among_three_the_spread_shows_and_none_is_marked(seven):
    past = {name: resample(seven[name].between(SPLIT - 120 * DAY, SPLIT), FARM) for name in ("S01", "S02", "S05")}
    rows = rows_of(train(past, FARM_TEXT, Notes(), QUICK))[-1]
    assert rows[0].turbine == "S05"
    assert rows[0].excess - rows[-1].excess > 14
    assert not any(row.outlier for row in rows)


def test_a_model_of_the_first_release_says_why_it_has_no_peers():
    refusal = command("peers", "--model", ROOT / "tests/released/0.1.0/model", ok=False).stderr
    assert "Train again" in refusal


@pytest.mark.parametrize("logged", [True, False])
def test_the_outliers_watch_ends_when_its_cooler_is_mended(judge, seven, logged):
    mended = START + POOR.last_day * DAY
    notes = Notes(events=(Event("S05", "transformer", mended),) * logged)
    first, last = raised(watch(judge, seven["S05"].between(mended - 20 * DAY, mended + 40 * DAY), "S05", notes))
    assert (first.stage, last.stage) == ("watch", "normal")
    assert mended <= last.time.timestamp() <= mended + (0 if logged else 25 * DAY)


def test_a_part_that_is_ill_when_fitted_warns_at_once_and_stands_above_its_peers(judge, seven):
    fitted = SPLIT + 10 * DAY
    records = warmed(seven["S01"].between(SPLIT, SPLIT + 20 * DAY), 9, 0.5, fitted)
    outcome = watch(judge, records, "S01", Notes(events=(Event("S01", "gearbox", fitted),)))
    first, *_ = raised(outcome)
    assert (first.stage, first.against) == ("warning", "predecessor")
    among_peers = last_workings(outcome)["gearbox_bearing"].views["peers"]
    assert among_peers.heat == pytest.approx(9, abs=2)
    assert among_peers.heat > among_peers.threshold


@pytest.mark.slow
def test_ill_on_arrival_with_no_ambient_sensor_and_two_months_of_each_turbine():
    """Five-minute records, and each turbine from other months."""
    text = FARM_TEXT.replace('role = "ambient_temperature"', "").replace("signals.ambient", "signals.unused")
    farm = parse_farm(text)
    assert not farm.with_role("ambient_temperature")
    poor = [Fault(f"S{n}", "poor_cooler", tuple(GEARBOX), 0, 400, "Fouled cooler", 12) for n in (13, 14, 15)]
    records = {}
    for number, (name, own) in enumerate(simulate(turbines=18, days=365, faults=poor, seed=4).items()):
        first = START + number * 97 % 300 * DAY
        own = own.between(first, first + 55 * DAY)
        own.values[:, FARM.position("ambient")] = np.nan
        records[name] = Records((own.time[:, None] + [0, 300]).ravel(), own.values.repeat(2, 0))
    known = list(records)[:12]
    monitor = Monitor(train({name: resample(records[name], farm) for name in known}, text, Notes(), QUICK))
    outcomes, _ = watch_farm(monitor, {name: own for name, own in records.items() if name not in known})
    found = {name: [(a.component, a.pattern) for a in raised(own)][:1] for name, own in outcomes.items()}
    assert found == {f"S{n}": [("gearbox", "peers")] * (n <= 15) for n in range(13, 19)}


def test_a_rerun_with_no_change_is_the_untouched_run_and_the_drill_counts_both_sides(judge, seven):
    records = farm_of(seven, "S01 S02 S03 S04", 65)
    records["S02"] = warmed(records["S02"], 6, 50)
    trial = Trial(judge)
    baselines = trial.baselines(records.items(), Notes(), 2)
    hot, start = baselines[1], baselines[1].starts[1]
    [again] = trial.run([Rerun(hot, start, 60)])
    assert again.alerts == [alert for alert in hot.alerts if alert.time.timestamp() >= start]
    assert hot.alerts == watch_farm(judge, records)[0]["S02"].alerts

    drill = farm_drill(trial, baselines)
    assert (drill.hotter_counted, drill.hotter_warned) == (1, 1), "S02 warns anyway"
    assert (drill.others_counted, drill.others_warned, drill.with_message) == (5, 0, 1)


def test_a_model_of_the_first_release_has_a_reference_too(judge, seven):
    calibration = replace(judge.model.calibration, dial={}, cells={}, neighbours=None, peers=None)
    records = {name: warmed(own, 6, 20) for name, own in farm_of(seven, "S01 S02 S03", 35).items()}
    outcomes, changes = watch_farm(Monitor(replace(judge.model, calibration=calibration)), records)
    assert changes
    assert not any((own.health.stage >= 2).any() for own in outcomes.values())
