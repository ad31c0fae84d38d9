"""What a turbine's neighbours say: the median of all the other turbines of its farm."""

import numpy as np

from scada.arrays import Floats


def median_of_others(values: Floats) -> Floats:
    """[turbines, columns]: for each turbine, the median of the others that have a value; NaN where none has.

    >>> median_of_others(np.array([[1.0], [2.0], [6.0], [np.nan]])).ravel().tolist()
    [4.0, 3.5, 1.5, 2.0]
    """
    ordered = np.sort(values, 0)  # NaN comes last
    present = ~np.isnan(values)
    others = present.sum(0) - present
    middle, columns = np.array([others - 1, others]) // 2, np.arange(values.shape[1])
    there, following = ordered[middle, columns], ordered[np.minimum(middle + 1, len(values) - 1), columns]
    lower, upper = np.where(values <= there, following, there)  # a turbine's own value is passed over
    return np.where(others > 0, (lower + upper) / 2, np.nan)


def middle_of_farm(shares: Floats) -> Floats:
    """[turbines, columns] -> [columns]: the median of figures that are 1 when all is as in training.

    One turbine that is off cannot move it. Of two turbines, the one that is nearer to its own past counts.

    >>> middle_of_farm(np.array([[0.5, 0.5, 0.5], [0.97, 0.97, np.nan], [0.99, np.nan, np.nan]])).tolist()
    [0.97, 0.97, nan]
    """
    present = (~np.isnan(shares)).sum(0)
    ordered = np.sort(np.vstack([shares, np.where(present == 2, 1, np.nan)]), 0)
    count, columns = present + (present == 2), np.arange(shares.shape[1])
    return np.where(present > 1, (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2, np.nan)


def wind_by_neighbours(wind: Floats, exposure: Floats) -> Floats:
    """[turbines, slots]: the wind at each turbine, from that of the others."""
    return median_of_others(wind / exposure) * exposure


def first_known(*choices: Floats) -> Floats:
    """Each value from the first array that has one."""
    known = choices[0]
    for choice in choices[1:]:
        known = np.where(np.isnan(known), choice, known)
    return known
