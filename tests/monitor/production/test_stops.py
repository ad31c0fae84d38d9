"""Stops: what they cost, what caused them, and what is no stop."""

import numpy as np
import pytest

from scada.masks import Mask
from scada.operator_notes import Notes
from scada.simulation import EVERY_TURBINE, Fault
from scada.status.entries import StatusEntry
from scada.times import DAY, HOUR, SLOT, to_datetime
from tests.books import account, farm_with, mwh, on, told, truly_lost, without
from tests.small_farm import changed

STOP = Fault("S01", "stop", ("power",), 380, 385, "Stop")


def longest(found):
    return max(found.stops, key=lambda stop: stop.end - stop.start)


def log(*entries):
    return Notes(status=tuple(StatusEntry("S01", time, text, category, end) for time, end, category, text in entries))


def test_a_stop_is_one_stop_through_calms_and_midnights_and_is_told(model):
    found, plain = account(model, farm_with(STOP)), account(model, farm_with())
    stop = longest(found)
    assert (stop.cause, stop.text) == ("unknown", None)
    assert stop.end - stop.start > to_datetime(4 * DAY) - to_datetime(0)
    assert found.lost_mwh.stopped - plain.lost_mwh.stopped == pytest.approx(truly_lost(farm_with(STOP)), rel=0.05)
    assert found.lost_mwh.total == found.lost_mwh.stopped == pytest.approx(sum(s.lost_mwh for s in found.stops))
    assert plain.availability.time - found.availability.time == pytest.approx(5 / 60, abs=0.015)
    assert found.availability.energy == pytest.approx(found.produced_mwh / found.possible_mwh, abs=1e-4)
    assert told(found) == [("stopped", "begun"), ("stopped", "ended")]
    assert found.findings[1].lost_mwh == pytest.approx(stop.lost_mwh, abs=0.01)


@pytest.mark.parametrize("reads", [0.0, 0.7, np.nan])
def test_the_neighbours_give_the_wind_of_a_standing_turbine(model, reads):
    records = farm_with(STOP)
    stuck = changed(records["S01"], ["wind_speed"], lambda wind, _: wind * reads, on(380), on(385))
    found = longest(account(model, records | {"S01": stuck}))
    assert found.lost_mwh == pytest.approx(truly_lost(records), rel=0.05)


@pytest.mark.parametrize("turbines", [("S01",), ("S01", "S02", "S03")])
def test_with_no_running_neighbour_its_own_anemometer_does(model, turbines):
    records = farm_with(Fault(EVERY_TURBINE, "stop", ("power",), 380, 385, "Grid"))
    found = longest(account(model, {turbine: records[turbine] for turbine in turbines}))
    assert found.lost_mwh == pytest.approx(truly_lost(records), rel=0.05)


@pytest.mark.parametrize(
    ("entries", "cause", "text"),
    [
        ([(on(380), on(385), "grid", "Mains failure")], "grid", "Mains failure"),
        ([(on(380), on(381), "fault", "Overspeed"), (on(381), on(385), "service", "Key")], "fault", "Overspeed"),
        ([(on(380), on(381), "weather", "Storm"), (on(381), None, "fault", "Yaw")], "fault", "Yaw"),
        ([(on(383), on(384), "service", "Key")], "service", "Key"),
        ([(on(370), None, "fault", "Never reset")], "unknown", None),
        ([(on(380), on(385), "warning", "Warm")], "unknown", None),
    ],
)
def test_a_stop_takes_its_cause_from_the_log(model, entries, cause, text):
    found = account(model, farm_with(STOP), log(*entries))
    assert (longest(found).cause, longest(found).text) == (cause, text)
    assert found.findings[-1].cause == cause


def test_an_entry_that_never_ends_makes_no_stop_of_a_calm(model):
    records = farm_with()
    windy = records["S01"].time[np.convolve(records["S01"].values[:, 9] > 500, np.ones(36))[35:] == 36][0]
    assert account(model, records, log((int(windy), None, "fault", "Never reset"))) == account(model, records)


def test_a_calm_is_no_stop_unless_the_log_says_so(model):
    def calm(records):
        records = changed(records, ["wind_speed"], lambda wind, _: 0 * wind + 2, on(380), on(380) + 6 * HOUR)
        return changed(records, ["power"], lambda power, _: 0 * power - 5, on(380), on(380) + 6 * HOUR)

    records = {name: calm(own).between(on(380), on(380) + 6 * HOUR) for name, own in farm_with().items()}
    assert account(model, records).stops == []
    assert account(model, records, log((on(380), on(381), "weather", "Low wind"))).stops == []
    [stop] = account(model, records, log((on(380) + HOUR, on(380) + 3 * HOUR, "service", "Key"))).stops
    assert (stop.start, stop.end, stop.lost_mwh) == (to_datetime(on(380) + HOUR), to_datetime(on(380) + 3 * HOUR), 0)


@pytest.mark.parametrize("how", ["no records", "no power", "masked power", "all masked"])
def test_missing_time_is_neither_lost_nor_available(model, how):
    records, notes = dict(farm_with(STOP)), Notes()
    if how == "no records":
        records["S01"] = without(records["S01"], on(379), on(386))
    elif how == "no power":
        records["S01"] = changed(records["S01"], ["power"], lambda power, _: power * np.nan, on(379), on(386))
    else:
        notes = Notes(masks=(Mask("S01", "power" if how == "masked power" else "*", on(379), on(386)),))
    found = account(model, records, notes)
    plain = account(model, farm_with() | {"S01": without(farm_with()["S01"], on(379), on(386))})
    assert found.unknown_hours == 7 * 24
    assert (found.lost_mwh, found.availability, found.findings) == (plain.lost_mwh, plain.availability, [])
    assert found.produced_mwh == pytest.approx(mwh(without(records["S01"], on(379), on(386))), rel=0.002)


def test_a_gap_neither_ends_a_told_stop_nor_adds_to_it(model):
    records = farm_with(Fault("S01", "stop", ("power",), 380, 392, "Stop"))
    found = account(model, records | {"S01": without(records["S01"], on(385), on(389))})
    assert told(found) == [("stopped", "begun"), ("stopped", "ended")]
    lost = mwh(farm_with()["S01"], on(380), on(385)) + mwh(farm_with()["S01"], on(389), on(392))
    assert longest(found).lost_mwh == pytest.approx(lost, rel=0.05)


def test_two_brief_stops_are_not_joined_across_a_long_gap(model):
    records = farm_with(Fault("S01", "stop", ("power",), 380, 392, "Stop"))
    gap = without(records["S01"], on(380) + 12 * HOUR, on(392) - 12 * HOUR - SLOT)
    assert told(account(model, records | {"S01": gap})) == []
