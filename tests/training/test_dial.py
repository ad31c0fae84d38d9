import numpy as np
import pytest
from scipy.signal import lfilter

from models.bundle import load_model
from monitor.alarms.dial import BUDGETS, strictness_for, usual_strictness
from monitor.alarms.rules import RULES
from monitor.engine.monitor import Monitor
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import simulate
from scada.times import DAY
from tests.monitor.heat import GEARBOX
from tests.small_farm import FARM, FARM_TEXT, QUICK, ROOT, SPLIT, alarms, changed, watch
from training.evaluation.alarms import false_alarms
from training.evaluation.trial import Trial
from training.train import train


def wandering(records, seed):
    """Each monitored signal wanders by 1.5 K for days, as no model can explain."""
    kept = np.exp(-1 / (4 * 144))
    noise = np.random.default_rng(seed).standard_normal((len(records), len(FARM.owners)))
    added = 1.5 * lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise, axis=0)
    return changed(records, list(FARM.owners), lambda values, _: values + added, since=0)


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


def test_the_budget_is_shared_and_a_larger_one_is_never_stricter(model):
    assert sum(BUDGETS.values()) == 1
    for name in BUDGETS:
        factors = [strictness_for(rate, model.calibration)[name] for rate in np.geomspace(0.001, 50, 60)]
        assert factors == sorted(factors, reverse=True)
        assert factors[0] > 1.5 > 0.5 > factors[-1] > 0


def test_a_model_of_the_first_release_has_the_usual_strictness_and_the_fast_rules(live):
    released = load_model(ROOT / "tests/released/0.1.0/model")
    assert strictness_for(2, released.calibration) == dict.fromkeys(
        (rule.name for rule in RULES), pytest.approx(usual_strictness(2))
    )
    hot = changed(live["S01"], GEARBOX, lambda values, days: values + 20 * (1 - np.exp(-24 * days)), SPLIT + 4 * DAY)
    assert alarms(watch(Monitor(released), hot.between(None, SPLIT + 5 * DAY)))[0] == ("gearbox", "warning")
