"""What a running turbine loses: to a cap, to ice and to underperformance. And what only looks like a loss."""

import numpy as np
import pytest

from scada.masks import Mask
from scada.operator_notes import Notes
from scada.simulation import EVERY_TURBINE, Fault
from scada.times import to_datetime
from tests.books import account, days_in, farm_with, messages_of, on, told, truly_lost, without
from tests.small_farm import changed

CAP = Fault("S01", "cap", ("power",), 380, 392, "Cap", 800)
ICE = Fault("S01", "ice", ("power",), 400, 425, "Ice", 0.5)
POOR = Fault("S01", "underperformance", ("power",), 375, 405, "Yaw", 0.08)
BEGUN_AND_ENDED = [("underperforming", "begun"), ("underperforming", "ended")]


def running_losses(found):
    return found.lost_mwh.total - found.lost_mwh.stopped


def with_change(signal, change, since=375, until=None, records=None):
    records = records or farm_with()
    return records | {"S01": changed(records["S01"], [signal], change, on(since), until and on(until))}


@pytest.mark.parametrize("turbine", ["S01", "S02", "S03"])
def test_a_healthy_turbine_loses_nothing_while_it_runs(model, turbine):
    found = account(model, farm_with(), turbine=turbine)
    assert (running_losses(found), found.findings) == (0, [])


@pytest.mark.parametrize("pitch", ["seen", "unchanged", "missing"])
def test_a_cap_is_booked_as_derating(model, pitch):
    records = farm_with(CAP)
    if pitch == "unchanged":
        records = with_change("power", lambda power, _: np.minimum(power, 800), 380, 392)
    if pitch == "missing":
        records = with_change("pitch", lambda pitch, _: pitch * np.nan, records=records)
    found = account(model, records)
    assert found.lost_mwh.derated == pytest.approx(truly_lost(records), rel=0.05)
    assert running_losses(found) == pytest.approx(found.lost_mwh.derated)
    assert told(found) == [("derated", "begun"), ("derated", "ended")]
    assert "800 kW" in found.findings[0].message


def test_a_setpoint_that_keeps_changing_is_found_by_the_pitch(model):
    def wandering(power, days):
        return np.where(power > 780, power * (0.8 + 0.2 * np.sin(200 * days)), power)

    records = with_change("power", wandering, 380, 392, farm_with(CAP))
    assert account(model, records).lost_mwh.derated == pytest.approx(truly_lost(records), rel=0.1)


def test_ice_is_booked_in_frost_and_is_no_underperformance(model):
    found = account(model, farm_with(ICE))
    assert found.lost_mwh.iced == pytest.approx(truly_lost(farm_with(ICE)), rel=0.2)
    assert {kind for kind, _ in told(found)} == {"iced"}
    warm = with_change("ambient", lambda air, _: air + 10, records=farm_with(ICE))
    assert account(model, warm).lost_mwh.iced == 0


@pytest.mark.parametrize("turbines", [("S01", "S02", "S03"), ("S01", "S02")])
def test_underperformance_is_told_and_booked_from_its_start(model, turbines):
    records = {turbine: farm_with(POOR)[turbine] for turbine in turbines}
    found = account(model, records)
    assert told(found) == BEGUN_AND_ENDED
    begun, ended = found.findings
    assert abs(begun.since - to_datetime(on(375))).days <= 2
    assert begun.time < to_datetime(on(375 + 14))
    assert ended.time > to_datetime(on(405))
    assert begun.share == pytest.approx(0.08, abs=0.02)
    assert found.lost_mwh.underperforming == pytest.approx(truly_lost(records), rel=0.15)
    assert ended.lost_mwh == pytest.approx(found.lost_mwh.underperforming, abs=0.01)
    days = days_in(messages_of(model, records)["S01"])
    assert min(day.lost_mwh.underperforming for day in days) == 0
    assert account(model, records, turbine="S02").findings == []


def test_a_loss_at_all_loads_is_underperformance_and_no_lasting_cap(model):
    records = with_change("power", lambda power, _: 0.85 * power)
    found = account(model, records)
    assert found.lost_mwh.underperforming == pytest.approx(truly_lost(records), rel=0.15)
    assert running_losses(found) == pytest.approx(truly_lost(records), rel=0.1)


def test_what_the_whole_farm_shares_is_the_season(model):
    records = farm_with(Fault(EVERY_TURBINE, "underperformance", ("power",), 375, 405, "Season", 0.08))
    assert running_losses(account(model, records)) == 0


def test_a_turbine_alone_or_with_no_curve_of_its_own_is_not_judged(model):
    records = farm_with(POOR)
    assert account(model, {"S01": records["S01"]}).compared_days == 0
    newcomer = account(model, {"New": records["S01"], "S02": records["S02"], "S03": records["S03"]}, turbine="New")
    assert (newcomer.compared_days, newcomer.findings) == (0, [])
    assert newcomer.lost_mwh.stopped == pytest.approx(account(model, records).lost_mwh.stopped, rel=0.2)


def test_told_underperformance_goes_on_while_the_neighbours_are_silent(model):
    records = farm_with(POOR)
    records = records | {name: without(records[name], on(392), on(402)) for name in ("S02", "S03")}
    found = account(model, records)
    assert told(found) == BEGUN_AND_ENDED
    assert found.lost_mwh.underperforming == pytest.approx(truly_lost(records), rel=0.15)


def test_with_a_masked_anemometer_the_neighbours_wind_shows_a_large_deficit(model):
    records = farm_with(Fault("S01", "underperformance", ("power",), 375, 405, "Yaw", 0.2))
    masked = Notes(masks=(Mask("S01", "wind_speed", on(365)),))
    found = account(model, records, masked)
    assert told(found)[0] == ("underperforming", "begun")
    assert running_losses(found) == pytest.approx(truly_lost(records), rel=0.25)
    assert account(model, farm_with(), masked).findings == []


@pytest.mark.parametrize("gain", [0.92, 1.08])
def test_an_anemometer_that_is_off_is_named_and_loses_nothing(model, gain):
    records = with_change("wind_speed", lambda wind, _: gain * wind, 375, 405)
    found = account(model, records)
    assert told(found) == [("anemometer", "begun"), ("anemometer", "ended")]
    assert found.findings[0].error == pytest.approx(gain - 1, abs=0.03)
    assert found.lost_mwh.underperforming == 0
    assert account(model, records, turbine="S02").findings == []


def test_a_loss_is_taken_back_when_the_anemometer_turns_out_to_be_to_blame(model):
    found = account(model, with_change("wind_speed", lambda wind, days: wind * np.where(days < 25, 1.025, 1.1), 366))
    assert told(found) == [*BEGUN_AND_ENDED, ("anemometer", "begun")]
    assert found.lost_mwh.underperforming == pytest.approx(0, abs=0.01)
