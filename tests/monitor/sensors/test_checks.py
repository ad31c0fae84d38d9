from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.base.meanings import meanings_of
from monitor.engine.monitor import Monitor
from monitor.inputs.readings import describe
from scada.batch import Batch
from scada.hours import Records, resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, HOUR
from tests.small_farm import FARM, SPLIT, alarms, changed, sensor_alerts, watch
from training.evaluation.sensor_drill import Breakage

BROKE, MENDED = SPLIT + 3 * DAY + 7800, SPLIT + 13 * DAY + 7800
SENSORS = ["generator_phase_2", "generator_bearing_front", "hydraulic_oil", "ambient", "wind_speed"]


@pytest.fixture(scope="module")
def records(live):
    return live["S01"].between(None, SPLIT + 22 * DAY)


@pytest.mark.parametrize("kind", ["dead", "stuck", "outliers", "noise", "jump"])
@pytest.mark.parametrize("signal", SENSORS)
def test_a_broken_sensor_is_masked_until_it_recovers_and_raises_no_alarm(monitor, records, signal, kind):
    breakage = Breakage(kind, 1 / 3 if signal == "wind_speed" else 1, 1, 0)
    outcome = watch(monitor, changed(records, [signal], breakage, BROKE, MENDED))
    found = sensor_alerts(outcome)
    assert {name for name, _, _ in found} == {signal}
    assert (signal, "faulty", kind) in found
    assert found[-1][1] == "recovered"
    health = outcome.health
    assert health.masked[(health.time > BROKE + 3 * DAY) & (health.time < MENDED - 3600), FARM.position(signal)].all()
    assert alarms(outcome) == []


@pytest.mark.parametrize(
    ("signal", "change", "kind"),
    [
        ("gearbox_oil", lambda v, _: v * 0 + 205, "out_of_range"),
        ("gearbox_oil", lambda v, _: v * 0, "dead"),
        ("power", lambda v, _: v * 0, "dead"),
        ("power", lambda v, _: v * 0.5, "gain"),
        ("power", lambda v, _: v * 2, "gain"),
        ("power", lambda v, _: -v, "gain"),
        ("generator_phase_1", lambda v, _: v * 1.3, "gain"),
        ("wind_speed", lambda v, _: v * 1.3, "gain"),
        ("ambient", lambda v, days: v - 0.6 * days, "drift"),
        ("gearbox_oil", lambda v, days: v - days, "drift"),
    ],
)
def test_further_kinds_are_named(monitor, records, signal, change, kind):
    early = records.between(SPLIT + DAY, SPLIT + 5 * DAY)
    under_load = int(early.time[early.values[:, FARM.position("generator_phase_1")].argmax()])
    outcome = watch(monitor, changed(records, [signal], change, under_load))
    assert (signal, "faulty", kind) in sensor_alerts(outcome)
    assert {name for name, _, _ in sensor_alerts(outcome)} == {signal}
    assert not [stage for _, stage in alarms(outcome) if stage in ("warning", "critical")]


@pytest.mark.parametrize("sentinel", [-9999, 65535, 1e300])
def test_one_sentinel_in_the_power_does_not_linger_in_the_thermal_memory(monitor, records, sentinel):
    time = int(records.time[records.values[:, FARM.position("power")].argmax()])
    plain, spoilt = (
        watch(monitor, r).health
        for r in (records, changed(records, ["power"], lambda v, _: v * 0 + sentinel, time, time + 1))
    )
    later = plain.time > time + 3 * 3600
    assert np.nanmax(np.abs(spoilt.residual - plain.residual)[later]) < 1


def lagged(size, hours):
    keep = np.exp(-1 / 6 / hours)
    return lambda values, _: values + lfilter([1 - keep], [1, -keep], np.full(values.shape, size), axis=0)


