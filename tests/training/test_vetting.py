"""Training finds lasting changes in its history, and learns none to warmer."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from console.backtest.run import run_backtest
from monitor.engine.monitor import Job, Monitor
from monitor.output.alerts import WATCH
from scada.events import Event
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import START, simulate
from scada.times import DAY, YEAR
from tests.monitor.heat import GEARBOX, WINDINGS
from tests.small_farm import FARM, FARM_TEXT, QUICK, SPLIT, changed, raised, watch
from training.history import select
from training.train import train
from training.vetting.steps import find_steps

CHANGED = START + 105 * DAY
LATER = START + 220 * DAY
BEARING = ["generator_bearing_front"]


def rising(size):
    """Over the thirty days around `CHANGED`."""
    return lambda values, days: values + size * np.minimum(days / 30, 1)


@pytest.fixture(scope="module")
def farm():
    """Each turbine and component has a story of its own."""
    records = simulate(turbines=4, days=400, faults=(), seed=2)

    def change(turbine, signals, how, since=CHANGED - 15 * DAY, until=None):
        records[turbine] = changed(records[turbine], signals, how, since, until)

    change("S01", GEARBOX, rising(3.6))
    change("S01", ["transformer_winding"], rising(9))
    change("S02", WINDINGS[:1], rising(2))
    change("S02", GEARBOX, rising(6))
    change("S02", ["hydraulic_oil"], lambda values, _: values - 5, LATER)
    change("S03", BEARING, lambda values, _: values + 12, LATER)
    change("S03", GEARBOX, lambda values, _: values + 2.5, LATER)
    change("S04", WINDINGS[:1], lambda values, _: values - 3, LATER)
    # A fan that is switched on for the summer.
    change("S04", ["transformer_winding"], lambda values, _: values - 6, START + 130 * DAY, START + 270 * DAY)
    return records


@pytest.fixture(scope="module")
def vetted(farm):
    logbook = (
        Event("S02", "gearbox", LATER, kind="accepted"),
        Event("S03", "generator_bearing", LATER),
        Event("S03", "gearbox", LATER),
        Event("S01", "gearbox", LATER, kind="inspection"),
    )
    hours = {name: resample(own.between(None, SPLIT), FARM) for name, own in farm.items()}
    return train(hours, FARM_TEXT, Notes(events=logbook), QUICK)


def test_each_change_is_listed_with_its_date_its_size_and_what_was_made_of_it(vetted):
    wanted = {
        **{("S01", signal): (CHANGED, 3.6, "not_learned") for signal in GEARBOX},
        ("S01", "transformer_winding"): (CHANGED, 9, "not_learned"),
        ("S02", WINDINGS[0]): (CHANGED, 2, "not_learned"),
        **{("S02", signal): (CHANGED, 6, "accepted") for signal in GEARBOX},
        ("S02", "hydraulic_oil"): (LATER, -5, "unlogged_repair"),
        ("S03", BEARING[0]): (LATER, 12, "not_learned"),
        **{("S03", signal): (LATER, 2.5, "logged_repair") for signal in GEARBOX},
        ("S04", WINDINGS[0]): (LATER, -3, "unlogged_repair"),
    }
    found = {}
    for change in vetted.training.changes:
        found.setdefault((change.turbine, change.signal), []).append(change)
    # One that the logbook explains is listed only if it is clear.
    assert {key for key, (*_, verdict) in wanted.items() if verdict != "logged_repair"} <= found.keys() <= wanted.keys()
    for key, changes in found.items():
        time, size, verdict = wanted[key]
        assert {change.verdict for change in changes} == {verdict}, key
        assert all(abs(change.time - time) <= 16 * DAY for change in changes), key
        assert sum(change.size for change in changes) == pytest.approx(size, rel=0.4), key


def test_only_heat_that_was_not_learned_raises_an_alarm(vetted, farm):
    monitor = Monitor(vetted)
    outcomes = {name: watch(monitor, own.between(SPLIT, None), name) for name, own in farm.items()}
    in_alarm = {
        (name, component)
        for name, outcome in outcomes.items()
        for component, stages in zip(FARM.components, outcome.health.stage.T, strict=True)
        if stages.max() >= WATCH
    }
    assert in_alarm == {("S01", "gearbox"), ("S01", "transformer"), ("S02", "generator"), ("S03", "generator_bearing")}
    for alarm in raised(outcomes["S01"]):
        assert "Training found that it warmed on about" in alarm.message
    assert abs(np.nanmean(outcomes["S02"].health.residual[:, FARM.position("hydraulic_oil")])) < 1


def test_the_report_lists_each_change(vetted, farm, tmp_path):
    job = Job("S01", resample(farm["S01"].between(SPLIT, SPLIT + 2 * DAY), FARM))
    run_backtest(Monitor(vetted), [job], Notes(), tmp_path, progress=lambda _: None, done=lambda _: None)
    [listed] = re.findall(r'<section id="history">.*?</section>', (tmp_path / "report.html").read_text(), re.DOTALL)
    assert listed.count("<tr><td>") == len(vetted.training.changes)
    assert re.search(r"<td>hydraulic_oil</td><td>\d+ Aug 2023</td><td>-[45]\.\d K</td>.*?Taken for a repair", listed)


def test_a_healthy_year_has_no_change(model):
    assert model.training.changes == []


@pytest.mark.slow
def test_a_single_turbine_that_warms_is_not_taught_its_fault(farm):
    model = train({"S01": resample(farm["S01"].between(None, SPLIT), FARM)}, FARM_TEXT, Notes(), QUICK)
    assert {(change.component, change.verdict) for change in model.training.changes} == {
        ("gearbox", "not_learned"),
        ("transformer", "not_learned"),
    }
    assert "transformer" in {
        alarm.component for alarm in raised(watch(Monitor(model), farm["S01"].between(SPLIT, None)))
    }


@pytest.mark.slow
def test_an_ill_replacement_in_the_last_days_of_training_is_held_against_its_predecessor(simulated):
    fitted = SPLIT - 9 * DAY
    records = changed(simulated["S01"], GEARBOX, lambda values, _: values + 7, fitted)
    notes = Notes(events=(Event("S01", "gearbox", fitted),))
    model = train({"S01": resample(records.between(None, SPLIT), FARM)}, FARM_TEXT, notes, replace(QUICK, seed=1))
    last = raised(watch(Monitor(model), records.between(SPLIT, None), notes=notes))[-1]
    assert (last.component, last.stage != "normal", last.against) == ("gearbox", True, "predecessor")


@pytest.mark.parametrize("kind", ["inspection", "accepted"])
def test_only_a_failure_marks_unhealthy_time(past, kind):
    history, _ = select({"S01": past["S01"]}, FARM, Notes(events=(Event("S01", "gearbox", LATER, kind=kind),)))
    assert history.healthy.all()


@given(seed=st.integers(0, 1000), days=st.integers(60, 800), phase=st.floats(0, 6.3), size=st.floats(0, 10))
def test_season_is_not_a_change(seed, days, phase, size):
    year = 2 * np.pi * np.arange(days) * DAY / YEAR
    weather = lfilter([0.5], [1, -0.6], np.random.default_rng(seed).normal(size=days))
    causes = np.column_stack([np.cos(year), np.sin(year)])
    assert find_steps(size * np.cos(year + phase) + weather, causes, [], margin=1.1) == []
