"""A gap in the records is no standstill, and no fault. Nor does it hide one."""

import numpy as np
import pytest

from monitor.engine.monitor import Job
from monitor.output.alerts import WARNING
from scada.hours import resample
from scada.times import DAY, HOUR
from tests.monitor.heat import GEARBOX
from tests.small_farm import FARM, SPLIT, alarms, changed, sensor_alerts, watch
from training.evaluation.gap_drill import Gap

POWER = FARM.position("power")
ONSETS = range(SPLIT + 3 * DAY, SPLIT + 38 * DAY, 13 * HOUR + 1200)


@pytest.mark.parametrize("hours", [3, 12, 24, 72])
def test_no_gap_raises_an_alarm_or_blames_a_sensor(monitor, live, hours):
    runs = [Gap("missing", onset, hours)(live["S01"].between(onset - 3 * DAY, onset + 6 * DAY)) for onset in ONSETS]
    outcomes = monitor.advance([Job("S01", resample(records, FARM)) for records in runs])
    assert [alarms(outcome) + sensor_alerts(outcome) for outcome in outcomes] == [[]] * len(runs)


@pytest.fixture(scope="module")
def storm(live):
    """The middle of its hardest two days."""
    load = np.convolve(live["S01"].values[:, POWER], np.ones(288), "valid")
    return int(live["S01"].time[8 * 144 + load[8 * 144 :].argmax() + 144]) // HOUR * HOUR


def test_a_lost_day_in_a_storm_changes_the_expected_values_far_less_than_a_standstill(monitor, live, storm):
    def expected(records):
        health = watch(monitor, records).health
        return health.expected[health.time >= storm][:12, FARM.monitored]

    whole, lost = expected(live["S01"]), expected(Gap("missing", storm - DAY, 24)(live["S01"]))
    stood = expected(changed(live["S01"], ["power", "generator_speed"], lambda v, _: 0 * v, storm - DAY, storm))
    assert np.nanmax(np.abs(lost - whole)) < np.nanmax(np.abs(stood - whole)) / 4


def test_a_cooler_that_stops_during_a_gap_warns_within_hours_of_its_end(monitor, live, storm):
    hot = changed(live["S01"], GEARBOX, lambda values, _: values + 18, storm - 12 * HOUR)
    health = watch(monitor, Gap("missing", storm - DAY, 24)(hot)).health
    assert storm < health.time[health.stage[:, 0] >= WARNING][0] <= storm + 10 * HOUR
