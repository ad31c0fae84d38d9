"""The books within the whole monitor."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.engine.accounting import accounts_of
from monitor.engine.monitor import Job, Monitor
from monitor.engine.rounds import FarmRun, advance_together
from monitor.output.production import decode_production
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import Fault
from scada.status.entries import StatusEntry
from scada.times import DAY, HOUR
from tests.books import account, days_in, farm_with, messages_of, on, told, truly_lost
from tests.small_farm import FARM, as_json, changed, sensor_alerts, watch_farm

FAULTS = (
    Fault("S01", "stop", ("power",), 367, 369, "Stop"),
    Fault("S02", "cap", ("power",), 366, 371, "Cap", 600),
    Fault("S03", "underperformance", ("power",), 365, 400, "Yaw", 0.2),
)
LOG = Notes(status=(StatusEntry("S01", on(367), "Mains failure", "grid"),))


@pytest.fixture(scope="module")
def accounting(model):
    return Monitor.of([model])


def jobs_of(records, notes=LOG):
    return [Job(name, resample(own, FARM), notes.about(name)) for name, own in records.items()]


def test_the_books_are_the_same_hour_by_hour_and_through_their_stored_form(accounting):
    jobs = jobs_of({name: own.between(None, on(374)) for name, own in farm_with(*FAULTS).items()})
    run = FarmRun(accounting)
    list(run.outcomes(jobs))
    whole = [message for job in jobs for message in run.production(job.turbine)]

    stored, states, pieced = None, {}, []
    for first in range(0, 9 * 24, 8):
        fleet = accounting.join.fleet(stored)
        fleet.reach(int(jobs[0].hours.time[first]) // DAY)
        # Each batch repeats an hour of the one before, as a redelivery would.
        batch = [replace(j, hours=j.hours[max(first - 1, 0) : first + 8], state=states.get(j.turbine)) for j in jobs]
        states = {outcome.sender.turbine: outcome.state for outcome in advance_together(accounting, fleet, batch[::-1])}
        stored = fleet.encoded()
        pieced += fleet.production
    (fleet := accounting.join.fleet(stored)).close_books()
    assert sorted(pieced + fleet.production, key=lambda message: message.turbine) == whole
    assert {getattr(message, "kind", None) for message in whole} >= {"stopped", "derated", "underperforming"}
    assert [decode_production(msgspec.json.encode(message)) for message in whole] == whole


def test_the_books_change_no_thermal_alert(accounting, monitor, live):
    records = {name: own.between(None, on(395)) for name, own in live.items()}
    with_books, without_books = (watch_farm(own, records)[0] for own in (accounting, monitor))
    assert sensor_alerts(with_books["S03"])
    assert all(as_json(with_books[name].alerts) == as_json(without_books[name].alerts) for name in records)


@pytest.mark.parametrize(
    "fault",
    [Fault("S01", "underperformance", ("power",), 370, 400, "Yaw", share) for share in (0.15, 0.5, 0.7)]
    + [Fault("S01", "cap", ("power",), 370, 400, "Cap", 500)],
)
def test_a_true_deficit_is_not_lost_to_the_sensor_checks(accounting, fault):
    records = farm_with(fault)
    found = accounts_of(accounting, jobs_of(records, Notes()))["S01"]
    assert found.unknown_hours == 0
    assert found.lost_mwh.total - found.lost_mwh.stopped == pytest.approx(truly_lost(records), rel=0.15)
    assert ("anemometer", "begun") not in told(found)
    assert not any(signal == "power" for signal, _, _ in sensor_alerts(watch_farm(accounting, records)[0]["S01"]))


@pytest.mark.parametrize("change", [lambda power, _: power / 1000, lambda power, _: 0 * power + 700])
def test_a_broken_power_sensor_is_unknown_time_and_no_loss(accounting, change):
    records = farm_with()
    records = records | {"S01": changed(records["S01"], ["power"], change, on(375), on(395))}
    found = accounts_of(accounting, jobs_of(records, Notes()))["S01"]
    assert found.unknown_hours > 14 * 24
    assert found.lost_mwh.total - account(accounting.model, farm_with()).lost_mwh.total < 0.1 * truly_lost(records)
    assert found.findings == []


_READINGS = st.sampled_from([np.nan, 0, -5, 1e-9, 3, 12, 30, 800, 2000, -1e9, 1e14])


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(9, 14), st.integers(0, 400), _READINGS), max_size=8))
def test_any_readings_give_books_that_add_up(model, spoiled):
    records = {name: own.between(None, on(368)) for name, own in farm_with(*FAULTS).items()}
    records = {name: Records(own.time, own.values.copy()) for name, own in records.items()}
    for turbine, signal, first, reading in spoiled:
        records[f"S0{turbine + 1}"].values[first : first + 200, signal] = reading
    for messages in messages_of(model, records, LOG).values():
        assert [decode_production(msgspec.json.encode(message)) for message in messages] == messages
        for day in days_in(messages):
            assert min(msgspec.structs.astuple(day.lost_mwh)) >= 0
            assert day.lost_mwh.total + day.produced_mwh <= 1.1 * 2 * DAY / HOUR
            assert day.stopped_hours + day.unknown_hours <= 24.01
            assert day.unknown_hours == pytest.approx(day.points.states.count("?") / 6, abs=0.01)
