"""Records that a historian has filled in count as missing, and are told once."""

from itertools import pairwise

import numpy as np
import pytest

from monitor.engine.accounting import accounts_of
from monitor.engine.monitor import Job, Monitor
from monitor.output.alerts import WARNING, SensorAlert
from monitor.output.workings import UNSCORED
from monitor.state.stored import decode_state, unpack
from scada.hours import resample
from scada.operator_notes import Notes
from scada.times import DAY, HOUR
from streams.notifying.notices import notice_of
from tests.monitor.heat import GEARBOX
from tests.monitor.test_common import assert_same
from tests.scada.test_filled import filled
from tests.small_farm import FARM, SPLIT, alarms, changed, retrained, sensor_alerts, watch
from training.evaluation.gap_drill import Gap
from training.history import select

SINCE = SPLIT + 6 * DAY
WAYS = {"straight lines": "stuck", "the last values": "stuck", "zeros": "dead"}


@pytest.fixture(scope="module")
def records(live):
    return live["S01"].between(None, SPLIT + 14 * DAY)


@pytest.mark.parametrize(("how", "kind"), WAYS.items())
def test_no_filled_outage_raises_an_alarm_and_each_is_told_once(monitor, live, how, kind):
    onsets = range(SPLIT + 3 * DAY, SPLIT + 38 * DAY, 41 * HOUR + 1200)
    runs = [
        filled(live["S01"].between(onset - 3 * DAY, onset + 6 * DAY), onset, (5, 24, 72)[number % 3], how)
        for number, onset in enumerate(onsets)
    ]
    outcomes = monitor.advance([Job("S01", resample(own, FARM)) for own in runs])
    told = [("*", "faulty", kind), ("*", "recovered", kind)]
    assert [alarms(outcome) + sensor_alerts(outcome) for outcome in outcomes] == [told] * len(runs)


def test_the_alerts_name_the_stretch_and_health_says_why_nothing_is_scored(monitor, records):
    outcome = watch(monitor, Gap("filled", SINCE, 72)(records))
    began, ended = (alert for alert in outcome.alerts if isinstance(alert, SensorAlert))
    assert (began.cause, ended.cause) == ("filled", "filled")
    assert began.since.timestamp() == ended.since.timestamp() == SINCE == began.time.timestamp() - 2 * HOUR
    assert "72 h" in ended.message
    assert "straight lines" in began.message
    assert notice_of(began, "").subject == "simulated S01 records"
    health = outcome.health
    during = (health.time >= SINCE) & (health.time < SINCE + 3 * DAY)
    assert {UNSCORED[reason] for reason in health.unscored[during]} == {"filled"}
    assert not health.monitored[during][-1].any()
    assert health.monitored[-1].all()


def test_what_follows_is_expected_exactly_as_after_missing_records(monitor, records):
    after = SINCE + 25 * HOUR  # the hour after a filled one is left out too
    one = watch(monitor, Gap("filled", SINCE, 24)(records)).health
    other = watch(monitor, Gap("missing", SINCE, 25)(records)).health
    assert one.scored[one.time >= after].any()
    np.testing.assert_allclose(one.expected[one.time >= after], other.expected[other.time >= after], atol=1e-4)


@pytest.mark.parametrize("hours", [6, 12])
def test_as_much_heat_is_excused_after_a_filled_outage_as_after_a_missing_one(monitor, records, hours):
    after = SINCE + 25 * HOUR
    since = after - (hours + 1) * HOUR
    hot = changed(records, GEARBOX, lambda values, _: values + 80, after).between(None, after + HOUR)

    def excused(gap):
        state, _ = unpack([decode_state(watch(monitor, gap(hot)).state)])
        return state.leftovers[0]["heat"][[FARM.position(name) for name in GEARBOX]]

    missing = excused(Gap("missing", since, hours + 1))
    assert missing.min() > 5
    np.testing.assert_allclose(excused(Gap("filled", since, hours)), missing, atol=0.01)


def test_batches_and_a_new_model_change_nothing(monitor, model, records):
    hours = resample(filled(records, SINCE + 1800, 30, "the last values"), FARM)
    first = int(hours.time.searchsorted(SINCE))
    pieces = []
    for start, end in pairwise([0, *range(first, first + 36), len(hours)]):
        pieces += monitor.advance([Job("S01", hours[start:end], state=pieces[-1].state if pieces else None)])
    assert_same(pieces, *monitor.advance([Job("S01", hours)]))
    [renewed] = Monitor(retrained(model)).advance([Job("S01", hours, state=pieces[10].state)])
    assert sensor_alerts(renewed) == [("*", "recovered", "stuck")]


def test_a_run_that_begins_within_a_stretch_tells_its_beginning(monitor, records):
    own = Gap("filled", SINCE, 48)(records)
    [outcome] = monitor.advance([Job.since(SINCE + DAY, turbine="S01", records=own, farm=FARM, notes=Notes())])
    assert sensor_alerts(outcome) == [("*", "faulty", "stuck"), ("*", "recovered", "stuck")]


def test_frozen_records_end_no_alarm(monitor, records):
    hot = changed(records, GEARBOX, lambda values, days: values + np.minimum(9 * days, 14), SPLIT + DAY, SINCE + DAY)
    health = watch(monitor, filled(hot, SINCE, 200, "zeros")).health
    assert (health.stage[health.time >= SINCE, 0] >= WARNING).all()


def test_filled_hours_produce_no_energy_and_lose_none(model, records):
    def books(own):
        return accounts_of(Monitor.of([model]), [Job("S01", resample(own, FARM))])["S01"]

    assert books(Gap("filled", SINCE, 48)(records)) == books(Gap("missing", SINCE, 48)(records))


def test_training_leaves_them_out_and_says_so(live):
    history, warnings = select({"S01": resample(Gap("filled", SINCE, 48)(live["S01"]), FARM)}, FARM, Notes())
    assert history.missing[(history.hours.time >= SINCE) & (history.hours.time < SINCE + 2 * DAY)].all()
    assert warnings == ["S01: 48 h of records are filled in, not measured, and are left out."]


def test_short_stretches_with_a_gap_between_them_do_not_add_up_to_an_alert(monitor, records):
    own = Gap("missing", SINCE + 2 * HOUR, 30)(Gap("filled", SINCE, 34)(records))
    assert sensor_alerts(watch(monitor, own)) == []
