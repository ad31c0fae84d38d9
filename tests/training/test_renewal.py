"""When a candidate is due, and what it learns."""

from dataclasses import replace

import numpy as np
import pytest

from models.devices import CPU
from models.life.record import Act, Entry
from monitor.engine.monitor import Monitor
from monitor.state.stored import decode_state
from scada.hours import Hours, resample
from scada.operator_notes import Notes
from scada.simulation import logbook
from scada.times import DAY
from tests.small_farm import FARM, FARM_TEXT, FAULTS, SPLIT, alarms, retrained, watch, watch_farm
from training.renewal.candidate import Past, train_candidate, with_held_normals
from training.renewal.due import WINDOW, why_due

OWN = FARM.components["gearbox"]
WITH_NEW_SIGNAL = FARM_TEXT + '\n[signals.main_bearing]\ncomponent = "main_bearing"\nunit = "°C"\n'


@pytest.fixture(scope="module")
def hours(ailing):
    return {name: resample(own, FARM) for name, own in ailing.items()}


def until(hours, days, since=None):
    now = SPLIT + days * DAY
    return {name: own.between(since or now - WINDOW, now) for name, own in hours.items()}


def with_main_bearing(hours, since):
    """It reads as the gearbox oil of a healthy turbine does."""
    oil = hours["S01"].without(np.broadcast_to((hours["S01"].time < since)[:, None], hours["S01"].values.shape))
    return {
        name: Hours(own.time, np.hstack([own.values, oil.values[:, :1]]), np.dstack([own.slots, oil.slots[..., :1]]))
        for name, own in hours.items()
    }


@pytest.mark.parametrize(
    ("days", "drifts", "said"),
    [(20, True, []), (40, False, []), (40, True, ["The model has drifted"]), (190, False, ["190 days of records"])],
)
def test_drift_and_much_more_history_are_reasons(model, hours, days, drifts, said):
    due = why_due(model, until(hours, days), [], drifts=drifts)
    assert ([reason[: len(words)] for reason, words in zip(due.reasons, said, strict=True)], due.obstacle) == (
        said,
        None,
    )


def test_a_short_model_is_due_much_sooner(six_weeks_model, hours):
    assert why_due(six_weeks_model, until(hours, 35), [], drifts=False).reasons


@pytest.mark.parametrize(("days", "due"), [(50, False), (70, True)])
def test_a_turbine_or_a_signal_is_worth_learning_after_two_months(model, hours, days, due):
    joined = until(hours | {"S09": hours["S01"].between(SPLIT, None)}, days)
    assert why_due(model, joined, [], drifts=False).reasons == ["The model does not know 'S09'."] * due
    extended = replace(model, farm_text=WITH_NEW_SIGNAL, added=("main_bearing",))
    read = until(with_main_bearing(hours, SPLIT), days)
    assert why_due(extended, read, [], drifts=False).reasons == ["The model has not learned 'main_bearing'."] * due


def test_a_candidate_that_was_dropped_is_not_trained_again_at_once(model, hours):
    dropped = [Entry("dropped", retrained(model, until=SPLIT + 185 * DAY).experience, None, Act("renewal", 0))]
    assert why_due(model, until(hours, 205), dropped, drifts=True).reasons == []


def test_it_waits_while_the_system_holds_less_than_the_model_has_met(model, hours):
    due = why_due(model, until(hours, 190, since=SPLIT), [], drifts=False)
    assert due.reasons
    assert due.obstacle.startswith("The system's own hours cover 190 days of the year, and the model has met 365.")


def test_a_candidate_learns_a_new_signal_and_none_of_the_heat_in_alarm(six_weeks_model, ailing, hours):
    """The gearbox has been hot for all but four days of what the candidate is given, so vetting finds no change."""
    now = SPLIT + 70 * DAY
    outcomes, _ = watch_farm(Monitor(six_weeks_model), {name: own.between(SPLIT, now) for name, own in ailing.items()})
    states = {name: decode_state(outcome.state) for name, outcome in outcomes.items()}
    current = replace(six_weeks_model, farm_text=WITH_NEW_SIGNAL, added=("main_bearing",))
    given = until(with_main_bearing(hours, SPLIT), 70, since=SPLIT)
    candidate = train_candidate(current, Past(given, Notes(), [], states), CPU)
    assert "main_bearing" in candidate.experience.signals
    assert candidate.training.settings == six_weeks_model.training.settings
    assert (candidate.experience.spared_alarms, six_weeks_model.experience.spared_alarms) == (True, False)

    later = ailing["S02"].between(now, now + 20 * DAY)
    later = replace(later, values=np.hstack([later.values, ailing["S01"].between(now, now + 20 * DAY).values[:, :1]]))
    assert alarms(watch(Monitor(candidate), later, "S02"))[-1][0] == "gearbox"
    assert np.nanmean(watch(Monitor(candidate), later, "S02").health.residual[:, OWN]) == pytest.approx(9, abs=2.5)


def test_an_alarm_that_has_ended_is_left_out_too(model, monitor, live, monkeypatch):
    outcomes, _ = watch_farm(monitor, live, Notes(events=logbook(FAULTS)))
    given = []
    monkeypatch.setattr("training.renewal.candidate.train", lambda _, __, notes, *___: given.append(notes) or model)
    alerts = [alert for outcome in outcomes.values() for alert in outcome.alerts]
    train_candidate(model, Past({}, Notes(), alerts, {}), CPU)
    days = {(own.turbine, own.signal): ((own.start - SPLIT) / DAY, (own.end - SPLIT) / DAY) for own in given[0].masks}
    assert days.keys() == {("S02", "gearbox_oil"), ("S02", "gearbox_bearing"), ("S03", "transformer_winding")}
    assert days["S03", "transformer_winding"] == pytest.approx((10, 20), abs=1.5)
    assert days["S02", "gearbox_oil"][0] < 20
    assert days["S02", "gearbox_oil"][1] == 33


def test_a_part_in_alarm_passes_its_normal_on_to_the_candidate(monitor, ill_model, ailing):
    records = ailing["S02"].between(SPLIT, SPLIT + 30 * DAY)
    outcome = watch(monitor, records, "S02")
    heir = with_held_normals(ill_model, {"S02": decode_state(outcome.state)})
    assert alarms(watch(Monitor(heir), records, "S02"))[-1] == alarms(outcome)[-1] == ("gearbox", "critical")
