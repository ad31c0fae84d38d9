"""Two sensors that hold each other's readings are named as a pair, and the alarms read them crosswise."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from monitor.base.meanings import meanings_of
from monitor.engine.monitor import Monitor
from monitor.inputs.readings import describe
from monitor.output.alerts import SensorAlert
from scada.batch import Batch
from scada.events import Event
from scada.hours import resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, HOUR
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, watch
from training.evaluation.gap_drill import Gap

SWAPPED, MENDED = SPLIT + 4 * DAY + 7800, SPLIT + 13 * DAY + 7800
GEARBOX = ["gearbox_oil", "gearbox_bearing"]
PAIRS = [GEARBOX, ["generator_phase_1", "hydraulic_oil"], ["gearbox_bearing", "nacelle_air"]]


@pytest.fixture(scope="module")
def records(live):
    return live["S01"].between(None, SPLIT + 22 * DAY)


def swapped(records, pair, until=None):
    return changed(records, pair, lambda values, _: values[:, ::-1], SWAPPED, until)


def swaps(outcome, state="faulty"):
    told = (alert for alert in outcome.alerts if isinstance(alert, SensorAlert))
    return [alert for alert in told if (alert.cause, alert.state) == ("swapped", state)]


@pytest.mark.parametrize("pair", PAIRS, ids=" and ".join)
def test_the_pair_is_named_until_it_is_swapped_back_and_raises_no_alarm(monitor, records, pair):
    outcome = watch(monitor, swapped(records, pair, MENDED))
    assert [[alert.signal, alert.swapped_with] for alert in swaps(outcome)] == [pair, pair[::-1]]
    for alert in swaps(outcome):
        assert SWAPPED < alert.time.timestamp() < SWAPPED + 3 * DAY
        assert all(name in alert.message for name in pair)
    hours_end = [alert.time.timestamp() + HOUR for alert in swaps(outcome, "recovered")]
    assert [MENDED < end < MENDED + 4 * DAY for end in hours_end] == [True] * 2
    assert alarms(outcome) == []


def test_a_swap_during_an_outage_is_named_too(monitor, records):
    outcome = watch(monitor, Gap("missing", SWAPPED - 8 * HOUR, 8)(swapped(records, PAIRS[1])))
    assert [alert.signal for alert in swaps(outcome)] == PAIRS[1]


def test_under_a_published_method_only_an_exchange_that_was_seen_is_named(model, records):
    """Such a method may expect one temperature from another, and then errs on both like a swap."""
    residuals = replace(model.calibration.residuals, published=np.array([True]))
    monitor = Monitor(replace(model, calibration=replace(model.calibration, residuals=residuals)))
    own = swapped(records, PAIRS[1])
    assert [alert.signal for alert in swaps(watch(monitor, own))] == PAIRS[1]
    assert swaps(watch(monitor, Gap("missing", SWAPPED - 8 * HOUR, 8)(own))) == []


def test_a_swap_at_a_logged_repair_is_not_learned_as_the_new_parts_normal(monitor, records):
    own = Gap("missing", SWAPPED - 8 * HOUR, 8)(swapped(records, GEARBOX, MENDED))
    outcome = watch(monitor, own, notes=Notes(events=(Event("S01", "gearbox", SWAPPED),)))
    assert [alert.time.timestamp() < SWAPPED + 3 * DAY for alert in swaps(outcome)] == [True] * 2
    assert len(swaps(outcome, "recovered")) == 2
    assert alarms(outcome) == []


def test_the_component_stays_monitored_and_health_has_each_sensors_true_reading(monitor, records):
    health, true = watch(monitor, swapped(records, GEARBOX)).health, watch(monitor, records).health
    assert health.faulty[-1, :2].all()
    assert health.monitored[-100:].all()
    np.testing.assert_array_equal(health.observed[-100:], true.observed[-100:])


@pytest.mark.parametrize("hot", ["generator_phase_1", "hydraulic_oil"])
def test_heat_under_a_swap_warns_on_the_part_that_truly_has_it(monitor, records, hot):
    heated = changed(records, [hot], lambda values, days: values + 2 * days, SWAPPED + 4 * DAY)
    outcome = watch(monitor, swapped(heated, PAIRS[1]))
    assert (FARM.owners[hot], "warning") in alarms(outcome)
    assert {alarm.signals[0].name for alarm in raised(outcome)} == {hot}


@pytest.mark.parametrize("times", [1, 2])
def test_heat_that_takes_one_sensor_to_or_past_another_is_no_swap(monitor, records, times):
    def heat(values, days):
        values[:, :1] += times * (values[:, 1:] - values[:, :1]) * -np.expm1(-24 * days)
        return values

    outcome = watch(monitor, changed(records, ["hydraulic_oil", "gearbox_bearing"], heat, SWAPPED))
    assert swaps(outcome) == []
    assert ("hydraulic", "warning") in alarms(outcome) or ("hydraulic", "critical") in alarms(outcome)


def exchanged_for(hours, since):
    """A change of two signals that brings each to the other's reading within an hour, and later back."""

    def change(values, days):
        into = (days * DAY + SPLIT - since) / HOUR
        return values + (values[:, ::-1] - values) * np.clip(np.minimum(into, hours + 2 - into), 0, 1)

    return change


@pytest.mark.parametrize("strays", [False, True])
def test_hours_that_look_like_a_swap_prove_nothing_of_signals_that_often_stray_as_far(monitor, records, strays):
    health = watch(monitor, records).health
    is_judged = health.scored[:, 0] & (health.time > SPLIT + 8 * DAY)
    apart = sliding_window_view(np.where(is_judged, health.observed[:, 1] - health.observed[:, 0], 0), 12).min(1)
    since, swing = int(health.time[apart.argmax()]), 0.6 * apart.max() * strays
    own = changed(records, GEARBOX, lambda values, days: values + swing * np.sin(4 * np.pi * days), SPLIT, since)
    assert bool(swaps(watch(monitor, changed(own, GEARBOX, exchanged_for(8, since))))) != strays


@pytest.mark.parametrize(
    ("first", "is_seen"),
    [([50, 51, 50, 60, 61, 60], True), ([42, 50, 50, 60, 53, 61], False)],
    ids=["calm", "restless"],
)
def test_two_readings_change_places_only_if_that_stands_out_from_their_other_changes(monitor, records, first, is_seen):
    pair = np.array([first, [60, 60, 60, 50, 50, 50]]).T
    batch = Batch.of([resample(changed(records.between(SPLIT, SPLIT + HOUR), GEARBOX, lambda *_: pair), FARM)])
    unknown = np.full((1, *batch.hours.slots.shape[1:]), np.nan)
    [readings] = describe(batch, unknown, monitor.operation, meanings_of(FARM))
    assert (readings["exchanged_with"][0] == 1) == is_seen


def test_a_sensor_that_breaks_under_a_swap_raises_no_alarm(monitor, records):
    broken = changed(records, ["hydraulic_oil"], lambda values, _: 0 * values + 90, SWAPPED + 4 * DAY)
    assert alarms(watch(monitor, swapped(broken, PAIRS[1]))) == []


def test_a_person_who_clears_one_signal_clears_the_pair(monitor, records):
    notes = Notes(trusted=(Mask("S01", "gearbox_oil", SWAPPED + 4 * DAY),))
    ended = swaps(watch(monitor, swapped(records, GEARBOX), notes=notes), "recovered")
    assert [(alert.signal, "cleared by an operator" in alert.message) for alert in ended] == [
        (name, True) for name in GEARBOX
    ]
