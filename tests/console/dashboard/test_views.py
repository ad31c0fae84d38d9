"""The figures behind the plots and the cells, on hours whose truth is known."""

import time
from contextlib import closing

import numpy as np
import pytest

from console.dashboard.context import Context
from console.dashboard.fleet_view import fleet
from console.dashboard.history.store import HistoryStore, Latest
from console.pages.diagnosis import Scored, diagnosis
from monitor.output.alerts import Alarm
from monitor.output.health import ComponentHealth
from scada.times import DAY, HOUR
from tests.small_farm import FARM, SPLIT, watch

TIME = SPLIT + HOUR * np.arange(200 * 24)
LOAD = np.random.default_rng(0).uniform(0.03, 1, len(TIME))
WARM_SINCE, END = SPLIT + 100 * DAY, SPLIT + 200 * DAY


def plots(heat, seen=TIME > 0, warm_since=WARM_SINCE):
    def read(turbine, since, until):
        residual = heat * (TIME >= WARM_SINCE) * (turbine == "own")
        return Scored(TIME, LOAD, 40 + 20 * LOAD + residual, residual)[seen | (turbine != "own")].between(since, until)

    return diagnosis(read, "own", ["a", "b"], until=END, warm_since=warm_since)


@pytest.mark.parametrize(
    ("heat", "light", "high"), [(10 * LOAD, 1.1, 8.5), (5 + 0 * LOAD, 5, 5)], ids=["cooler", "bearing"]
)
def test_the_plots_tell_a_cooler_from_a_bearing_against_the_weeks_before_the_heat(heat, light, high):
    found = plots(heat)
    assert (found["recent"]["in_light_wind"], found["recent"]["at_high_load"]) == pytest.approx((light, high), abs=0.3)
    assert found["temperature"]["above_median"] == pytest.approx(high, abs=0.3)
    assert (found["earlier"]["at_high_load"], found["earlier"]["last"]) == (0, WARM_SINCE - HOUR)


def test_the_plots_reach_past_an_outage_and_say_when_there_is_nothing():
    found = plots(5 + 0 * LOAD, seen=(TIME < END - 40 * DAY) | (TIME > END - 3 * HOUR))
    assert found["recent"]["at_high_load"] == 5
    assert plots(LOAD, seen=TIME < 0)["recent"] is None


def test_nearness_rises_before_an_alarm_and_has_reached_its_threshold_by_then(monitor, live):
    outcome, gearbox = (
        watch(monitor, live["S02"].between(None, SPLIT + 25 * DAY), "S02"),
        list(FARM.components).index("gearbox"),
    )
    first = next(alert for alert in outcome.alerts if isinstance(alert, Alarm))
    raised, nearness = outcome.health.time.searchsorted(first.time.timestamp()), outcome.health.nearness
    assert np.isnan(nearness[0]).all()
    assert nearness[72, gearbox] < 0.5 < nearness[raised - 24, gearbox]
    assert nearness[raised, gearbox] >= 1 > np.nanmax(np.delete(nearness, gearbox, 1))


def test_a_turbine_is_silent_only_after_the_pause_that_its_sender_keeps(tmp_path):
    with closing(HistoryStore(tmp_path / "history")) as history:
        with history.transaction():
            for name, hours in (("nightly", 20), ("missed a night", 28), ("gateway", 4)):
                healthy = {"c": ComponentHealth("normal", True, None)}
                latest = Latest("f", name, SPLIT, time.time() - hours * HOUR, False, healthy, {"a": "c"}, [], [])
                history.add_hours(latest, [SPLIT], np.zeros((1, 1, 7)))
        intervals = {"f/nightly": DAY, "f/missed a night": DAY}
        [farm] = fleet(history, Context(True, {}, {}, [], intervals))["farms"]
    states = {turbine["name"]: turbine["states"]["c"] for turbine in farm["turbines"]}
    assert states == {"nightly": "normal", "missed a night": "silent", "gateway": "silent"}
