"""Each shape of heat, on the simulated farm: how soon it is raised, what the alarm says, and what ends it."""

import numpy as np
import pytest

from monitor.engine.monitor import Monitor
from monitor.output.alerts import WARNING
from scada.events import Event
from scada.hours import Records
from scada.operator_notes import Notes
from scada.simulation import RATED_KW
from scada.times import DAY, HOUR
from tests.monitor.heat import GEARBOX, ONSET, POWER, heated, under_load
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, sensor_alerts, watch, with_limit

BEARING = "generator_bearing_front"


@pytest.fixture(scope="module")
def records(live):
    return live["S01"]


@pytest.fixture(scope="module")
def light_wind(records):
    """Forty days like this turbine's calmest."""
    load = records.values[:, POWER].reshape(-1, 144) / RATED_KW
    quiet = np.where((load.reshape(len(load), 24, 6).mean(2) < 0.2).all(1), (load > 0.02).sum(1), 0)
    assert quiet.max() > 72
    return np.tile(records.values.reshape(len(load), 144, -1)[quiet.argmax()], (40, 1))


def followed_by(records, values):
    time = records.time[-1] + 600 * np.arange(1, len(values) + 1)
    return Records.joined([records, Records(time, values)])


def hours_until(outcome, alarm, since=ONSET):
    health = outcome.health
    return int((health.producing & (health.time >= since) & (health.time <= alarm.time.timestamp())).sum())


@pytest.mark.parametrize(("signals", "size"), [(GEARBOX, 6), ([BEARING], 15)])
@pytest.mark.parametrize(
    ("heat", "within_h"), [(lambda h: 3 * np.minimum(h / 48, 1), 40), (lambda h: 3 * (1 - np.exp(-h)), 10)]
)
def test_sudden_heat_warns_within_hours_and_blames_no_sensor(monitor, records, signals, size, heat, within_h):
    outcome = watch(monitor, heated(records.between(None, ONSET + 8 * DAY), signals, lambda h, _: size * heat(h)))
    first, *_ = found = raised(outcome)
    assert first.stage in ("warning", "critical")
    assert hours_until(outcome, first) <= within_h
    assert {(alarm.component, alarm.pattern) for alarm in found} == {(FARM.owners[signals[0]], "sudden")}
    assert found[-1].stage == "critical"
    assert "came within hours" in first.message
    assert "A lead to check" in first.message
    assert sensor_alerts(outcome) == []


@pytest.mark.parametrize("day", range(5, 41, 5))
def test_sudden_heat_is_called_so_in_any_wind_and_by_whichever_rule_is_first(monitor, records, day):
    onset = SPLIT + day * DAY
    hot = changed(
        records.between(onset - 4 * DAY, onset + 3 * DAY),
        ["hydraulic_oil"],
        lambda v, d: v + 30 * np.minimum(8 * d, 1),
        onset,
    )
    assert {alarm.pattern for alarm in raised(watch(monitor, hot))} == {"sudden"}


