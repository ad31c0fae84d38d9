"""From the false alarms that a farm accepts to the strictness of each rule that may raise them."""

import math

import numpy as np

from models.calibration import Calibration
from monitor.alarms.rules import RULES
from monitor.normal.tolerance import deviations_for
from scada.farm import AlarmSettings

BUDGETS = {rule.name: rule.budget for rule in RULES if rule.budget}


def strictness_for(false_alarms_per_year: float, calibration: Calibration, components: int) -> dict[str, float]:
    """By rule, the factor on its thresholds. Beyond what training has measured, it follows `usual_strictness`."""
    usual = usual_strictness(false_alarms_per_year, components)
    strictness = dict.fromkeys(BUDGETS, usual)
    for name in BUDGETS.keys() & calibration.dial.keys():
        asked = calibration.dial["asked"]
        factors = calibration.dial[name] / [usual_strictness(rate, components) for rate in asked]
        strictness[name] = usual * float(np.interp(math.log(false_alarms_per_year), np.log(asked), factors))
    return strictness


def usual_strictness(false_alarms_per_year: float, components: int) -> float:
    """For a farm of which nothing was measured.

    >>> [round(usual_strictness(rate, components=7), 2) for rate in (0.25, 0.5, 4)]
    [1.07, 1.0, 0.77]
    """
    default = AlarmSettings().false_alarms_per_year
    return deviations_for(false_alarms_per_year, components) / deviations_for(default, components)
