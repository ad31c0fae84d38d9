import numpy as np

from scada.simulation import RATED_KW
from scada.times import DAY
from tests.small_farm import FARM, SPLIT, changed

GEARBOX = ["gearbox_oil", "gearbox_bearing"]
WINDINGS = ["generator_phase_1", "generator_phase_2", "generator_phase_3"]
POWER = FARM.position("power")
ONSET = SPLIT + 4 * DAY


def warming(records, per_day=0.5, signals=GEARBOX, most=20):
    return changed(records, signals, lambda values, days: values + np.minimum(per_day * days, most))


def heated(records, signals, heat, since=ONSET, until=None):
    """`heat` takes the hours of production since the onset, and the load."""
    power = records.between(since, until).values[:, [POWER]]
    added = heat((power > 40).cumsum(0) / 6, (power / RATED_KW).clip(0, 1))
    return changed(records, signals, lambda values, _: values + added, since, until)


def under_load(size):
    return lambda _, load: size * load**2