def test_sudden_heat_is_seen_on_a_turbine_that_trips_before_it_is_ever_steady(monitor, records):
    hot = heated(records.between(None, ONSET + 3 * DAY), GEARBOX, lambda h, _: 25 * (1 - np.exp(-h)))
    kept = (hot.time < ONSET) | (hot.time // HOUR % 3 > 0)
    outcome = watch(monitor, Records(hot.time[kept], hot.values[kept]))
    assert not outcome.health.scored[outcome.health.time >= ONSET].any()
    assert alarms(outcome)[0] == ("gearbox", "warning")


@pytest.mark.parametrize(("signals", "size"), [(GEARBOX, 12), ([BEARING], 30)])
def test_heat_under_load_says_so_and_stays(monitor, records, signals, size):
    calm = int(records.time[(records.time > ONSET) & (records.values[:, POWER] < 100)][0])
    outcome = watch(monitor, heated(records, signals, under_load(size), calm))
    found = raised(outcome)
    assert [alarm.stage for alarm in found] in (["watch", "warning", "critical"], ["warning", "critical"], ["critical"])
    last = found[-1]
    assert last.pattern == "under_load"
    assert size * last.signals[0].from_load ** 2 - 1 < last.signals[0].excess < size + 1
    assert "in light wind" in last.message
    assert sensor_alerts(outcome) == []


def test_heat_under_load_that_begins_in_gusts_is_no_jump(monitor, records):
    load = records.values[:, POWER].reshape(-1, 36) / RATED_KW
    gusty = np.flatnonzero((load[:, 0] > 0.6) & (load.min(1) > 0.3) & (np.diff(load).std(1) > 0.08))
    onsets = [int(records.time[36 * row]) for row in gusty if row > 12]
    assert len(onsets) >= 8
    for onset in onsets[:12]:
        near = records.between(onset - 3 * DAY, onset + DAY)
        assert sensor_alerts(watch(monitor, heated(near, [BEARING], under_load(30), onset))) == []


def test_heat_that_stepped_up_at_full_load_is_unmasked_in_the_first_gusts(monitor, records):
    full = (records.values[:, POWER].reshape(-1, 6) > 0.95 * RATED_KW).all(1)
    hour = next(hour for hour in range(72, len(full)) if full[hour : hour + 8].all())
    onset = int(records.time[6 * hour]) + 1800
    near = records.between(onset - 3 * DAY, onset + 5 * DAY)
    outcome = watch(monitor, heated(near, [BEARING], under_load(30), onset))
    health = outcome.health
    lull = health.time[(health.time > onset) & (health.observed[:, POWER] < 0.8 * RATED_KW)][0]
    assert not health.faulty[health.time > lull + HOUR].any()
    assert ("generator_bearing", "warning") in alarms(outcome)


def test_light_wind_does_not_clear_heat_under_load_and_strong_wind_does(monitor, records, light_wind):
    hot = heated(records.between(None, SPLIT + 25 * DAY), GEARBOX, under_load(12))
    before = alarms(watch(monitor, hot))
    calm = watch(monitor, followed_by(hot, light_wind))
    assert calm.health.scored[-960:].any(1).sum() > 200
    assert alarms(calm) == before
    assert before[-1] == ("gearbox", "critical")
    cured = watch(monitor, followed_by(followed_by(hot, light_wind), records.values))
    assert alarms(cured)[-1] == ("gearbox", "normal")
    assert raised(cured)[-1].pattern == "under_load"


def test_light_wind_does_clear_heat_that_showed_in_it(monitor, records, light_wind):
    hot = heated(records.between(None, SPLIT + 30 * DAY), GEARBOX, lambda h, _: np.minimum(h / 10, 7))
    assert alarms(watch(monitor, followed_by(hot, light_wind)))[-1] == ("gearbox", "normal")


@pytest.mark.parametrize("peak", [lambda into: np.sin(np.pi * np.minimum(into / 2.5, 1)), lambda into: into < 2.5])
def test_episodes_raise_watch_and_no_more(monitor, records, peak):
    outcome = watch(monitor, heated(records, GEARBOX, lambda h, _: 11 * peak(h % 30)))
    [alarm] = raised(outcome)
    assert (alarm.component, alarm.stage, alarm.pattern) == ("gearbox", "watch", "episodes")
    assert 6 < alarm.signals[0].excess < 13
    assert "slipping bearing" in alarm.message
    assert sensor_alerts(outcome) == []


def test_a_few_peaks_raise_nothing(monitor, records):
    assert alarms(watch(monitor, heated(records, GEARBOX, lambda h, _: 11.0 * (h % 300 < 2.5)))) == []


@pytest.mark.parametrize("size", [6, 12])
def test_heat_that_outlasts_its_repair_warns_again_and_is_not_learned(monitor, records, size):
    repair = ONSET + 15 * DAY
    hot = heated(records, GEARBOX, lambda h, _: np.minimum(h / 8, size))
    outcome = watch(monitor, hot, notes=Notes(events=(Event("S01", "gearbox", repair),)))
    cleared, again, *later = (alarm for alarm in raised(outcome) if alarm.time.timestamp() >= repair)
    assert (cleared.stage, again.stage) == ("normal", "warning")
    assert hours_until(outcome, again, repair) <= 36
    assert "does not look cured" in again.message
    assert all(alarm.stage == "critical" for alarm in later)
    assert np.nanmean(outcome.health.residual[-200:, FARM.components["gearbox"]]) == pytest.approx(size, abs=1)


def test_a_new_part_that_runs_a_little_warmer_than_a_healthy_one_is_learned(monitor, records):
    repair = ONSET + 15 * DAY
    hot = heated(records, GEARBOX, lambda h, _: np.minimum(h / 8, 12), until=repair)
    notes = Notes(events=(Event("S01", "gearbox", repair),))
    outcome = watch(monitor, changed(hot, GEARBOX, lambda v, _: v + 2.5, repair), notes=notes)
    assert alarms(outcome)[-1] == ("gearbox", "normal")
    assert abs(np.nanmean(outcome.health.residual[-200:, FARM.components["gearbox"]])) < 1


def test_a_fault_entry_leaves_the_alarm_and_the_normal_alone(monitor, records):
    hot = heated(records, GEARBOX, lambda h, _: np.minimum(h / 8, 12))
    notes = Notes(events=(Event("S01", "gearbox", ONSET + 15 * DAY, kind="fault"),))
    logged, plain = watch(monitor, hot, notes=notes), watch(monitor, hot)
    assert (logged.alerts, logged.state) == (plain.alerts, plain.state)
    assert logged.health.stage[-1].max() > WARNING


def test_heat_that_ends_at_once_is_no_sensors_jump(monitor, records):
    outcome = watch(monitor, heated(records, [BEARING], lambda h, _: np.minimum(h / 2, 20), until=ONSET + 10 * DAY))
    assert sensor_alerts(outcome) == []
    assert alarms(outcome)[-1] == ("generator_bearing", "normal")


@pytest.fixture(scope="module")
def limited(model):
    return Monitor(with_limit(model, BEARING, 80))


def standing_still(records):
    values = records.values.copy()
    values[np.ix_(records.time >= ONSET - DAY, [POWER, FARM.position("generator_speed")])] = 0
    values[records.time >= ONSET - DAY, POWER] -= np.arange((records.time >= ONSET - DAY).sum()) % 3
    return Records(records.time, values)


def rising(records, to, hours):
    """The bearing goes evenly from its reading at the onset to another."""
    return changed(records, [BEARING], lambda v, days: v[0] + (to - v[0]) * np.minimum(days * 24 / hours, 1), ONSET)


@pytest.mark.parametrize("prepared", [lambda records: records, standing_still], ids=["producing", "standing"])
def test_a_reading_that_is_about_to_reach_its_limit_is_critical(limited, records, prepared):
    outcome = watch(limited, rising(prepared(records.between(None, ONSET + DAY)), to=95, hours=16))
    critical = next(alarm for alarm in raised(outcome) if alarm.stage == "critical")
    reached = outcome.health.time[outcome.health.observed[:, FARM.position(BEARING)] >= 80][0]
    assert reached - 5 * HOUR <= critical.time.timestamp() < reached
    assert "would reach its limit of 80 °C within 3 hours" in critical.message
    assert critical.pattern == "sudden"


def test_a_reading_at_its_limit_is_critical_in_the_very_first_hour_and_from_two_records(limited, records):
    outcome = watch(limited, changed(records.between(None, SPLIT + 1200), [BEARING], lambda v, days: 81 + 100 * days))
    [alarm] = raised(outcome)
    assert alarm.stage == "critical"
    assert f"{BEARING} reads 81.7 °C, and has reached its limit of 80 °C." in alarm.message


@pytest.mark.parametrize("slot", range(6))
@pytest.mark.parametrize(
    "fault",
    [lambda v, _: v + 60, lambda v, days: v + 60 * (days == 0), lambda v, _: v * 0 + 205, lambda v, _: v * 0 + 150],
    ids=["jump", "spike", "broken wire", "stuck high"],
)
def test_a_sensors_fault_reaches_no_limit(limited, records, fault, slot):
    assert (
        alarms(watch(limited, changed(records.between(None, ONSET + 2 * DAY), [BEARING], fault, ONSET + 600 * slot)))
        == []
    )


def test_a_healthy_turbine_that_warms_fast_towards_a_close_limit_is_left_alone(model, records):
    signal = "generator_phase_1"
    highest = records.values[:, FARM.position(signal)].max()
    assert alarms(watch(Monitor(with_limit(model, signal, highest + 2)), records)) == []


@pytest.mark.parametrize("other_limit", [None, 200])
def test_deleting_a_mistaken_limit_ends_its_alarm(model, records, other_limit):
    mended = with_limit(model, "gearbox_oil", other_limit) if other_limit else model
    before = watch(Monitor(with_limit(mended, BEARING, 20)), records.between(None, ONSET))
    assert alarms(before) == [("generator_bearing", "critical")]
    [alarm] = raised(watch(Monitor(mended), records.between(ONSET, ONSET + DAY), state=before.state))
    assert (alarm.stage, alarm.since) == ("normal", raised(before)[0].since)
    assert "no longer in farm.toml" in alarm.message


def test_deleting_a_limit_leaves_the_stage_that_real_heat_holds(model, records):
    hot = heated(records, GEARBOX, lambda h, _: np.minimum(h / 8, 15))
    before = watch(Monitor(with_limit(model, "gearbox_oil", 20)), hot.between(None, ONSET + 15 * DAY))
    after = watch(Monitor(model), hot, state=before.state)
    assert (alarms(before), alarms(after)) == ([("gearbox", "critical")], [])
    assert after.health.stage[-1].max() > WARNING
