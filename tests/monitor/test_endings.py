"""Only evidence or a person ends an alarm."""

import numpy as np
import pytest

from monitor.engine.monitor import Monitor
from monitor.output.alerts import CRITICAL
from scada.events import Event
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY
from tests.monitor.heat import GEARBOX, ONSET
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, retrained, sensor_alerts, watch

WARMS = SPLIT + 32 * DAY
NOW = SPLIT + 50 * DAY  # the gearbox is critical by then
OWN = list(FARM.components).index("gearbox")


@pytest.fixture(scope="module")
def records():
    return simulate(turbines=1, days=365 + 80, faults=(), seed=1)["S01"].between(SPLIT, None)


@pytest.fixture(scope="module")
def hot(records):
    return changed(records, GEARBOX, lambda values, days: values + np.minimum(days, 8), WARMS)


def until_now_and_after(first, second, records, before, after=None, turbine="S01"):
    outcome = watch(first, records.between(None, NOW), turbine, before)
    return outcome, watch(second, records, turbine, after or before, outcome.state)


def assert_stays(before, after):
    assert before.health.stage[-1, OWN] == CRITICAL
    assert alarms(after) == []
    assert set(after.health.stage[:, OWN]) == {CRITICAL}
    assert set(after.health.since[:, OWN]) == {before.health.since[-1, OWN]}


@pytest.mark.parametrize(
    ("turbine", "repair"),
    [("S01", ONSET), ("S01", WARMS + 12 * DAY), ("new turbine", None)],
    ids=["repaired", "still being learned", "unknown turbine"],
)
def test_a_new_model_keeps_what_was_learned_live(model, monitor, hot, turbine, repair):
    notes = Notes(events=(Event(turbine, "gearbox", repair),) if repair else ())
    other = Monitor(retrained(model))
    assert other.model.id != model.id
    before, after = until_now_and_after(monitor, other, hot, notes, turbine=turbine)
    _, unswapped = until_now_and_after(monitor, monitor, hot, notes, turbine=turbine)
    assert_stays(before, after)
    np.testing.assert_allclose(after.health.residual, unswapped.health.residual, atol=1e-4)


def test_a_line_that_was_learned_live_moves_with_the_new_models_own(model, monitor, hot):
    notes = Notes(events=(Event("S01", "gearbox", ONSET),))
    residuals = [
        until_now_and_after(monitor, Monitor(retrained(model, offset)), hot, notes)[1].health.residual
        for offset in (0, 1)
    ]
    np.testing.assert_allclose(np.nanmean(np.subtract(*residuals)[:, FARM.monitored], 0), 1, atol=0.01)


def test_a_model_that_was_trained_on_the_new_part_brings_its_own_line(model, monitor, records):
    notes = Notes(events=(Event("S01", "gearbox", ONSET),))
    cooler = changed(records, GEARBOX, lambda values, _: values - 3, ONSET)
    _, after = until_now_and_after(monitor, Monitor(retrained(model, until=WARMS)), cooler, notes)
    # These networks never met the new part, so its 3 K show.
    assert np.nanmean(after.health.residual[:, FARM.components["gearbox"]]) == pytest.approx(-3, abs=1)


def test_a_model_that_does_not_know_the_turbine_learns_all_but_the_heat(model, monitor, hot):
    stranger = Monitor(retrained(model, turbines=["S09", "S02", "S03"]))
    assert_stays(*until_now_and_after(monitor, stranger, hot, Notes()))


def test_a_model_that_was_trained_through_the_fault_keeps_its_alarm(monitor, ill_model, ailing):
    ill, records = Monitor(ill_model), ailing["S02"].between(SPLIT, SPLIT + 90 * DAY)
    assert alarms(watch(ill, records, "S02")) == [], "by itself it takes the heat for normal"
    before, after = until_now_and_after(monitor, ill, records, Notes(), turbine="S02")
    assert_stays(before, after)
    _, unswapped = until_now_and_after(monitor, monitor, records, Notes(), turbine="S02")
    difference = np.nanmean((after.health.residual - unswapped.health.residual)[:, FARM.components["gearbox"]], 0)
    assert difference == pytest.approx(0, abs=1)


def test_a_normal_that_is_held_still_lets_its_alarm_end_when_the_heat_goes(monitor, ill_model, ailing):
    sound = simulate(turbines=2, days=365 + 90, faults=(), seed=1)["S02"].between(NOW, None)
    before = watch(monitor, ailing["S02"].between(SPLIT, NOW), "S02")
    assert alarms(watch(Monitor(ill_model), sound, "S02", state=before.state))[-1] == ("gearbox", "normal")


@pytest.mark.parametrize("days", [1, 20])
@pytest.mark.parametrize("signals", [GEARBOX, GEARBOX[:1], ["power"], ["power", "generator_speed"], ["ambient"]])
def test_a_mask_ends_nothing(monitor, hot, signals, days):
    masks = tuple(Mask("S01", signal, NOW, NOW + days * DAY) for signal in signals)
    before, after = until_now_and_after(monitor, monitor, hot, Notes(), Notes(masks=masks))
    assert_stays(before, after)
    assert after.health.monitored[3, OWN] == (signals != GEARBOX)


def test_the_alarm_of_a_masked_sensor_ends_with_its_repair(monitor, hot):
    notes = Notes(tuple(Mask("S01", signal, NOW) for signal in GEARBOX), (Event("S01", "gearbox", NOW + 5 * DAY),))
    assert alarms(until_now_and_after(monitor, monitor, hot, Notes(), notes)[1]) == [("gearbox", "normal")]


@pytest.mark.parametrize("kind", ["repair", "accepted"])
@pytest.mark.parametrize("date", [ONSET, WARMS - DAY])
def test_an_entry_for_a_date_before_the_heat_began_ends_nothing(monitor, hot, date, kind):
    late = Notes(events=(Event("S01", "gearbox", date, kind=kind),))
    assert_stays(*until_now_and_after(monitor, monitor, hot, Notes(), late))


def test_an_entry_for_a_date_within_the_alarm_still_does(monitor, hot):
    cured = changed(hot, GEARBOX, lambda values, _: values - 8, NOW - DAY)
    late = Notes(events=(Event("S01", "gearbox", NOW - DAY),))
    [ending] = raised(until_now_and_after(monitor, monitor, cured, Notes(), late)[1])
    assert (ending.previous_stage, ending.stage, ending.time.timestamp()) == ("critical", "normal", NOW)


def test_a_late_entry_does_not_unmask_a_sensor_that_broke_after_its_date(monitor, records):
    broken = changed(records, GEARBOX[:1], lambda values, _: values * 0 + 205, WARMS)
    late = Notes(events=(Event("S01", "gearbox", ONSET),))
    before, after = until_now_and_after(monitor, monitor, broken, Notes(), late)
    assert (len(sensor_alerts(before)), sensor_alerts(after)) == (1, [])


def test_an_inspection_changes_nothing(monitor, hot):
    logged = watch(monitor, hot, notes=Notes(events=(Event("S01", "gearbox", NOW, kind="inspection"),)))
    plain = watch(monitor, hot)
    assert (logged.alerts, logged.state) == (plain.alerts, plain.state)
