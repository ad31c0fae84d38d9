"""A model of one season says so, and does not take the next season for a fault."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.alarms.numbers import LEAVE_H
from monitor.engine.monitor import Monitor
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import START
from scada.times import DAY
from tests.monitor.heat import GEARBOX
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, sensor_alerts, watch
from training.bank import met_when_held_out
from training.history import select
from training.seasons import usual_weather

SPRING = SPLIT + 110 * DAY


@pytest.fixture(scope="module")
def short(six_weeks_model):
    return Monitor(six_weeks_model)


def test_a_winters_model_raises_nothing_until_summer_and_would_without_its_doubt(six_weeks_model, short, ailing):
    calibration = six_weeks_model.calibration
    sure = replace(calibration, envelope=replace(calibration.envelope, usual_weather=None))
    healthy = {name: ailing[name].between(SPLIT, None) for name in ("S01", "S03")}
    for name, records in healthy.items():
        outcome = watch(short, records, name)
        assert (
            [stage for _, stage in alarms(outcome) if stage in ("warning", "critical")],
            sensor_alerts(outcome),
        ) == ([], [])
    unwidened = Monitor(replace(six_weeks_model, calibration=sure))
    assert "warning" in [stage for name, own in healthy.items() for _, stage in alarms(watch(unwidened, own, name))]


def test_it_still_finds_a_plain_fault_in_spring_and_says_that_it_was_less_sure(short, ailing):
    hot = changed(ailing["S01"].between(SPRING - 10 * DAY, SPRING + 20 * DAY), GEARBOX, lambda v, d: v + 2 * d, SPRING)
    found = [alarm for alarm in raised(watch(short, hot)) if (alarm.component, alarm.stage) == ("gearbox", "warning")]
    assert "The model has hardly met such weather" in found[0].message


def test_cold_that_it_has_not_met_is_no_cure(short, ailing):
    """The gearbox seems to cool by all of its heat, in a frost that the model cannot judge."""
    records = ailing["S02"].between(SPLIT, SPLIT + 40 * DAY)
    cooled = changed(records, GEARBOX, lambda values, _: values - 9, SPLIT + 20 * DAY)
    frost = changed(cooled, ["ambient"], lambda values, _: values / 10 - 1.5, SPLIT + 20 * DAY)
    assert alarms(watch(short, cooled, "S02"))[-1] == ("gearbox", "normal")
    outcome = watch(short, frost, "S02")
    assert outcome.health.scored[-15 * 24 :].any(1).sum() > LEAVE_H, "it does not merely abstain"
    assert [stage for component, stage in alarms(outcome) if component == "gearbox"][-1] == "critical"


def test_only_a_signal_that_has_missed_a_season_gets_wider_thresholds(model, simulated):
    assert model.calibration.envelope.usual_weather is None
    late = changed(
        simulated["S01"].between(None, SPLIT), ["hydraulic_oil"], lambda v, _: v * np.nan, START, SPLIT - 70 * DAY
    )
    usual = usual_weather(select({"S01": resample(late, FARM)}, FARM, Notes())[0])
    assert np.array(FARM.names)[~np.isnan(usual).all(0)].tolist() == ["hydraulic_oil"]


def test_a_rate_that_the_held_out_time_cannot_show_is_unknown(model, six_weeks_model):
    assert set(met_when_held_out(six_weeks_model).values()) == {None}
    assert [asked for asked, met in met_when_held_out(model).items() if met is not None] == [2, 4, 8]
