"""From ten-minute records to a classifier's window: the cleaning, scaling and projection of Hassan (2025).

The thesis cleans whole files, looking ahead. Here a window is cleaned from its own six hours alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scada.arrays import Flags, Floats, Ints

WINDOW_RECORDS = 20
# The window, and the records before it that its rolling statistics need.
CONTEXT_H = 6
MAX_GAP_RECORDS = 3
_ROLLING_RECORDS = 12
_CLIP_DEVIATIONS, _SPIKE_MADS = 3.0, 5.0


@dataclass(frozen=True)
class Projection:
    channels: Ints  # the signals in use
    heavy_tailed: Flags  # [channels]
    centre: Floats  # [channels]
    matrix: Floats  # [channels, components], robust scaling and principal components in one

    def __call__(self, cleaned: Floats) -> Floats:
        """[rows, records, channels] -> [rows, records, components]"""
        return (cleaned - self.centre) @ self.matrix


def fill_gaps(records: Floats) -> Floats:
    """[rows, records, channels]: a short gap is bridged by a straight line, and at the end by the last reading."""
    present, count = ~np.isnan(records), records.shape[1]
    place = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(present, place, -1), 1)
    after = np.minimum.accumulate(np.where(present, place, count)[:, ::-1], 1)[:, ::-1]
    first = np.take_along_axis(records, np.maximum(before, 0), 1)
    last = np.where(after < count, np.take_along_axis(records, np.minimum(after, count - 1), 1), first)
    line = first + (last - first) * (place - before) / np.maximum(after - before, 1)
    return np.where(after - before - 1 <= MAX_GAP_RECORDS, line, np.nan)


def clean(records: Floats, heavy_tailed: Flags) -> Floats:
    """[rows, 6 * CONTEXT_H, channels] -> [rows, WINDOW_RECORDS, channels], NaN in a long gap.

    Where a long gap lies just before the window, its first records have no statistics and stay as they are.
    """
    records, gappy = records.copy(), np.isnan(records).any((1, 2))
    records[gappy] = fill_gaps(records[gappy])
    records = records[:, 1 - WINDOW_RECORDS - _ROLLING_RECORDS :]
    window = records[:, -WINDOW_RECORDS:]
    mean, square = (sliding_window_view(x, _ROLLING_RECORDS, 1).mean(-1) for x in (records, records**2))
    reach = _CLIP_DEVIATIONS * np.sqrt(np.maximum(square - mean**2, 0))
    cleaned = np.where(np.isnan(mean), window, window.clip(mean - reach, mean + reach))

    rolling = sliding_window_view(records[..., heavy_tailed], _ROLLING_RECORDS, 1)
    median = np.median(rolling, -1)
    spread = np.median(np.abs(rolling - median[..., None]), -1)
    spike = (np.abs(window[..., heavy_tailed] - median) > _SPIKE_MADS * spread) & (spread > 0)
    cleaned[..., heavy_tailed] = np.where(spike, median, cleaned[..., heavy_tailed])
    return cleaned
