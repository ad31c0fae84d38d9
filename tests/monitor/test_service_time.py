"""Service time is left out of training and scoring, and one mask can hide a whole turbine."""

import msgspec
import numpy as np
import pytest

from monitor.output.workings import UNSCORED
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.status.entries import StatusEntry, notable
from scada.status.service import in_service
from scada.times import DAY, HOUR
from tests.small_farm import FARM, SPLIT, alarms, as_json, changed, sensor_alerts, watch
from training.history import select

BEGUN, OVER = SPLIT + 4 * DAY, SPLIT + 7 * DAY
SERVICE = Notes(status=(StatusEntry("S01", BEGUN, "Annual service", "service", OVER),))


@pytest.fixture(scope="module")
def records(live):
    return live["S01"].between(None, SPLIT + 10 * DAY)


def during(health):
    return (health.time >= BEGUN) & (health.time < OVER)


def test_readings_in_service_time_change_nothing(monitor, records):
    hot = changed(records, list(FARM.owners), lambda values, _: values + 25, BEGUN, OVER)
    without_log = watch(monitor, hot)
    assert alarms(without_log) or sensor_alerts(without_log)
    usual, serviced = (watch(monitor, own, notes=SERVICE) for own in (records, hot))
    assert alarms(serviced) == sensor_alerts(serviced) == []
    assert (as_json(serviced.alerts), serviced.state) == (as_json(usual.alerts), usual.state)
    assert np.isnan(serviced.health.residual[during(serviced.health)]).all()


def test_a_turbine_in_service_is_unmonitored_only_if_it_produces_for_days(monitor, records):
    standing = changed(records, ["power", "generator_speed"], lambda values, _: values * 0, BEGUN, OVER)
    health = watch(monitor, standing, notes=SERVICE).health
    assert health.monitored.all()
    assert {UNSCORED[why] for why in health.unscored[during(health)]} == {"standing"}
    health = watch(monitor, changed(standing, ["power"], lambda v, _: v + 900, BEGUN, OVER), notes=SERVICE).health
    assert not health.monitored[during(health)][-1].any()


def test_other_entries_hide_nothing(monitor, records):
    log = Notes(status=(StatusEntry("S01", BEGUN, "Pitch fault", "fault", OVER),))
    assert watch(monitor, records, notes=log).state == watch(monitor, records).state


def test_service_with_no_end_of_its_own_lasts_a_day_at_most():
    def hours(*log):
        entries = notable(StatusEntry("S01", time, "", category, end) for time, category, end in log)
        return int(in_service(entries, HOUR * np.arange(200)).sum())

    assert hours((0, "service", None)) == hours((0, "service", None), (5 * DAY, "running", None)) == 24
    assert hours((HOUR - 1, "service", None), (HOUR + 1, "running", None)) == 2
    assert hours((0, "service", 5 * DAY), (DAY, "service", 2 * DAY)) == 120


def test_training_leaves_out_service_time_as_it_does_a_mask_on_all_signals(past):
    since, until = SPLIT - 9 * DAY, SPLIT - 7 * DAY
    hours = {name: own.between(SPLIT - 30 * DAY, None) for name, own in past.items()}
    service = Notes(status=(StatusEntry("S01", since, "Annual service", "service", until),))
    logged, masked = (select(hours, FARM, own)[0] for own in (service, Notes(masks=(Mask("S01", "*", since, until),))))
    hidden = (logged.turbine == 0) & (logged.hours.time >= since) & (logged.hours.time < until)
    assert logged.missing.all(1).tolist() == masked.missing.all(1).tolist() == hidden.tolist()
    assert not logged.usable[hidden].any()


def test_notes_without_a_log_are_stored_as_earlier_releases_stored_them():
    assert msgspec.json.encode(Notes()) == b'{"masks":[],"events":[],"trusted":[],"handling":[]}'
    assert msgspec.json.decode(msgspec.json.encode(SERVICE), type=Notes) == SERVICE
