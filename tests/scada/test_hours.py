import numpy as np
import pytest

from scada.batch import Batch
from scada.farm import parse_farm
from scada.features import HALF_LIVES_H, Features
from scada.hours import Records, resample, resample_each

FARM = parse_farm("""name = "f"
[signals]
oil = {component = "gearbox", range = [-30, 180]}
direction = {role = "wind_direction"}
power = {role = "power"}
""")
T0 = 1_500_001_200 // 3600 * 3600
nan = np.nan


def hour(oil=(1,) * 6, direction=(1,) * 6):
    values = np.column_stack([oil, direction, np.ones(6)]).astype(float)
    return resample(Records(T0 + 600 * np.arange(6), values), FARM).values[0]


def test_an_hour_is_the_mean_of_its_valid_readings():
    assert hour(oil=[40, 42, 44, 205, nan, -9999])[0] == 42


def test_too_few_readings_are_a_missing_signal():
    assert np.isnan(hour(oil=[40, 42, nan, nan, nan, nan])[0])


def test_directions_are_averaged_on_the_circle():
    assert hour(direction=[350, 10, 340, 20, 0, nan])[1] == 0
    assert hour(direction=[350, 350, 350, 0, 0, 0])[1] == 355


def test_turbines_that_are_resampled_together_get_their_own_hours():
    random = np.random.default_rng(0)
    turbines = [Records(T0 + 600 * np.arange(n), random.uniform(0, 170, (n, 3))) for n in (14, 0, 3, 14)]
    for together, records in zip(resample_each(turbines, FARM), turbines, strict=True):
        np.testing.assert_equal(vars(together), vars(resample(records, FARM)))


@pytest.mark.parametrize(("after_gap", "in_gap"), [(1500, 1500), (400, 200), (0, 0)])
def test_thermal_memory_is_the_exponential_mean_of_the_ten_minute_power(after_gap, in_gap):
    """Hours without records count as like the one after them, and as partly idle if its load is light."""
    power = np.random.default_rng(0).uniform(100, 2000, 6 * 30)
    power[:6], power[60:78], power[78:84] = 0, in_gap, after_gap
    kept = ~np.isin(np.arange(len(power)), range(60, 78))
    records = Records((T0 + 600 * np.arange(len(power)))[kept], np.column_stack([power * 0, power * 0, power])[kept])
    features = Features(FARM, np.array([-np.inf, -np.inf, 40]))
    built = features.build(Batch.of([resample(records, FARM)]), features.blank_memory()[None])
    for position, half_life in enumerate(HALF_LIVES_H):
        keep, heat, series = 0.5 ** (1 / 6 / half_life), 0.0, []
        for value in power:
            series.append(heat := keep * heat + (1 - keep) * value)
        assert built[:, 3 + 3 * position + 1] == pytest.approx(np.reshape(series, (-1, 6)).mean(1)[kept[::6]])
