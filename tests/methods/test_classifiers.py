import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.cleaning import CONTEXT_H, clean
from monitor.engine.monitor import Monitor
from monitor.output.alerts import Alarm
from scada.errors import InputError
from scada.events import Event, healthy
from scada.operator_notes import Notes
from scada.simulation import START, logbook
from scada.times import DAY, HOUR
from tests.methods.farm import BEARING, CLASSIFIERS, FAULTS, NOW, TRAINING
from tests.small_farm import FARM, FARM_TEXT, alarms, changed, watch
from training.history import select
from training.methods.classifier import stage_thresholds
from training.methods.labels import PRE_FAULT_DAYS, label
from training.methods.method import TEST, TRAIN, VALIDATION
from training.methods.projection import selected_components
from training.train import train

EPOCHS = {"cnn": 5, "rnn": 5, "lightgbm": 200}


@pytest.fixture(scope="module")
def history(past):
    return select(past, FARM, Notes(), 0)[0]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 364 * 24)), min_size=3, max_size=9))
def test_no_window_and_no_failure_is_in_two_parts(history, failures):
    events = tuple(Event(history.turbines[turbine], "gearbox", START + hour * HOUR) for turbine, hour in failures)
    time, notes = history.hours.time, Notes(events=events)
    well = np.concatenate([healthy(notes.about(history.turbines[t]).events, time[r]) for t, r in history.by_turbine()])
    try:
        labels = label(replace(history, notes=notes, healthy=well), np.full(len(time), True))
    except InputError:
        days = np.sort([hour / 24 for _, hour in failures])
        assert not (days[0] > 3 and np.diff(days).min() > PRE_FAULT_DAYS + 1 and days[-2] < 240), "these suffice"
        return
    parts = [labels.part == part for part in (TRAIN, VALIDATION, TEST)]
    for earlier, later in combinations(parts, 2):
        assert time[earlier].max() < time[later].min() - (CONTEXT_H - 1) * HOUR
    for turbine, hour in failures:
        ahead = START + hour * HOUR - time
        own = (history.turbine == turbine) & (ahead > 0) & (ahead <= PRE_FAULT_DAYS * DAY)
        assert sum(part[own].any() for part in parts) <= 1
    assert all(labels.pre_fault[part].any() for part in parts)


def test_nothing_is_learned_from_the_test_part(trained, before):
    other = {name: hours[np.arange(len(hours))] for name, hours in before.items()}
    for hours in other.values():
        hours.slots[-10 * 24 :, :, FARM.monitored] += 5
    again = train(other, FARM_TEXT, Notes(events=logbook(FAULTS)), replace(TRAINING, method="lightgbm"))
    model = trained("lightgbm")
    np.testing.assert_equal(*({n: t.numpy() for n, t in own.detector.tensors().items()} for own in (model, again)))
    assert again.training.checks["test"] != model.training.checks["test"]


@pytest.mark.parametrize("method", CLASSIFIERS)
@pytest.mark.parametrize("failures", [0, 2])
def test_too_few_failures_are_refused(method, failures, before):
    with pytest.raises(InputError, match=rf"logbook has too few: it needs three.* there are {failures}\b"):
        train(before, FARM_TEXT, Notes(events=logbook(FAULTS[:failures])), replace(TRAINING, method=method))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "mean_bar"), [("cnn", 0.85), ("rnn", 0.8), ("lightgbm", 0.72)])
def test_each_classifier_reaches_its_f1_over_five_seeds(method, mean_bar, trained):
    """A simulated fault is barely warm in its first labelled days, so F1 stays short of 1. Always alarming has 0.28."""
    models = [trained(method, epochs=EPOCHS[method], seed=seed) for seed in range(5)]
    scores = [model.training.checks["validation"]["f1"] for model in models]
    assert np.mean(scores) > mean_bar
    assert min(scores) > 0.7


@pytest.mark.parametrize("method", CLASSIFIERS)
def test_a_fault_like_those_logged_passes_both_thresholds(method, trained, records):
    model = trained(method, epochs=EPOCHS[method], seed=0)
    warning, critical = model.training.settings["thresholds"]
    assert 0 < warning <= critical <= 1
    hot = changed(records["S01"].between(NOW, None), [BEARING], lambda values, days: values + 3 * days, NOW)
    outcome = watch(Monitor(model), hot)
    assert alarms(outcome)[-1] == ("generator_bearing", "critical")
    indicator = outcome.health.indicator[:, FARM.position(BEARING)]
    stage = outcome.health.stage[:, list(FARM.components).index("generator_bearing")]
    for threshold, least in zip(model.detector.outputs.thresholds, (2, 3), strict=True):
        assert np.argmax(indicator > threshold) == np.argmax(stage >= least)
    assert "like those before a logged failure" in next(a.message for a in outcome.alerts if isinstance(a, Alarm))


def test_critical_is_within_reach_of_a_classifier_that_is_never_sure():
    probability = np.array([0.1, 0.2, 0.3, 0.6, 0.65, 0.7])
    assert stage_thresholds(probability, probability > 0.5) == pytest.approx([0.6, 0.65])


def test_cleaning_bridges_short_gaps_and_tames_spikes():
    ramp = np.tile(np.arange(36.0)[:, None], (4, 1, 2))
    records = ramp.copy()
    records[1, 20:23], records[2, 20:24], records[3, 30] = np.nan, np.nan, 500
    plain, short, long, spiked = clean(records, np.array([False, True]))
    assert np.array_equal(plain, ramp[0, -20:])
    assert np.array_equal(short, plain)
    assert np.isnan(long).sum(0).tolist() == [4, 4]
    rolling = records[3, 19:31, 0]
    assert spiked[14] == pytest.approx([rolling.mean() + 3 * rolling.std(), np.median(rolling)])


def test_selection_keeps_what_tells_the_label_and_drops_its_twin():
    random = np.random.default_rng(0)
    records = random.standard_normal((600, 8))
    records[:, 5] = records[:, 2] + 0.1 * random.standard_normal(600)
    kept = selected_components(records, records[:, 2] + records[:, 6] > 1, 0)
    assert {2, 6} <= set(kept[:2]) or {5, 6} <= set(kept[:2])
    assert not {2, 5} <= set(kept)


def test_without_the_extra_the_cure_is_named(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(InputError, match=r"pip install '\.\[lightgbm\]'"):
        fit("lightgbm")
