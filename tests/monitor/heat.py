import numpy as np

from tests.small_farm import changed

GEARBOX = ["gearbox_oil", "gearbox_bearing"]


def warming(records, per_day=0.5, signals=GEARBOX, most=20):
    return changed(records, signals, lambda values, days: values + np.minimum(per_day * days, most))
