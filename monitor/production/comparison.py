"""Compares each turbine's day of normal operation with its neighbours', so that the season is no loss."""

import numpy as np

from monitor.production.neighbours import median_of_others, middle_of_farm
from monitor.production.possible import Possible
from monitor.production.readings import MWH_PER_KW_SLOT
from monitor.production.state import Compared
from scada.arrays import Flags, Floats, ratio
from scada.times import SLOTS_PER_HOUR

# Hours at part load that make a day count at all, and in full.
_FEWEST_H, _FULL_H = 3, 16


def compare(day: int, possible: Possible, normal: Flags, known_deficit: Floats) -> list[Compared | None]:
    """None for a turbine that has too few `normal` [turbines, slots] records, no curve of its own, or no neighbour.

    `known_deficit` [turbines] is put back before a turbine stands as a neighbour.
    """
    curves, power = possible.curves, possible.readings.power
    normal = normal & curves.learned[:, None]
    by_own = curves.power(possible.own_wind)
    by_neighbours = curves.power(possible.neighbours_wind)
    own_slots = normal & curves.is_part_load(by_own)
    has_own = own_slots.sum(1) >= _FEWEST_H * SLOTS_PER_HOUR
    # Records are chosen by what was expected, since a choice by the power itself would hide part of a deficit.
    expected = np.where(has_own[:, None], by_own, by_neighbours)
    slots = np.where(has_own[:, None], own_slots, normal & np.isnan(by_own) & curves.is_part_load(by_neighbours))
    hours = slots.sum(1) / SLOTS_PER_HOUR
    promised = _sum(expected, slots)
    share = np.where(hours >= _FEWEST_H, ratio(_sum(power, slots), promised), np.nan)

    witnesses = np.where(has_own, share / (1 - known_deficit), np.nan)[:, None]
    deficit = 1 - share / np.where(has_own, middle_of_farm(witnesses), 1)
    # The farm's middle may be the turbine itself, and understates its loss.
    farms_share = np.where(has_own, median_of_others(witnesses)[:, 0], 1)
    owed = np.where(curves.is_part_load(expected), farms_share[:, None], 1) * expected
    lost = _sum(owed - power, normal & curves.is_productive(owed)) * MWH_PER_KW_SLOT

    both = own_slots & ~np.isnan(possible.neighbours_wind)
    error = ratio(_sum(possible.own_wind, both), _sum(possible.neighbours_wind, both))
    error = np.where(has_own, np.where(error > 0, error, 1), np.nan)
    explained = 1 - ratio(_sum(curves.power(possible.own_wind / error[:, None]), slots), promised)

    table = np.column_stack([np.minimum(hours / _FULL_H, 1), deficit, lost, error - 1, np.nan_to_num(explained)])
    return [
        None if np.isnan(deficit) else Compared(day, weight, deficit, lost, None if np.isnan(error) else error, part)
        for weight, deficit, lost, error, part in table.round(4).tolist()
    ]


def _sum(values: Floats, slots: Flags) -> Floats:
    return np.where(slots, values, 0).sum(1)
