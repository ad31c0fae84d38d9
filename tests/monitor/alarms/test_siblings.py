"""The sibling view: each signal given its component's other signals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.base.meanings import meanings_of
from monitor.engine.monitor import Monitor
from monitor.normal.siblings import given_siblings
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY
from tests.monitor.heat import GEARBOX, WINDINGS, warming
from tests.small_farm import FARM, SPLIT, alarms, changed, raised, watch


@given(seed=st.integers(0, 1000), absent=st.sets(st.sampled_from(FARM.components["generator"])))
def test_with_any_siblings_absent_it_is_the_least_squares_fit_on_those_that_are_left(seed, absent):
    random, signals = np.random.default_rng(seed), FARM.components["generator"]
    days = random.normal(size=(50, len(FARM.signals))) @ random.normal(size=(len(FARM.signals),) * 2)
    precision = np.eye(len(FARM.signals))
    precision[np.ix_(signals, signals)] = np.linalg.inv(days[:, signals].T @ days[:, signals] / len(days))
    hour = days[0].copy()
    hour[list(absent)] = np.nan
    apart, lost = given_siblings(hour, precision, meanings_of(FARM))
    for signal in signals:
        left = [sibling for sibling in signals if sibling != signal and sibling not in absent]
        if signal in absent or not left:
            assert np.isnan(apart[signal])
            continue
        unexplained = days[:, signal] - days[:, left] @ np.linalg.lstsq(days[:, left], days[:, signal])[0]
        assert apart[signal] == pytest.approx(unexplained[0])
        assert lost[signal] == pytest.approx(np.mean(unexplained**2) - 1 / precision[signal, signal], abs=1e-9)


@pytest.mark.parametrize("masked", [None, 1, 2])
@pytest.mark.parametrize("winding", range(3))
def test_two_kelvin_on_one_winding_raise_a_watch_that_names_it_and_its_siblings(monitor, live, winding, masked):
    name, *siblings = np.roll(WINDINGS, -winding).tolist()
    notes = Notes(masks=(Mask("S01", siblings.pop(masked - 1), SPLIT),) if masked else ())
    [alarm] = raised(watch(monitor, warming(live["S01"], 0.1, [name], most=2), notes=notes))
    assert (alarm.component, alarm.stage, alarm.against) == ("generator", "watch", "siblings")
    assert [signal.name for signal in alarm.signals] == [name]
    assert 1 < alarm.signals[0].excess < 2.3
    assert [own for own in WINDINGS if own in alarm.message] == sorted([name, *siblings])
    assert "A sensor that drifts looks the same" in alarm.message


@pytest.mark.parametrize("per_day", [0.15, 50])
@pytest.mark.parametrize("cooled", [WINDINGS[:1], WINDINGS[1:], GEARBOX[:1], GEARBOX[1:]])
def test_siblings_that_cool_raise_no_alarm_on_the_others(monitor, live, cooled, per_day):
    colder = changed(live["S01"], cooled, lambda values, days: values - np.minimum(per_day * days, 4))
    assert alarms(watch(monitor, colder)) == []


def test_masking_its_siblings_does_not_end_the_alarm(monitor, live):
    masks = tuple(Mask("S01", name, SPLIT + 28 * DAY) for name in WINDINGS[1:])
    outcome = watch(monitor, warming(live["S01"], 0.5, WINDINGS[:1], most=2), notes=Notes(masks=masks))
    assert alarms(outcome) == [("generator", "watch")]
    assert raised(outcome)[0].time.timestamp() < masks[0].start


def test_a_model_of_an_earlier_release_has_no_sibling_view(model, live):
    earlier = Monitor(replace(model, calibration=replace(model.calibration, siblings=None)))
    assert alarms(watch(earlier, warming(live["S01"], 0.1, WINDINGS[:1], most=2))) == []