@pytest.mark.parametrize(
    ("signals", "change"),
    [
        (["generator_bearing_front"], lambda v, days: v + 2 * days),
        (["generator_phase_2"], lambda v, days: v + 2 * days),
        (["generator_bearing_front"], lagged(25.0, 0.3)),
        (["hydraulic_oil"], lagged(30.0, 0.5)),
        (["gearbox_oil", "gearbox_bearing"], lambda v, _: v + 15),
        (["generator_phase_1", "generator_phase_2", "generator_phase_3"], lambda v, _: v + 25),
    ],
)
def test_real_heat_is_never_masked(monitor, records, signals, change):
    outcome = watch(monitor, changed(records, signals, change, BROKE))
    assert sensor_alerts(outcome) == []
    assert alarms(outcome)[-1] == (FARM.signals[signals[0]].component, "critical")


def test_a_jump_that_goes_on_rising_is_heat_after_all(monitor, records):
    outcome = watch(monitor, changed(records, ["hydraulic_oil"], lambda v, days: v + 15 + 3 * days, BROKE))
    assert [state for _, state, _ in sensor_alerts(outcome)][-1] == "recovered"
    assert alarms(outcome)[-1] == ("hydraulic", "critical")


def test_a_sensor_that_dies_during_an_alarm_does_not_clear_it(monitor, live):
    dying = changed(live["S01"], ["generator_bearing_front"], lambda v, days: np.where(days < 15, v + days, np.nan))
    outcome = watch(monitor, dying)
    assert sensor_alerts(outcome) == [("generator_bearing_front", "faulty", "dead")]
    assert alarms(outcome)[-1] == ("generator_bearing", "critical")


def test_people_outrank_the_checks(monitor, records):
    signal, jumped = "generator_phase_2", changed(records, ["generator_phase_2"], lambda v, _: v + 15, BROKE, MENDED)
    masked = watch(monitor, jumped, notes=Notes(masks=(Mask("S01", signal, SPLIT),)))
    assert sensor_alerts(masked) == []
    assert masked.health.masked[:, FARM.position(signal)].all()
    trusted = watch(monitor, jumped, notes=Notes(trusted=(Mask("S01", signal, BROKE + 2 * DAY, MENDED + DAY),)))
    assert [state for _, state, _ in sensor_alerts(trusted)] == ["faulty", "recovered"]
    assert ("generator", "critical") in alarms(trusted)


def test_with_nothing_to_tell_the_load_no_hour_is_scored(monitor, records):
    outcome = watch(monitor, changed(records, ["power", "wind_speed"], lambda v, _: v * np.nan))
    assert not outcome.health.scored.any()


@pytest.mark.parametrize(("per_record", "added", "step"), [(5, 0, 0), (0, 15, 15)], ids=["warming", "jump"])
def test_a_rise_across_missing_records_is_a_step_only_if_it_ends_there(monitor, records, per_record, added, step):
    near, column = records.between(SPLIT, SPLIT + 2 * HOUR), FARM.position("hydraulic_oil")
    values = np.tile(near.values[0], (12, 1))
    values[:, column] = 20 + per_record * (np.arange(12) - 4).clip(0) + added * (np.arange(12) > 6)
    values[[3, 5, 6], column] = np.nan
    hours = resample(Records(near.time, values), FARM)
    readings = describe(Batch.of([hours]), np.full_like(hours.slots[:1], np.nan), monitor.operation, meanings_of(FARM))
    assert readings["step"][:, column].max() == step


@pytest.mark.parametrize(("change", "named"), [(-20, True), (20, True), (-99, False), (9999, False)])
def test_an_anemometers_spike_counts_below_its_range_but_a_loggers_code_does_not(model, records, change, named):
    heading = "[signals.wind_speed]\n"
    monitor = Monitor(replace(model, farm_text=model.farm_text.replace(heading, f"{heading}range = [0, 60]\n")))
    spoilt = changed(records, ["wind_speed"], lambda v, _: v + change * (np.arange(len(v))[:, None] % 48 == 2), BROKE)
    assert sensor_alerts(watch(monitor, spoilt))[:1] == [("wind_speed", "faulty", "outliers")] * named
