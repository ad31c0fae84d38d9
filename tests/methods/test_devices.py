"""Every method on a device that refuses what a GPU refuses. One that is added to `METHODS` is checked too."""

import numpy as np
import pytest

from models.bundle import load_model, save_model
from models.devices import CPU
from monitor.engine.monitor import Monitor
from scada.times import DAY
from tests.methods.farm import NOW
from tests.small_farm import watch
from tests.strict_device import DEVICE, strict_device
from training.train import METHODS

_OTHER_CHOICES = {"indicator": "point", "physics": False}
_NETWORKS = [method for method in METHODS if method != "lightgbm"]
_VARIANTS = [
    pytest.param(method, {}, id=method, marks=() if method == "mae" else pytest.mark.slow) for method in _NETWORKS
]
_VARIANTS += [
    pytest.param(method, {option: choice}, id=f"{method}-{option}={choice}", marks=pytest.mark.slow)
    for method in _NETWORKS
    for option, choice in _OTHER_CHOICES.items()
    if option in METHODS[method].takes
]


@pytest.fixture(autouse=True)
def short_epochs(monkeypatch):
    """Two steps take every path that two hundred do."""
    monkeypatch.setattr("training.methods.epochs._EPOCH_ROWS", 66)
    monkeypatch.setattr("training.methods.bootstrap._EPOCH_ROWS", (512, 512))


@pytest.mark.parametrize(("method", "options"), _VARIANTS)
def test_a_method_trains_and_scores_on_a_device(method, options, fit, records, tmp_path):
    folder, later = tmp_path / "model", records["S01"].between(NOW, NOW + 2 * DAY)
    # Only the ensembles can score without float64. The others then go back to the processor.
    without_float64 = DEVICE if "members" in METHODS[method].takes else CPU
    with strict_device(float64=False) as ran_on:
        save_model(fit(method, device=DEVICE, epochs=1, **options), folder)
    assert ran_on == {"learning": {DEVICE}, "scoring": {without_float64}}

    on_processor = watch(Monitor(load_model(folder)), later).health
    assert on_processor.scored.any()
    for float64, scorer in ((True, DEVICE), (False, without_float64)):
        with strict_device(float64=float64) as ran_on:
            health = watch(Monitor(load_model(folder, DEVICE)), later).health
        assert ran_on == {"scoring": {scorer}}
        np.testing.assert_equal(vars(health), vars(on_processor))


@pytest.mark.parametrize("method", ["lstm", "cnn"])
def test_training_calibrates_on_a_device_that_has_float64(method, fit):
    """The single-target methods share that code, and so do the classifiers."""
    with strict_device() as ran_on:
        fit(method, device=DEVICE, epochs=1)
    assert ran_on == {"learning": {DEVICE}, "scoring": {DEVICE}}
