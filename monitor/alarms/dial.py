"""From the false alarms that a farm accepts to the strictness of each rule that may raise them."""

import math

import numpy as np

from models.calibration import Calibration
from monitor.alarms.rules import RULES
from scada.farm import AlarmSettings

BUDGETS = {rule.name: rule.budget for rule in RULES if rule.budget}
# On held-out hours of real farms, thresholds this much lower bring twice the warnings. Real tails are exponential.
_DOUBLING = 0.105
_LEAST = 0.3


def strictness_for(false_alarms_per_year: float, calibration: Calibration) -> dict[str, float]:
    """By rule, the factor on its thresholds. Beyond what training has measured, it follows `usual_strictness`."""
    usual = usual_strictness(false_alarms_per_year)
    strictness = dict.fromkeys((rule.name for rule in RULES), usual)
    for name in BUDGETS.keys() & calibration.dial.keys():
        asked = calibration.dial["asked"]
        factors = calibration.dial[name] / [usual_strictness(rate) for rate in asked]
        strictness[name] = usual * float(np.interp(math.log(false_alarms_per_year), np.log(asked), factors))
    return strictness


def usual_strictness(false_alarms_per_year: float) -> float:
    """For a farm of which nothing was measured.

    >>> [round(usual_strictness(rate), 2) for rate in (0.25, 0.5, 2)]
    [1.1, 1.0, 0.79]
    """
    return max(_LEAST, 1 - _DOUBLING * math.log2(false_alarms_per_year / AlarmSettings().false_alarms_per_year))
