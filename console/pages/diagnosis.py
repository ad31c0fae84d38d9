"""The two plots that tell a blocked cooler from a worn bearing, in the form that the charts draw.

Heat from weak cooling grows with the load, and heat from friction is there in light wind too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.calibration import HIGH_LOAD
from monitor.base.bands import BAND_FROM
from scada.arrays import Floats, Ints
from scada.times import DAY

RECENT = 14 * DAY
_SHORTEST = 2 * DAY
# Where the recent weeks have too few scored hours, as after an outage, they reach back this far for more.
FURTHEST = 120 * DAY
_ENOUGH_H = 120
_EARLIER = 56 * DAY
PEERS = 12
_BANDS = 10
_FEWEST_H = 3  # in a band
_FEWEST_EARLIER_H = 48
_MOST_POINTS = 400


@dataclass(frozen=True)
class Scored:
    """One signal's scored hours. Arrays are [hours]."""

    time: Ints
    load: Floats  # NaN where there was no power to go by, and in what release 0.1.0 stored
    observed: Floats
    residual: Floats

    def __getitem__(self, rows: Any) -> "Scored":
        return Scored(self.time[rows], self.load[rows], self.observed[rows], self.residual[rows])

    def between(self, since: int, until: int) -> "Scored":
        return self[(self.time >= since) & (self.time < until)]

    def with_load(self) -> "Scored":
        return self[~np.isnan(self.load)]


# For a turbine, its hours from one time up to another.
Read = Callable[[str, int, int], Scored]


def nearest(names: Sequence[str], name: str, count: int) -> list[str]:
    """Those next to it by name, which on most farms stand next to it too.

    >>> nearest("abcdef", "e", 3)
    ['d', 'f', 'c']
    """
    own = names.index(name)
    return [names[other] for other in sorted(range(len(names)), key=lambda other: abs(other - own))[1 : count + 1]]


def diagnosis(read: Read, turbine: str, peers: Sequence[str], *, until: int, warm_since: int | None) -> dict[str, Any]:
    """The recent weeks end at `until`. The earlier ones end before the heat began, if there are enough such hours."""
    # Cool days from before the heat would hide it.
    earliest = max(until - FURTHEST, min(warm_since or 0, until - _SHORTEST))
    since = max(until - RECENT, earliest)
    recent = read(turbine, since, until).with_load()
    if len(recent.time) < _ENOUGH_H and earliest < since:
        recent = read(turbine, earliest, until).with_load()[-2 * _ENOUGH_H :]
        since = int(recent.time.min(initial=since))
    for end in (min(since, warm_since or since), since):
        earlier = read(turbine, end - _EARLIER, end).with_load()
        if len(earlier.time) >= _FEWEST_EARLIER_H:
            break
    days = np.unique(recent.time // DAY)
    others = {peer: read(peer, since, until).with_load() for peer in peers}
    others = {peer: own[np.isin(own.time // DAY, days)] for peer, own in others.items()}
    curves = {peer: by_load(own.load, own.observed) for peer, own in others.items() if len(own.time)}
    middle = _median(np.array(list(curves.values())).reshape(-1, _BANDS))
    own_curve = by_load(recent.load, recent.observed)
    return {
        "loads": _rounded((np.arange(_BANDS) + 0.5) / _BANDS),
        "recent": _period(recent),
        "earlier": _period(earlier),
        "temperature": {
            "observed": _rounded(_thinned(recent).observed),
            "own": _rounded(own_curve),
            "peers": {peer: _rounded(curve) for peer, curve in curves.items()},
            "median": _rounded(middle),
            "above_median": _mean((own_curve - middle)[round(HIGH_LOAD * _BANDS) :]),
        },
    }


def by_load(load: Floats, values: Floats) -> Floats:
    """[bands]: the median in each tenth of the rated power; NaN with too few hours."""
    band = np.minimum(load * _BANDS, _BANDS - 1).astype(np.int64)
    groups = (values[band == number] for number in range(_BANDS))
    return np.array([np.median(own) if len(own) >= _FEWEST_H else np.nan for own in groups])


def _period(hours: Scored) -> dict[str, Any] | None:
    if not len(hours.time):
        return None
    shown = _thinned(hours)
    return {
        "first": int(hours.time[0]),
        "last": int(hours.time[-1]),
        "load": _rounded(shown.load),
        "residual": _rounded(shown.residual),
        "median": _rounded(by_load(hours.load, hours.residual)),
        "in_light_wind": _mean(hours.residual[hours.load < BAND_FROM[1]]),
        "at_high_load": _mean(hours.residual[hours.load >= HIGH_LOAD]),
    }


def _thinned(hours: Scored) -> Scored:
    return hours[:: len(hours.time) // _MOST_POINTS + 1]


def _median(curves: Floats) -> Floats:
    known = (band[~np.isnan(band)] for band in curves.T)
    return np.array([np.median(band) if len(band) else np.nan for band in known])


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return round(float(known.mean()), 1) if len(known) else None


def _rounded(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.astype(np.float64).round(3).tolist()]
