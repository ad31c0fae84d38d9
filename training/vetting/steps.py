"""Lasting steps in a daily series, told apart from load and season by one linear fit that holds them all.

This is binary segmentation with covariates. Change-point libraries fit each segment on its own, so they would take
every summer for a change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scada.arrays import Floats

# Days with a value that a state must last.
LASTING_DAYS = 21
# A step must clear a margin by this many standard errors. Every day is tried, so the usual three would not do.
_ERRORS = 4.0
_MOST_STEPS = 6
_MOST_PERSISTENCE = 0.9


class Step(NamedTuple):
    row: int  # the first of the new state
    size: float
    least: float  # that can be told from chance

    @property
    def strength(self) -> float:
        return abs(self.size) / self.least


def find_steps(series: Floats, causes: Floats, known: Sequence[int], margin: float) -> list[Step]:
    """`series` [days] may have gaps, and `causes` is [days, columns]. The steps at the `known` rows come back too.

    >>> days = np.arange(365)
    >>> season = np.cos(2 * np.pi * days / 365)
    >>> series = 5 * season + 3 * (days >= 100) + np.random.default_rng(0).normal(0, 0.3, 365)
    >>> [(step.row, round(step.size)) for step in find_steps(series, season[:, None], [], margin=1)]
    [(100, 3)]
    """
    present = ~np.isnan(series)
    rows = list(known)
    if present.sum() < 2 * LASTING_DAYS:
        return []
    while len(rows) < len(known) + _MOST_STEPS and (row := _likeliest(series, causes, rows)) is not None:
        rows.append(row)
    while True:
        steps = measure_steps(series, causes, rows, margin)
        weakest = min((step for step in steps if step.row not in known), key=lambda step: step.strength, default=None)
        if weakest is None or weakest.strength >= 1:
            return steps
        rows.remove(weakest.row)
        # Each of the others was placed beside the one that has gone.
        for row in [row for row in rows if row not in known]:
            others = [other for other in rows if other != row]
            rows = [*others, _likeliest(series, causes, others) or row]


def measure_steps(series: Floats, causes: Floats, rows: Sequence[int], margin: float) -> list[Step]:
    """At the given rows, in their order of time. One with no days on either side cannot be told from chance."""
    rows = sorted(rows)
    present = ~np.isnan(series)
    design = _design(causes, rows)[present]
    inverse = np.linalg.pinv(design)
    sizes = inverse @ series[present]
    left = series[present] - design @ sizes
    freedom = len(left) - design.shape[1]
    if freedom <= 0 or not left.any():
        return [Step(row, 0.0, np.inf) for row in rows]
    # A warm day is mostly followed by another, so the days count as fewer.
    persistence = np.clip(left[1:] @ left[:-1] / (left @ left), 0, _MOST_PERSISTENCE)
    variance = left @ left / freedom * (1 + persistence) / (1 - persistence)
    least = margin + _ERRORS * np.sqrt(variance * np.square(inverse).sum(1))
    days = np.diff([0, *(present[:row].sum() for row in rows), present.sum()])
    seen = (days.cumsum()[:-1] > 0) & (days[1:] > 0)
    return [Step(row, float(sizes[n]), float(least[n]) if seen[n] else np.inf) for n, row in enumerate(rows)]


def left_over(series: Floats, causes: Floats, rows: Sequence[int]) -> Floats:
    """[days]: what neither the causes nor steps at these rows explain."""
    present = ~np.isnan(series)
    design = _design(causes, rows)
    return series - design @ np.linalg.lstsq(design[present], series[present])[0]


def _design(causes: Floats, rows: Sequence[int]) -> Floats:
    after = np.arange(len(causes))[:, None] >= np.array(rows, dtype=int)
    return np.column_stack([after, np.ones(len(causes)), causes])


def _likeliest(series: Floats, causes: Floats, rows: Sequence[int]) -> int | None:
    """The row at which a further step explains the most."""
    present = np.flatnonzero(~np.isnan(series))
    axes, sizes, _ = np.linalg.svd(_design(causes, rows)[present], full_matrices=False)
    axes = axes[:, sizes > sizes[0] * 1e-9]
    left = series[present] - axes @ (axes.T @ series[present])
    days_after = np.arange(len(present), 0, -1)
    unexplained = days_after - np.square(axes[::-1].cumsum(0)[::-1]).sum(1)
    edges = np.array([0, *present.searchsorted(rows), len(present)])
    room = np.abs(np.arange(len(present))[:, None] - edges).min(1) >= LASTING_DAYS
    gain = np.where(room, np.square(left[::-1].cumsum()[::-1]) / np.maximum(unexplained, 1e-9), 0)
    return int(present[gain.argmax()]) if gain.any() else None
