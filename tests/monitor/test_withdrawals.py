"""With no earlier state at hand, the monitor itself undoes a repair or an acceptance that has been withdrawn."""

import numpy as np
import pytest

from monitor.engine.monitor import Monitor
from monitor.output.alerts import CRITICAL, NORMAL
from monitor.state.stored import columns_of, decode_state, encode_state
from scada.events import Event
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY, HOUR
from tests.monitor.heat import GEARBOX, ONSET
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, retrained, sensor_alerts, watch

WARMS = SPLIT + 32 * DAY
LOGGED = SPLIT + 45 * DAY  # the gearbox is critical by then
WITHDRAWN = SPLIT + 75 * DAY  # and its new line complete
OWN, SIGNALS = list(FARM.components).index("gearbox"), FARM.components["gearbox"]
ACCEPTED = Event("S01", "gearbox", LOGGED, kind="accepted")
REPAIR = Event("S01", "gearbox", LOGGED)
REPLACED = Event("S01", "gearbox", ONSET)


@pytest.fixture(scope="module")
def records():
    return simulate(turbines=1, days=365 + 90, faults=(), seed=1)["S01"].between(SPLIT, None)


@pytest.fixture(scope="module")
def hot(records):
    return changed(records, GEARBOX, lambda values, days: values + np.minimum(days, 8), WARMS)


def until_withdrawn(monitor, records, *events, until=WITHDRAWN):
    return watch(monitor, records.between(None, until), notes=Notes(events=events)).state


def after(monitor, records, state, withdrawn, standing=()):
    return watch(monitor, records, notes=Notes(events=tuple(standing), withdrawn=tuple(withdrawn)), state=state)


def lines(state):
    columns = columns_of(decode_state(state))
    return np.array([columns[f"baselines.{name}"][SIGNALS] for name in ("offset", "slope")])


def heat(outcome):
    return np.nanmean(outcome.health.residual[-240:, SIGNALS])


