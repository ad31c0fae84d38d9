"""The figures behind the two plots, on hours whose truth is known."""

import numpy as np
import pytest

from console.pages.diagnosis import diagnosis
from console.pages.scored import Scored
from console.pages.weeks import Spell, end_for_alarm
from scada.times import DAY, HOUR
from tests.small_farm import SPLIT

TIME = SPLIT + HOUR * np.arange(200 * 24)
LOAD, NOISE = np.random.default_rng(0).uniform(0.03, 1, len(TIME)), np.random.default_rng(1).normal(0, 0.5, len(TIME))
WARM_SINCE, END = SPLIT + 100 * DAY, SPLIT + 200 * DAY
STANDING = [Spell(WARM_SINCE, None)]


def day(number):
    return SPLIT + number * DAY


def reader(heat, seen=TIME > 0):
    def read(turbine, since, until):
        residual = heat * (TIME >= WARM_SINCE) * (turbine == "own")
        return Scored(TIME, LOAD, 40 + 20 * LOAD + residual, residual)[seen | (turbine != "own")].between(since, until)

    return read


def plots(heat, seen=TIME > 0, spells=STANDING):
    return diagnosis(reader(heat, seen), "own", ["a", "b"], until=END, spells=spells)


@pytest.mark.parametrize(
    ("heat", "light", "high", "shape"),
    [
        (10 * LOAD, 1.1, 8.5, "under_load"),
        (5 + 0 * LOAD, 5, 5, "any_load"),
        (26 - 19 * LOAD, 23.8, 9.8, "light_wind"),  # as on EDP's T07, whose transformer's cooling failed in 2016
        (0.2 + NOISE, 0.2, 0.2, "faint"),
    ],
)
def test_the_plots_give_the_shape_of_the_heat_against_the_weeks_before_it(heat, light, high, shape):
    found = plots(heat)
    assert (found["recent"]["in_light_wind"], found["recent"]["at_high_load"]) == pytest.approx((light, high), abs=0.3)
    assert found["shape"] == shape
    assert found["temperature"]["above_median"] == pytest.approx(high, abs=0.3)
    assert (found["earlier"]["at_high_load"], found["earlier"]["last"]) == (0, WARM_SINCE - HOUR)


def test_no_shape_is_claimed_without_hours_at_high_load():
    found = plots(10 * LOAD, seen=LOAD < 0.5)
    assert (found["shape"], found["recent"]["at_high_load"], found["temperature"]["above_median"]) == (None,) * 3


def test_the_plots_reach_past_an_outage_and_say_when_there_is_nothing():
    found = plots(5 + 0 * LOAD, seen=(TIME < END - 40 * DAY) | (TIME > END - 3 * HOUR))
    assert found["recent"]["at_high_load"] == 5
    assert plots(LOAD, seen=TIME < 0)["recent"] is None


@pytest.mark.parametrize(
    ("spells", "first", "end"),
    [
        ([Spell(day(100), day(150)), Spell(day(153), None)], 44, 100),
        ([Spell(day(100), day(190))], 44, 100),
        ([Spell(day(20), day(70)), Spell(day(100), None)], 70, 100),
    ],
    ids=["after work that cured nothing", "just after an alarm", "between two alarms"],
)
def test_the_earlier_weeks_lie_outside_every_alarm(spells, first, end):
    earlier = plots(5 + 0 * LOAD, spells=spells)["earlier"]
    assert (earlier["first"], earlier["last"], earlier["at_high_load"]) == (day(first), day(end) - HOUR, 0)


@pytest.mark.parametrize("days_before", [0, 3])
def test_an_alarm_from_the_start_of_the_records_has_no_earlier_weeks(days_before):
    assert plots(5 + 0 * LOAD, seen=WARM_SINCE - days_before * DAY <= TIME)["earlier"] is None


def test_peers_are_compared_in_the_same_hours_and_at_the_same_load():
    """Most hours are at rated power, where the heat is. A peer that ran on through cold nights must not count."""
    rated = np.arange(len(TIME)) % 10 > 0
    night = TIME % DAY < 8 * HOUR
    load = np.where(rated, 1, 0.75)
    healthy = 40 + 20 * load - 10 * night
    turbines = {
        "own": Scored(TIME, load, healthy + 3 * rated, 0 * load)[~night],
        "peer": Scored(TIME, load, healthy, 0 * load),
        "curtailed": Scored(TIME, load - 0.3, healthy - 6, 0 * load),
    }

    def read(turbine, since, until):
        return turbines[turbine].between(since, until)

    found = diagnosis(read, "own", ["peer", "curtailed"], until=END, spells=[])["temperature"]
    recent = ~night & (TIME >= END - 14 * DAY)
    assert (found["above_median"], found["compared_hours"]) == (round(3 * rated[recent].mean(), 1), recent.sum())


def test_the_plots_of_an_alarm_in_the_first_hour_take_the_days_after_it_but_none_after_its_end():
    read = reader(LOAD)
    assert end_for_alarm(read, "own", [Spell(SPLIT, None)], SPLIT) == day(14)
    assert end_for_alarm(read, "own", [Spell(SPLIT, day(5))], SPLIT) == day(5)
    assert end_for_alarm(read, "own", STANDING, day(110)) == day(110) + HOUR
