"""After a change of masks, the autoencoder runs only the passes that the change can move."""

import numpy as np
import pytest
import torch

from models.autoencoder import MaskedAutoencoder
from models.encoding import Encoding
from models.networks.ensemble import Ensemble
from scada.farm import parse_farm
from scada.features import Features
from scada.hours import resample
from tests.small_farm import FARM, FARM_TEXT, inputs_for

NO_AMBIENT = parse_farm(FARM_TEXT.replace('role = "ambient_temperature"', ""))


@pytest.mark.parametrize(
    ("farm", "signal", "spared"),
    [(FARM, "gearbox_oil", 9), (FARM, "power", 0), (NO_AMBIENT, "gearbox_oil", 2)],
    ids=["one blind pass", "the load", "a pass for each component"],
)
def test_revising_gives_what_expecting_afresh_does(live, farm, signal, spared):
    hours = resample(live["S01"], farm)[:70]
    features = Features(farm, np.full(len(farm.signals), -np.inf))
    width = len(features.sources)
    encoding = Encoding(features, np.zeros(width), np.full(width, 2000.0), 1)
    shown = np.zeros(hours.values.shape, dtype=bool)
    widths = [encoding.encode(np.zeros((1, width + 1)), shown[:1]).shape[1], 16, 8, 16, len(farm.signals)]
    ensemble = Ensemble.random(6, widths, True, torch.Generator().manual_seed(0))
    detector = MaskedAutoencoder(encoding, ensemble, torch.device("cpu"))
    inputs, changed = inputs_for(detector, hours), np.array(farm.names) == signal

    before, afresh = (detector.expect(inputs, hidden).value for hidden in (shown, shown | changed))
    moved, revised = detector.revise(inputs, shown | changed, changed)
    np.testing.assert_array_equal(np.where(moved, revised.value, before), afresh)
    assert not np.array_equal(before, afresh, equal_nan=True)
    assert (~moved & farm.monitored).sum() == spared
