"""Each signal's residual by band of load, which tells heat under load from heat at any load.

A band changes only in hours at its load, so light wind leaves what strong wind has shown. Arrays start with [turbines].
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.anomalies.scores import Scores
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats

# The load at which each band begins. The first is light wind.
BAND_FROM = np.array([0.0, 0.2, 0.45, 0.75])
HALF_LIFE_H = 24
# One wild hour counts as at most this many thresholds.
MAX_STRENGTH = 5.0
# In thresholds: a signal is warm while a band is above the first, or its residual above the second.
WARM_BAND = 0.75
_WARM_HOUR = 1.5
# Heat that is at least this share as large in light wind is there at any load.
_ANY_LOAD = 0.5
# It follows the load if that explains this share of its variance, and the load's square has varied this much.
_EXPLAINED = 0.7
_LEAST_SPREAD = 0.1
_FILLED = 0.8  # as after two days, in which the wind has seldom only risen
_WEIGHT = 1 - 0.5 ** (1 / HALF_LIFE_H)
# `mean` follows about this many of a band's last hours.
_MEAN_H = 12
_BANDS = np.arange(len(BAND_FROM))


@dataclass
class LoadProfile(Arrays):
    level: NDArray[np.float32] = per_signal(len(BAND_FROM), dtype=np.float32)  # running mean of the residual
    # Since the signal became warm. Unlike the level, this mean does not lag behind a change that is new.
    mean: NDArray[np.float32] = per_signal(len(BAND_FROM), dtype=np.float32)
    hours: NDArray[np.uint8] = per_signal(len(BAND_FROM), dtype=np.uint8)
    # Running means over the last days of 1, x, x², y, y² and xy: x is the square of the load, and y the residual.
    moments: NDArray[np.float32] = per_signal(6, dtype=np.float32)

    def excess(self, turbine: int, signal: int) -> Floats:
        """[bands]: the best estimate of the heat in each."""
        own = (turbine, slice(None), signal)
        return np.where(self.hours[own] > 0, self.mean[own], self.level[own]).astype(np.float64)

    def hottest_band(self, turbine: int, signal: int) -> int:
        """Outside light wind."""
        return 1 + int(self.level[turbine, 1:, signal].argmax())

    def met_light_wind(self, turbine: int, signal: int) -> bool:
        """Since the signal became warm under load."""
        return bool(self.hours[turbine, 0, signal])

    def is_under_load(self, turbine: int, signal: int) -> bool:
        excess = self.excess(turbine, signal)
        heavy = excess[self.hottest_band(turbine, signal)]
        both_seen = self.hours[turbine, 1:, signal].any() and self.level[turbine, 0, signal] != 0
        return bool(both_seen and heavy > 0 and excess[0] < _ANY_LOAD * heavy)

    def line_by_load(self, turbine: int, signal: int) -> tuple[float, float] | None:
        """The heat at no load and at full load, if in the last days it has closely followed the load."""
        filled, x, xx, y, yy, xy = self.moments[turbine, :, signal].tolist()
        if filled < _FILLED:
            return None
        spread, covariance = xx - x * x, xy - x * y
        if spread < _LEAST_SPREAD**2 or covariance <= 0 or covariance**2 < _EXPLAINED * spread * (yy - y * y):
            return None
        idle = y - x * covariance / spread
        return idle, idle + covariance / spread

    def is_warm(self) -> Flags:
        """[turbines, signals]"""
        return self.hours.max(1) > 0


def follow(state: LoadProfile, *, load: Floats, scores: Scores, threshold: Floats) -> None:
    """Take one hour. `load` [turbines] is NaN where there is no power to go by."""
    measured = scores.measured & (load >= 0)[:, None]
    if not measured.any():
        return
    band = BAND_FROM.searchsorted(load, "right") - 1
    own = np.arange(len(load)), band
    most = MAX_STRENGTH * threshold
    residual = np.minimum(np.maximum(scores.known_residual, -most), most)

    x = np.broadcast_to((np.fmax(load, 0) ** 2)[:, None], residual.shape)
    y = scores.known_residual
    state.moments += (measured * _WEIGHT)[:, None] * (
        np.array([measured, x, x * x, y, y * y, x * y]).swapaxes(0, 1) - state.moments
    )

    before = state.level[own]
    after = before + measured * _WEIGHT * (residual - before)
    state.level[own] = after
    cooling = (band == 0)[:, None] & (after < before) & (before > _ANY_LOAD * WARM_BAND * threshold)
    if cooling.any():
        # Heat that showed at any load is seen to go at any load.
        together = cooling[:, None] & (_BANDS > 0)[:, None] & (before[:, None] > _ANY_LOAD * state.level)
        state.level *= np.where(together, (after / np.where(cooling, before, 1))[:, None], 1)

    warm = (state.level.max(1) > WARM_BAND * threshold) | (residual > _WARM_HOUR * threshold)
    counted = measured & warm
    state.hours *= (warm | ~measured)[:, None]
    if counted.any():
        # Light wind says something of heat only once that has shown under load. Before, it may still have been growing.
        state.hours[:, 0] *= ~(counted & (band > 0)[:, None]) | state.hours[:, 1:].any(1)
        hours = np.minimum(state.hours[own] + counted, _MEAN_H)
        state.mean[own] += counted * (scores.known_residual - state.mean[own]) / np.maximum(hours, 1)
        state.hours[own] = hours


def drop_shift(state: LoadProfile, *, shifted: Flags, before_shift: Floats) -> None:
    """What the levels gained since a shift was the sensor's error."""
    if shifted.any():
        np.minimum(state.level, before_shift[:, None], out=state.level, where=shifted[:, None], casting="same_kind")
