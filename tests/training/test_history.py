"""Training on history as farms really have it."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.engine.monitor import Monitor
from scada.drafting.farm_text import draft_farm
from scada.events import Event
from scada.farm import Columns, parse_farm
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import SIGNALS, START
from scada.times import DAY
from tests.small_farm import FARM, FARM_TEXT, QUICK, SPLIT, alarms, changed, inputs_for, sensor_alerts, watch
from training.history import select
from training.methods.method import Options
from training.methods.paper import PAPER_RECIPE
from training.methods.recipe import Recipe
from training.train import train
from training.tuning import tune

GEARBOX = ["gearbox_oil", "gearbox_bearing"]


def fit(records, options=QUICK):
    return train({name: resample(own, FARM) for name, own in records.items()}, FARM_TEXT, Notes(), options)


def finds_only_the_fault(model, live, turbine="S01"):
    monitor = Monitor(model)
    quiet, warm = (
        watch(monitor, r, turbine) for r in (live[turbine], changed(live[turbine], GEARBOX, lambda v, d: v + d / 4))
    )
    return alarms(quiet) == sensor_alerts(quiet) == [] and {c for c, s in alarms(warm) if s == "warning"} == {"gearbox"}


def test_an_unlogged_fault_is_left_out(simulated, live):
    records = {name: simulated[name].between(None, SPLIT) for name in ("S01", "S02")}
    records["S01"] = changed(
        records["S01"], GEARBOX, lambda v, days: v + days / 5, START + 200 * DAY, START + 270 * DAY
    )
    model = fit(records)
    [warning] = model.training.warnings
    assert warning.startswith("S01's gearbox ran warm from")
    assert finds_only_the_fault(model, live)


def test_a_fault_entry_marks_unhealthy_time_and_a_loggers_code_teaches_nothing(simulated):
    records = simulated["S01"].between(None, SPLIT)
    random = np.random.default_rng(0)
    coded = changed(
        records, ["power", "wind_speed"], lambda v, _: np.where(random.random(v.shape) < 0.02, 9999, v), START
    )
    notes = Notes(events=(Event("S01", "gearbox", START + 200 * DAY, kind="fault"),))
    plain, history = (select({"S01": resample(own, FARM)}, FARM, notes)[0] for own in (records, coded))
    assert (~history.healthy).sum() == 95 * 24 + 1
    np.testing.assert_allclose(history.envelope.bounds, plain.envelope.bounds, rtol=0.05)


def test_one_turbine_three_months_and_a_sensor_missing_throughout(simulated, live):
    records = changed(
        simulated["S01"].between(SPLIT - 90 * DAY, SPLIT), ["hydraulic_oil"], lambda v, _: v * np.nan, START
    )
    model = fit({"S01": records})
    assert [text.split(",")[0] for text in model.training.warnings] == [
        "hydraulic_oil has too few healthy readings",
        "The healthy records span only 90 days",
    ]
    assert finds_only_the_fault(model, live)
    assert watch(Monitor(model), live["S01"]).health.masked[:, FARM.position("hydraulic_oil")].all()


def test_a_turbine_that_joins_later_learns_its_own_normal(monitor, live):
    warmer = changed(live["S04"], GEARBOX, lambda v, _: v + 5)
    assert alarms(watch(monitor, warmer, "S04")) == []
    assert ("gearbox", "warning") in alarms(
        watch(monitor, changed(warmer, GEARBOX, lambda v, d: v + d / 2, SPLIT + 25 * DAY), "S04")
    )


def test_a_farm_of_nothing_but_monitored_signals_is_still_scored_blind(simulated):
    text = draft_farm("bare", Columns(), {name: signal for name, signal in SIGNALS.items() if signal.component})
    bare, records = parse_farm(text), simulated["S01"].between(SPLIT - 120 * DAY, SPLIT + 2 * DAY)
    plain, warm = (
        Records(r.time, r.values[:, FARM.monitored]) for r in (records, changed(records, GEARBOX, lambda v, _: v + 2))
    )
    monitor = Monitor(train({"S01": resample(plain.between(None, SPLIT), bare)}, text, Notes(), QUICK))
    before, after = (watch(monitor, r.between(SPLIT, None)).health.residual[:, :2] for r in (plain, warm))
    assert np.nanmean(np.abs(before)) < 2
    assert np.nanmean(after - before) == pytest.approx(2, abs=0.01)


def test_the_papers_recipe_copies_faults_and_flags_by_its_members_percentile(simulated, live):
    recipe = Recipe(
        first_layer=PAPER_RECIPE.first_layer, bottleneck=PAPER_RECIPE.bottleneck, schedule=QUICK.recipe.schedule
    )
    model = fit(
        {"S01": simulated["S01"].between(SPLIT - 120 * DAY, SPLIT)}, replace(QUICK, method="mae-paper", recipe=recipe)
    )
    widths = [weight.shape[1] for weight in model.detector.ensemble.weights]
    assert widths[0] == 2 * model.detector.ensemble.weights[-1].shape[2]
    records = live["S01"].between(None, SPLIT + 3 * DAY)
    plain, warm = (watch(Monitor(model), r).health for r in (records, changed(records, GEARBOX, lambda v, _: v + 5)))
    assert np.nanmean((warm.residual - plain.residual)[:, :2]) < 4

    hours = resample(records, FARM)
    members = model.detector.expect(inputs_for(model.detector, hours), np.isnan(hours.values))
    assert plain.scored[:, FARM.monitored].all()
    assert np.array_equal(plain.anomaly[:, FARM.monitored], (hours.values - members.high > 0)[:, FARM.monitored])

    # It never learned to fill in what is hidden, so not even great heat may hide a signal from it.
    hot = changed(records, GEARBOX, lambda v, days: v + 100 * days)
    hours, health = resample(hot, FARM), watch(Monitor(model), hot).health
    hidden = np.isnan(hours.values) | np.vstack([health.faulty[:1], health.faulty[:-1]])
    seen = model.detector.expect(inputs_for(model.detector, hours), hidden).value
    np.testing.assert_allclose(health.expected[health.scored], seen[health.scored], atol=1e-3)


def test_tuning_stays_in_the_papers_space_and_never_does_worse_than_the_default(past):
    tuned = tune(select({"S01": past["S01"][:1500]}, FARM, Notes())[0], Options(), 6, 4, lambda _: None)
    assert 2.5 <= tuned.recipe.first_layer <= 8
    assert 0.25 <= tuned.recipe.bottleneck <= 0.75
    assert 0 < tuned.loss <= tuned.default_loss
