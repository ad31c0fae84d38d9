"""What the alarms are given of one hour."""

from math import nan
from typing import Annotated, NamedTuple

import numpy as np

from monitor.alarms.bank.cells import ROWS
from monitor.base.records import Record
from scada.arrays import Floats


class Sample(Record):
    """One monitored signal's residual, and how far it can be trusted."""

    residual: float = nan
    steady: bool  # the hour is scored. The first two after a start have a residual too, which is less sure
    roughness: float = 1.0  # the width of this hour's interval, over the signal's usual width
    allowance: float  # lasting warmth that has an innocent explanation, such as a masked context signal
    own_allowance: float  # the same, less what unfamiliar weather does to its neighbours and siblings alike
    unfamiliar: bool  # that weather could hide heat, so the hour is no evidence that an alarm is over
    in_doubt: bool  # a sensor check suspects it
    uncured: bool  # it was hot until work was logged, and has not been seen to cool
    learning: bool  # its own normal, into which goes whatever the farm shares meanwhile
    renewed: bool  # the same, or it has done so since training
    accepted: bool  # a person has said that its heat is normal

    # The bank works these out from all of a turbine's samples.
    above_siblings: float = nan  # the residual above what theirs imply
    siblings_lost: float  # what those that are absent add to the allowance
    mirrored: Annotated[Floats, np.float64, len(ROWS)]  # the part of each cell's level that is a sibling's cooling


class Observed(Record):
    """What the further rules need of a signal, beside its `Sample`. NaN stands for no value."""

    value: float
    highest: float  # the hour's highest reading that the one before or after bears out
    far_above: bool  # what is expected in this hour; with nothing expected, above a hard day's value
    above_model: float  # the residual before the turbine's own baseline
    indicator: float  # of a method with a rule of its own


class AlarmHour(NamedTuple):
    time: int
    load: float
    band: int
    trained_as: int
    context_in_doubt: bool  # a check suspects the power or the ambient temperature, or only the wind tells the load