@pytest.mark.parametrize("until", [LOGGED + DAY // 2, LOGGED + 5 * DAY, WITHDRAWN], ids=["hours", "days", "weeks"])
def test_heat_that_was_accepted_counts_again_and_raises_its_alarm(monitor, hot, until):
    state = until_withdrawn(monitor, hot, ACCEPTED, until=until)
    assert alarms(after(monitor, hot, state, [], [ACCEPTED])) == []
    outcome, never = after(monitor, hot, state, [ACCEPTED]), watch(monitor, hot)
    assert (outcome.health.stage[-1, OWN], sensor_alerts(outcome)) == (CRITICAL, [])
    assert raised(outcome)[0].time.timestamp() < until + 2 * DAY
    if until == WITHDRAWN:
        assert {(own.pattern, own.since.timestamp()) for own in raised(outcome)} == {("steady", LOGGED)}
    assert {component for component, _ in alarms(outcome)} == {"gearbox"}
    np.testing.assert_allclose(lines(outcome.state), lines(never.state), atol=1e-5)
    stored = decode_state(outcome.state)
    assert (stored.repairs, stored.acceptances) == ([], [])


def test_it_is_undone_once_however_the_hours_are_batched(monitor, hot):
    state = whole = until_withdrawn(monitor, hot, ACCEPTED)
    for day in (1, 2, 15):
        state = after(monitor, hot.between(None, WITHDRAWN + day * DAY), state, [ACCEPTED]).state
    assert state == after(monitor, hot, whole, [ACCEPTED]).state


def test_an_entry_that_was_withdrawn_before_it_took_effect_leaves_no_trace(monitor, hot):
    assert after(monitor, hot, None, [REPAIR]).state == watch(monitor, hot).state


def test_the_part_gets_back_the_line_that_an_earlier_repair_had_earned(monitor, hot):
    cooler = changed(hot, GEARBOX, lambda values, _: values - 3, ONSET)
    outcome = after(monitor, cooler, until_withdrawn(monitor, cooler, REPLACED, ACCEPTED), [ACCEPTED], [REPLACED])
    never = watch(monitor, cooler, notes=Notes(events=(REPLACED,)))
    np.testing.assert_allclose(lines(outcome.state), lines(never.state), atol=1e-5)
    assert outcome.health.stage[-1, OWN] == CRITICAL

    # The earlier one is withdrawn too, and what is left is the trained line.
    state = after(
        monitor,
        cooler.between(None, WITHDRAWN + DAY),
        until_withdrawn(monitor, cooler, REPLACED, ACCEPTED),
        [ACCEPTED],
        [REPLACED],
    ).state
    outcome = after(monitor, cooler, state, [REPLACED, ACCEPTED])
    np.testing.assert_array_equal(lines(outcome.state), lines(watch(monitor, cooler).state))


@pytest.mark.parametrize("days", [3, 25], ids=["while it is learned", "after it"])
@pytest.mark.parametrize("first", [0, 1])
def test_two_wrong_entries_are_undone_in_either_order(monitor, hot, days, first):
    wrong = [ACCEPTED, Event("S01", "gearbox", LOGGED + days * DAY)]
    state = until_withdrawn(monitor, hot, *wrong)
    state = after(monitor, hot.between(None, WITHDRAWN + DAY), state, [wrong[first]], [wrong[1 - first]]).state
    outcome = after(monitor, hot, state, wrong)
    np.testing.assert_allclose(lines(outcome.state), lines(watch(monitor, hot).state), atol=1e-5)
    assert outcome.health.stage[-1, OWN] == CRITICAL


@pytest.mark.parametrize(
    "standing",
    [Event("S01", "gearbox", LOGGED, by="Bo", kind="accepted"), Event("S01", "gearbox", LOGGED + DAY * 20)],
    ids=["the same by another person", "later work"],
)
def test_a_normal_that_rests_on_a_standing_entry_stays(monitor, hot, standing):
    state = until_withdrawn(monitor, hot, ACCEPTED, standing)
    outcome = after(monitor, hot, state, [ACCEPTED], [standing])
    unwithdrawn = after(monitor, hot, state, [], [ACCEPTED, standing])
    assert (outcome.alerts, lines(outcome.state).tolist()) == (unwithdrawn.alerts, lines(unwithdrawn.state).tolist())
    assert decode_state(outcome.state).repairs == [("gearbox", standing.time)]


def test_an_entry_of_the_other_kind_at_the_same_time_takes_its_place(monitor, hot):
    outcome = after(monitor, hot, until_withdrawn(monitor, hot, ACCEPTED), [ACCEPTED], [REPAIR])
    stored = decode_state(outcome.state)
    assert (stored.repairs, stored.acceptances) == ([("gearbox", LOGGED)], [])
    assert raised(outcome)[-1].against == "predecessor"


def test_an_entry_that_changed_nothing_takes_no_normal_away(monitor, hot):
    too_early = Event("new", "gearbox", WARMS - DAY)
    state = watch(monitor, hot.between(None, LOGGED), "new").state
    state = watch(monitor, hot.between(None, WITHDRAWN), "new", Notes(events=(too_early,)), state).state
    outcome = watch(monitor, hot, "new", Notes(withdrawn=(too_early,)), state)
    np.testing.assert_array_equal(lines(outcome.state), lines(watch(monitor, hot, "new").state))


@pytest.mark.parametrize("days", [-10, 0, 5], ids=["before", "together", "after"])
def test_a_new_model_neither_keeps_the_entry_nor_brings_it_back(model, monitor, hot, days):
    other, swapped = Monitor(retrained(model, 1.0)), WITHDRAWN + days * DAY
    state = until_withdrawn(monitor, hot, ACCEPTED, until=min(swapped, WITHDRAWN))
    if days < 0:
        state = after(other, hot.between(None, WITHDRAWN), state, [], [ACCEPTED]).state
    elif days > 0:
        state = after(monitor, hot.between(None, swapped), state, [ACCEPTED]).state
    outcome = after(other, hot, state, [ACCEPTED])
    assert outcome.health.stage[-1, OWN] == CRITICAL
    assert not outcome.health.learning[:, SIGNALS].any()
    assert heat(outcome) == pytest.approx(heat(watch(other, hot)), abs=1.1 if days > 0 else 0.01)


def test_a_part_is_compared_with_its_peers_again_if_training_has_taken_the_entry_in(model, monitor, hot):
    other = Monitor(retrained(model, until=WITHDRAWN))
    state = after(
        other, hot.between(None, WITHDRAWN + DAY), until_withdrawn(monitor, hot, ACCEPTED), [], [ACCEPTED]
    ).state
    stored = decode_state(state)
    stored.arrays = bytearray(stored.arrays)
    columns_of(stored)["baselines.accepted"][SIGNALS] = True  # as a model that was given the entry has it
    outcome = after(other, hot, encode_state(stored), [ACCEPTED])
    assert not columns_of(decode_state(outcome.state))["baselines.accepted"].any()
    np.testing.assert_array_equal(lines(outcome.state), lines(state))


def test_a_state_that_does_not_say_where_its_line_came_from_returns_to_the_trained_one(monitor, records):
    """As those of release 0.2.0."""
    warmer = changed(records, GEARBOX, lambda values, _: values + 2, LOGGED)
    stored = decode_state(until_withdrawn(monitor, warmer, REPAIR))
    stored.arrays = bytearray(stored.arrays)
    for name, blank in (("entered", 0), ("former_until", 0), ("leeway", np.inf)):
        columns_of(stored)[f"baselines.{name}"][:] = blank
    kept, undone = (after(monitor, warmer, encode_state(stored), own) for own in ([], [REPAIR]))
    assert heat(undone) - heat(kept) == pytest.approx(2, abs=0.7)
    np.testing.assert_array_equal(lines(undone.state), lines(watch(monitor, warmer).state))


@pytest.mark.parametrize("hours", [2, 12, 48, 240, 720])
def test_a_sound_part_raises_nothing_when_its_wrong_entry_is_withdrawn(monitor, records, hours):
    wrong = [Event("S01", component, LOGGED) for component in FARM.components]
    outcome = after(monitor, records, until_withdrawn(monitor, records, *wrong, until=LOGGED + hours * HOUR), wrong)
    assert (set(outcome.health.stage.flat), sensor_alerts(outcome)) == ({NORMAL}, [])
