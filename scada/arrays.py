"""Array types, and the arithmetic on missing readings (NaN) that several modules share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAD_TO_SD = 1.4826  # from the median absolute deviation of normal values to their standard deviation


def any_along(flags: Flags, axis: int) -> Flags:
    """`flags.any(axis)`, which numpy types as possibly a scalar."""
    return np.logical_or.reduce(flags, axis)


def each(function: Callable[..., float], *arrays: Floats | Ints | float) -> Floats:
    """A function of `math`, applied to one number at a time.

    numpy's own powers, logarithms and sines take vector paths whose last bit differs with the processor and with the
    array's size. A turbine's results would then depend on its batch.

    >>> each(pow, 0.5, np.array([[1, 2]])).tolist()
    [[0.5, 0.25]]
    """
    spread = np.broadcast_arrays(*arrays)
    results = map(function, *(array.ravel().tolist() for array in spread))
    return np.fromiter(results, np.float64, spread[0].size).reshape(spread[0].shape)


def positions(flags: Flags) -> list[int]:
    return flags.nonzero()[0].tolist()


def cells(flags: Flags) -> list[tuple[int, int]]:
    """[rows, columns] -> the row and column of each that is set."""
    return [divmod(position, flags.shape[1]) for position in flags.ravel().nonzero()[0].tolist()]


def slices(count: int, most: int = 512) -> list[slice]:
    """Cuts `count` rows into runs, so that the arrays of one run stay small."""
    return [slice(first, first + most) for first in range(0, count, most)]


def ratio(numerator: Floats | Ints, denominator: Floats | Ints) -> Floats:
    """The quotient, NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def mean_present(values: Floats, axis: int) -> Floats:
    """The mean of what is present, NaN where nothing is; `numpy.nanmean` without its warning."""
    present = ~np.isnan(values)
    return ratio(np.where(present, values, 0.0).sum(axis), present.sum(axis))


def quantile_present(values: Floats, share: float) -> Floats:
    """[rows, columns] -> [columns]: each column's quantile, NaN where it is empty."""
    columns = (column[~np.isnan(column)] for column in values.T)
    return np.array([np.quantile(column, share) if len(column) else np.nan for column in columns])
