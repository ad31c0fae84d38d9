from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.engine.monitor import Job
from monitor.output.alerts import Alarm, Concentration
from monitor.output.health import Health
from scada.events import Event
from scada.hours import resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, to_datetime
from tests.monitor.heat import GEARBOX, warming
from tests.small_farm import FARM, SPLIT, alarms, changed, sensor_alerts, watch

COLUMNS = FARM.components["gearbox"]


@pytest.mark.parametrize("turbine", ["S01", "S04"])
def test_a_healthy_turbine_is_quiet_even_if_training_never_saw_it(monitor, live, turbine):
    outcome = watch(monitor, live[turbine], turbine)
    assert alarms(outcome) == sensor_alerts(outcome) == []
    assert np.nanmean(np.abs(outcome.health.residual)) < 1
    assert outcome.health.scored.any(1).sum() > 0.8 * outcome.health.producing.sum()


def test_heat_reaches_its_own_residual_whole_and_no_other(monitor, live):
    plain, warm = (
        watch(monitor, r).health.residual for r in (live["S01"], changed(live["S01"], GEARBOX, lambda v, _: v + 5))
    )
    moved = (warm - plain)[:, FARM.monitored]
    expected = np.where(np.isin(np.flatnonzero(FARM.monitored), COLUMNS), 5.0, 0.0)
    assert np.nanmax(np.abs(moved - expected)) < 1e-4


def test_a_masked_component_is_unmonitored_and_the_rest_goes_on(monitor, live):
    notes = Notes(masks=tuple(Mask("S01", name, SPLIT) for name in GEARBOX))
    outcome = watch(monitor, warming(warming(live["S01"]), signals=["transformer_winding"]), notes=notes)
    assert {component for component, _ in alarms(outcome)} == {"transformer"}
    assert outcome.health.masked[:, COLUMNS].all()
    assert not any(
        hour.components["gearbox"].monitored
        for hour in outcome.health.messages([outcome.sender] * len(outcome.health.time))
    )


def test_the_daily_concentration_is_the_share_of_anomalous_hours(monitor, live):
    outcome = watch(monitor, warming(live["S01"], 0.1))
    days = [alert for alert in outcome.alerts if isinstance(alert, Concentration)]
    scored, anomalous = (
        part[:, COLUMNS[0]].reshape(-1, 24).sum(1) for part in (outcome.health.scored, outcome.health.anomaly)
    )
    assert [day.time for day in days] == [to_datetime(SPLIT + n * DAY) for n in range(45)]
    shares = [round(float(a / s), 3) if s >= 6 else None for a, s in zip(anomalous, scored, strict=True)]
    assert [day.signals["gearbox_oil"] for day in days] == shares
    assert any(share and share < 1 for share in shares)


def test_a_repair_clears_the_alarm_and_a_new_normal_is_learned(monitor, live):
    repair = SPLIT + 20 * DAY
    records = changed(live["S01"], GEARBOX, lambda v, days: v + np.where(days < 20, 0.6 * days, -4))
    outcome = watch(monitor, records, notes=Notes(events=(Event("S01", "GEARBOX", repair),)))
    last = [alert for alert in outcome.alerts if isinstance(alert, Alarm)][-1]
    assert (last.stage, last.time) == ("normal", to_datetime(repair))
    assert abs(np.nanmean(outcome.health.residual[-240:, COLUMNS])) < 0.5


def test_a_repair_that_cured_nothing_alarms_again(monitor, live):
    notes = Notes(events=(Event("S01", "gearbox", SPLIT + 20 * DAY),))
    found = [stage for _, stage in alarms(watch(monitor, warming(live["S01"], 0.7, most=14), notes=notes))]
    assert found[-1] == "critical"
    assert "normal" in found


@pytest.fixture(scope="module")
def eventful(live, monitor):
    records = changed(warming(live["S01"], 1.2), ["ambient"], lambda v, _: v + 15, SPLIT + 5 * DAY, SPLIT + 9 * DAY)
    hours = resample(records.between(None, SPLIT + 18 * DAY), FARM)
    hours = hours[np.random.default_rng(0).random(len(hours)) > 0.03]
    notes = Notes(
        (Mask("S01", "power", SPLIT + 10 * DAY, SPLIT + 11 * DAY),), (Event("S01", "gearbox", SPLIT + 14 * DAY),)
    )
    [whole] = monitor.advance([Job("S01", hours, notes)])
    assert alarms(whole)
    assert sensor_alerts(whole)
    return hours, notes, whole


@settings(max_examples=15)
@given(st.data())
def test_any_batching_repetition_or_restart_gives_the_same_output(monitor, eventful, past, data):
    hours, notes, whole = eventful
    cuts = sorted(data.draw(st.sets(st.integers(1, len(hours) - 1), max_size=25)) | {0, len(hours)})
    state, alerts, parts = None, [], []
    for first, last in pairwise(cuts):
        again = data.draw(st.integers(0, first))
        jobs = [Job("S02", past["S02"][:3]), Job("S01", hours[again:last], notes, state)]
        outcome = monitor.advance(jobs)[1]
        state, alerts = outcome.state, alerts + outcome.alerts
        parts.append(outcome.health)
    assert (alerts, state) == (whole.alerts, whole.state)
    np.testing.assert_equal(vars(Health.joined(parts)), vars(whole.health))
