"""The monitor is never blind in silence, and is not blinded by what does no harm."""

import numpy as np
import pytest

from monitor.engine.monitor import Job
from monitor.output.alerts import WARNING, SensorAlert
from monitor.output.health import UNSCORED_TOO_LONG_H
from scada.features import WARM_UP_H
from scada.hours import Records
from scada.operator_notes import Notes
from scada.times import DAY, HOUR
from tests.monitor.heat import warming
from tests.small_farm import FARM, SPLIT, alarms, changed, sensor_alerts, watch

ONSET = SPLIT + 3 * DAY
POWER = FARM.position("power")


@pytest.fixture(scope="module")
def records(live):
    return live["S01"].between(None, SPLIT + 30 * DAY)


def without(records, *signals):
    return changed(records, signals, lambda v, _: v * np.nan)


def warned_at(outcome):
    return outcome.health.time[(outcome.health.stage >= WARNING).any(1)][0]


@pytest.mark.parametrize("absent", [(), ("generator_speed",), ("generator_speed", "pitch")], ids=str)
def test_power_in_megawatts_is_named_within_a_day_and_the_fault_is_still_found(monitor, records, absent):
    hot = without(warming(records), *absent) if absent else warming(records)
    outcome = watch(monitor, changed(hot, ["power"], lambda v, _: v / 1000, ONSET))
    [named] = [alert for alert in outcome.alerts if isinstance(alert, SensorAlert) and alert.signal == "power"]
    assert (named.state, named.kind) == ("faulty", "gain")
    assert "far less than wind and speed imply" in named.message
    assert (records.between(ONSET, int(named.time.timestamp())).values[:, POWER] > 40).sum() / 6 < 24
    if "pitch" not in absent:  # a model that has lost three of its four gauges errs by more than it allows for
        assert {component for component, stage in alarms(outcome) if stage != "watch"} == {"gearbox"}
    assert ("gearbox", "critical") in alarms(outcome)


def test_power_is_back_in_use_when_its_unit_is(monitor, records):
    outcome = watch(monitor, changed(records, ["power"], lambda v, _: v / 1000, ONSET, ONSET + 5 * DAY))
    assert sensor_alerts(outcome) == [("power", "faulty", "gain"), ("power", "recovered", "gain")]
    assert alarms(outcome) == []


@pytest.mark.parametrize(("cap", "pitch", "blamed"), [(650, 8, False), (-2, 25, False), (650, 0, True)])
def test_power_that_the_pitch_holds_back_is_no_sensors_fault(monitor, records, cap, pitch, blamed):
    values = records.values.copy()
    capped = (values[:, POWER] > cap) & (records.time >= ONSET)
    values[capped, POWER] = cap - (cap < 0) * (np.arange(capped.sum()) % 3)
    values[capped, FARM.position("pitch")] = pitch + values[capped, FARM.position("pitch")] * (pitch > 0)
    values[capped, FARM.position("pitch")] += np.arange(capped.sum()) % 2 / 10
    # Parts then run as they do at that load.
    steady = np.flatnonzero(np.abs(records.values[:, POWER] - max(cap, 100)) < 100)
    columns = np.flatnonzero(FARM.monitored)
    values[np.ix_(capped, columns)] = np.median(records.values[np.ix_(steady, columns)], 0)
    values[np.ix_(capped, columns)] += np.arange(capped.sum())[:, None] % 2 / 10
    outcome = watch(monitor, Records(records.time, values))
    named = {signal for signal, _, _ in sensor_alerts(outcome)}
    assert "power" in named if blamed else not named & {"power", "wind_speed"}


@pytest.mark.parametrize(
    ("signals", "code"),
    [(["power", "wind_speed"], 9999), (["power", "wind_speed"], 65535), (["ambient"], 327.67), (["gearbox_oil"], 9999)],
)
def test_a_loggers_code_in_one_reading_of_a_hundred_delays_no_alarm(monitor, records, signals, code):
    random = np.random.default_rng(0)
    spoilt = changed(warming(records), signals, lambda v, _: np.where(random.random(v.shape) < 0.01, code, v))
    outcome = watch(monitor, spoilt)
    assert sensor_alerts(outcome) == []
    assert abs(warned_at(outcome) - warned_at(watch(monitor, warming(records)))) <= 2 * HOUR


@pytest.mark.parametrize(
    "blinded",
    [
        lambda records: changed(records, ["power", "wind_speed"], lambda v, _: v * np.nan, ONSET),
        lambda records: changed(records, ["generator_speed"], lambda v, _: v + 2000 * (v > 100), ONSET),
        lambda records: Records(
            *(own[(records.time < ONSET) | (records.time % HOUR == 0)] for own in vars(records).values())
        ),
    ],
    ids=["no load", "conditions never met", "one record an hour"],
)
def test_a_turbine_that_turns_and_is_not_scored_is_unmonitored_until_it_is(monitor, records, live, blinded):
    outcome = watch(monitor, blinded(records.between(None, SPLIT + 9 * DAY)))
    health = outcome.health
    assert health.monitored[health.time < ONSET + DAY].all()
    assert not health.monitored[-1].any()
    [message] = health[-1:].messages([outcome.sender])
    assert message.unscored_hours > UNSCORED_TOO_LONG_H
    later = watch(monitor, live["S01"].between(SPLIT + 9 * DAY, SPLIT + 16 * DAY), state=outcome.state).health
    assert later.monitored[-1].all()


def test_a_turbine_that_stands_still_stays_monitored(monitor, records):
    idle = changed(records, ["power", "generator_speed"], lambda v, days: v * 0 - days % 0.01, ONSET)
    outcome = watch(monitor, idle)
    assert outcome.health.monitored.all()
    assert ("power", "faulty", "gain") not in sensor_alerts(outcome)


def test_a_last_hour_of_one_record_changes_nothing(monitor, records):
    dead = without(records, "hydraulic_oil")
    health = watch(monitor, dead.between(None, ONSET + 600)).health
    assert np.isnan(health.observed[-1]).all()
    assert health.monitored[-1].tolist() == [name != "hydraulic" for name in FARM.components]


@pytest.fixture(scope="module")
def storm(records):
    """The end of its hardest day."""
    load = np.convolve(records.values[:, POWER], np.ones(288), "valid")
    return int(records.time[8 * 144 + load[8 * 144 :].argmax() + 144]) // HOUR * HOUR


def test_no_hour_is_scored_from_a_cold_memory(monitor, records, storm):
    cold, whole = (watch(monitor, own).health for own in (records.between(storm, None), records))
    assert not cold.scored[:WARM_UP_H].any()
    assert cold.scored[WARM_UP_H].any()
    assert np.nanmax(np.abs(cold.residual - whole.residual[whole.time >= storm])) < 2


def test_earlier_records_warm_a_run_up_and_give_no_output(monitor, records, storm):
    hot = warming(records, per_day=5)
    [outcome] = monitor.advance([Job.since(storm, turbine="S01", records=hot, farm=FARM, notes=Notes())])
    whole = watch(monitor, hot).health
    assert outcome.health.scored[0].any()
    np.testing.assert_allclose(outcome.health.residual, whole.residual[whole.time >= storm], atol=0.01)
    assert min(alert.time.timestamp() for alert in outcome.alerts) >= storm // DAY * DAY
    assert alarms(outcome)[0] == ("gearbox", "warning")
