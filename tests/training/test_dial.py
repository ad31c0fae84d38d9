import numpy as np
import pytest
from scipy.signal import lfilter

from models.bundle import load_model
from monitor.alarms.bank.cells import CELL_NAMES
from monitor.alarms.dial import strictness_for, usual_strictness
from monitor.engine.monitor import Monitor
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY
from tests.monitor.heat import GEARBOX
from tests.small_farm import FARM, FARM_TEXT, QUICK, ROOT, SPLIT, alarms, changed, watch
from training.bank import TRIED, dial_from
from training.evaluation.alarms import false_alarms
from training.evaluation.trial import Trial
from training.train import train


def wandering(records, seed):
    """Each monitored signal wanders by 1.5 K for days, as no model can explain."""
    kept = np.exp(-1 / (4 * 144))
    noise = np.random.default_rng(seed).standard_normal((len(records), len(FARM.owners)))
    added = 1.5 * lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise, axis=0)
    return changed(records, list(FARM.owners), lambda values, _: values + added, since=0)


@pytest.mark.slow
def test_the_rate_met_in_the_next_year_follows_the_rate_asked_for():
    farm = simulate(turbines=4, days=730, faults=(), seed=2)
    farm = {name: wandering(records, seed) for seed, (name, records) in enumerate(farm.items())}
    model = train(
        {name: resample(own.between(None, SPLIT), FARM) for name, own in farm.items()}, FARM_TEXT, Notes(), QUICK
    )
    met = [
        false_alarms(FARM, Trial(Monitor(model, asked), SPLIT).baselines(farm.items(), Notes(), 0)).per_turbine_year
        for asked in (0.5, 4, 8)
    ]
    assert met[0] <= 1
    assert 4 / 3 <= met[1] <= 4 * 1.5
    assert met[2] > met[1]


def test_a_larger_budget_is_never_stricter(model):
    factors = [strictness_for(rate, model.calibration) for rate in np.geomspace(0.001, 50, 60)]
    assert factors == sorted(factors, reverse=True)
    assert factors[0] > 1.5 > 0.5 > factors[-1] > 0


def test_training_measures_every_cell(model):
    assert tuple(model.calibration.cells) == CELL_NAMES
    own = {name: spreads[0][:, FARM.monitored] for name, spreads in model.calibration.cells.items()}
    assert (own["hours"] > own["half_day"]).all()
    assert (own["half_day"] > own["days"]).all()
    assert (own["neighbours_days"] > own["neighbours_weeks"]).all()
    assert (own["neighbours_weeks"] > 0).all()


@pytest.mark.parametrize(("years", "trusted"), [(1, False), (30, True)])
def test_a_rate_counts_as_far_as_the_held_out_time_can_show_it(years, trusted):
    quiet = np.where(TRIED < 0.5, 20.0, 0.0)
    strictness = dial_from(quiet, years)["strictness"][0]
    assert strictness == pytest.approx(0.5 if trusted else usual_strictness(0.25), abs=0.04)


def test_faults_in_the_held_out_time_buy_little_strictness():
    dial = dial_from(np.full(len(TRIED), 20.0), years=30)
    assert dial["strictness"] == pytest.approx([1.25 * usual_strictness(rate) for rate in dial["asked"]])
    assert (dial["met"] == 20).all()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_model_of_an_earlier_release_has_the_usual_strictness_and_the_fast_cells(live, release):
    released = load_model(ROOT / "tests/released" / release / "model")
    assert strictness_for(2, released.calibration) == usual_strictness(2)
    hot = changed(live["S01"], GEARBOX, lambda values, days: values + 20 * (1 - np.exp(-24 * days)), SPLIT + 4 * DAY)
    assert alarms(watch(Monitor(released), hot.between(None, SPLIT + 5 * DAY)))[0] == ("gearbox", "warning")
