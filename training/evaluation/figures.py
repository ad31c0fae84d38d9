"""Summaries that are None, not NaN or an error, where there is nothing to summarise."""

from collections.abc import Iterable

import numpy as np

from scada.arrays import Floats


def mean(values: Iterable[float] | Floats) -> float | None:
    known = _known(values)
    return round(float(known.mean()), 4) if len(known) else None


def median(values: Iterable[float] | Floats) -> float | None:
    known = _known(values)
    return round(float(np.median(known)), 1) if len(known) else None


def share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 5) if whole else None


def _known(values: Iterable[float] | Floats) -> Floats:
    array = np.asarray(values if isinstance(values, np.ndarray) else list(values), dtype=float).ravel()
    return array[~np.isnan(array)]
