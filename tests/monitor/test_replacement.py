"""A replacement earns its normal, or a person accepts its heat."""

import numpy as np
import pytest

from monitor.output.alerts import WARNING
from scada.events import Event
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY
from tests.monitor.heat import GEARBOX, ONSET, WINDINGS, heated, under_load
from tests.small_farm import FARM, SPLIT, alarms, changed, last_workings, raised, watch

BEARINGS = ["generator_bearing_front", "generator_bearing_rear"]
LATER = ONSET + 30 * DAY


@pytest.fixture(scope="module")
def records():
    return simulate(turbines=1, days=365 + 100, faults=(), seed=1)["S01"].between(SPLIT, None)


def logbook(component, *entries):
    """Each entry is a time, or a time and a kind."""
    pairs = (entry if isinstance(entry, tuple) else (entry, "repair") for entry in entries)
    return Notes(events=tuple(Event("S01", component, time, kind=kind) for time, kind in pairs))


def offset(records, signals, sizes, since=ONSET, until=None):
    return changed(records, signals, lambda values, _: values + sizes, since, until)


def left_in_residual(outcome, signals):
    return np.nanmean(outcome.health.residual[-400:, list(map(FARM.position, signals))], 0)


@pytest.mark.parametrize(("signals", "size"), [(GEARBOX, 9), (WINDINGS[:2], 15), (BEARINGS[:1], 22)])
def test_one_that_is_hot_under_load_stays_in_alarm_with_the_figures(monitor, records, signals, size):
    notes = logbook(FARM.owners[signals[0]], ONSET)
    outcome = watch(monitor, heated(records, signals, under_load(size)), notes=notes)
    *_, last = found = raised(outcome)
    assert "normal" not in [alarm.stage for alarm in found]
    assert outcome.health.stage[outcome.health.time > ONSET + 14 * DAY].max(1).min() >= WARNING
    assert (last.against, last.signals[0].name in signals) == ("predecessor", True)
    assert size / 4 < last.signals[0].excess < size + 2
    assert "the normal from before the work logged on 5 Jan 2024" in last.message
    assert last_workings(outcome)[signals[0]].origin == "hotter_than_predecessor"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("signals", "size"), [(GEARBOX, 1.2), (WINDINGS, 2), (BEARINGS, 3)])
def test_one_that_only_differs_is_learned(monitor, records, signals, size, sign):
    sizes = size * np.resize([sign, -sign], len(signals))
    outcome = watch(monitor, offset(records, signals, sizes), notes=logbook(FARM.owners[signals[0]], ONSET))
    assert outcome.health.stage.max() < WARNING
    untouched = watch(monitor, records, notes=logbook(FARM.owners[signals[0]], ONSET))
    np.testing.assert_allclose(left_in_residual(outcome, signals), left_in_residual(untouched, signals), atol=0.1)
    assert {last_workings(outcome)[signal].origin for signal in signals} == {"learned"}


def test_a_winding_that_is_as_warm_as_before_among_far_cooler_siblings_is_not_learned(monitor, records):
    outcome = watch(monitor, offset(records, WINDINGS[1:], -20), notes=logbook("generator", ONSET))
    last = raised(outcome)[-1]
    assert (last.stage, last.against, last.signals[0].name) == ("critical", "siblings", WINDINGS[0])
    assert last.signals[0].excess == pytest.approx(20, abs=4)


def test_one_sibling_that_is_far_cooler_on_a_new_part_is_held_against_no_other(monitor, records):
    assert alarms(watch(monitor, offset(records, WINDINGS[:1], -30), notes=logbook("generator", ONSET))) == []


def test_its_alarm_ends_when_it_cools(monitor, records):
    outcome = watch(monitor, heated(records, GEARBOX, under_load(9), until=LATER), notes=logbook("gearbox", ONSET))
    last = raised(outcome)[-1]
    assert (last.stage, last.against, last.time.timestamp() > LATER) == ("normal", "predecessor", True)


@pytest.mark.parametrize("days", [3, 12, 30])
def test_further_entries_that_cure_nothing_do_not_wear_it_down(monitor, records, days):
    notes = logbook("generator", *(ONSET + number * days * DAY for number in range(3)))
    outcome = watch(monitor, heated(records, WINDINGS[:2], under_load(15)), notes=notes)
    last = raised(outcome)[-1]
    assert (last.stage in ("warning", "critical"), last.against) == (True, "predecessor")
    assert "work logged on 5 Jan 2024" in last.message


def test_the_successor_of_an_ill_part_is_held_against_the_last_sound_one(monitor, records):
    """The ill one ran cool on its third winding."""
    ill = offset(records, WINDINGS, [12, 12, -8], until=LATER)
    outcome = watch(monitor, ill, notes=logbook("generator", ONSET, LATER))
    *_, before, last = raised(outcome)
    assert (before.stage, last.stage, last.time.timestamp()) == ("critical", "normal", LATER)


def test_parts_that_each_run_a_little_warmer_do_not_add_up_to_a_hot_normal(monitor, records):
    times = [ONSET + number * 22 * DAY for number in range(4)]
    for time in times:
        records = offset(records, GEARBOX, 2.5, time)
    outcome = watch(monitor, records, notes=logbook("gearbox", *times))
    assert raised(outcome)[0].time.timestamp() > times[1]
    assert outcome.health.stage[-1].max() >= WARNING


@pytest.mark.parametrize("replaced", [False, True])
def test_accepted_heat_becomes_the_normal_and_more_heat_warns_again(monitor, records, replaced):
    hot = heated(records, GEARBOX, lambda hours, load: np.minimum(hours / 48, 1) * (4 + 8 * load**2))
    notes = logbook("gearbox", *[ONSET] * replaced, (LATER, "accepted"))
    outcome = watch(monitor, hot, notes=notes)
    *_, before, last = raised(outcome)
    assert (before.stage, last.stage, last.time.timestamp()) == ("critical", "normal", LATER)
    assert "its heat was accepted as normal on 4 Feb 2024" in last.message
    np.testing.assert_allclose(left_in_residual(outcome, GEARBOX), 0, atol=1)
    assert last_workings(outcome)[GEARBOX[0]].origin == "accepted"

    for again in (LATER + 2 * DAY, LATER + 30 * DAY):
        hotter = heated(hot, GEARBOX, lambda hours, _: np.minimum(hours / 10, 25), again)
        assert watch(monitor, hotter, notes=notes).health.stage[-1].max() >= WARNING


def test_heat_that_was_accepted_before_the_first_record_raises_nothing(monitor, records):
    notes = logbook("gearbox", (SPLIT + DAY, "accepted"))
    assert alarms(watch(monitor, offset(records, GEARBOX, 12, SPLIT).between(ONSET, None), notes=notes)) == []
