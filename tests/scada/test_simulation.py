import numpy as np
import pytest

from scada.simulation import SIGNALS, Fault, logbook, simulate


def test_cooling_that_fails_multiplies_the_rise_and_is_logged_when_repaired():
    fan = Fault("S01", "failing_cooling", ("transformer_winding",), 0, 60, "Fan", 30)
    healthy, ill = (simulate(turbines=1, days=60, faults=faults)["S01"].values[-15 * 144 :] for faults in ([], [fan]))
    winding, air = (list(SIGNALS).index(name) for name in ("transformer_winding", "nacelle_air"))
    heat, rise = (ill - healthy)[:, winding], healthy[:, winding] - healthy[:, air]
    low, high = rise < np.quantile(rise, 0.3), rise > np.quantile(rise, 0.7)
    assert heat[high].mean() / heat[low].mean() == pytest.approx(rise[high].mean() / rise[low].mean(), rel=0.25)
    assert [event.component for event in logbook([fan])] == ["transformer"]
