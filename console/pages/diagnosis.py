"""The two plots of a signal's heat against load, in the form that the charts draw.

They describe the heat and name no cause. Cooling that has failed can show most in light wind, and a worn bearing most
under load.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from console.pages.peers import above_peers, in_same_hours
from console.pages.scored import Read, Scored
from console.pages.weeks import RECENT, Spell, earlier_weeks, recent_weeks
from models.calibration import HIGH_LOAD
from monitor.alarms.numbers import HOLD
from monitor.base.bands import BAND_FROM
from scada.arrays import Floats

Shape = Literal["faint", "under_load", "any_load", "light_wind"]
_BANDS = 10
_FEWEST_H = 3  # for a median or a mean
_FEWEST_FOR_SHAPE_H = 6  # both in light wind and at high load
_MOST_POINTS = 400


def diagnosis(read: Read, turbine: str, peers: Sequence[str], *, until: int, spells: Sequence[Spell]) -> dict[str, Any]:
    """The recent weeks end at `until`. `spells` are the alarms of the signal's component."""
    recent = recent_weeks(read, turbine, spells, until)
    earlier = earlier_weeks(read, turbine, spells, int(recent.time[0]) if len(recent) else until - RECENT)
    others = in_same_hours(read, peers, recent)
    curves = {peer: _by_load(hours.load, hours.observed) for peer, hours in others.items()}
    compared = above_peers(recent, others.values())
    return {
        "loads": _rounded((np.arange(_BANDS) + 0.5) / _BANDS),
        "recent": _period(recent),
        "earlier": _period(earlier),
        "shape": _shape(recent),
        "temperature": {
            "observed": _rounded(_thinned(recent).observed),
            "own": _rounded(_by_load(recent.load, recent.observed)),
            "peers": {peer: _rounded(curve) for peer, curve in curves.items()},
            "median": _rounded(_median(np.array(list(curves.values())).reshape(-1, _BANDS))),
            "above_median": _mean(compared.residual),
            "compared_hours": len(compared),
        },
    }


def _shape(hours: Scored) -> Shape | None:
    """Where the heat is largest; None if too few hours tell. Heat counts if it exceeds the scatter at equal load."""
    light, high = _in_light_wind(hours), _at_high_load(hours)
    if min(len(light), len(high)) < _FEWEST_FOR_SHAPE_H:
        return None
    scatter = np.sqrt(np.mean(np.concatenate([light - light.mean(), high - high.mean()]) ** 2))
    smaller, larger = sorted([light.mean(), high.mean()])
    if larger <= scatter:
        return "faint"
    if smaller >= HOLD * larger:
        return "any_load"
    return "under_load" if high.mean() > light.mean() else "light_wind"


def _period(hours: Scored | None) -> dict[str, Any] | None:
    if not hours:
        return None
    shown = _thinned(hours)
    return {
        "first": int(hours.time[0]),
        "last": int(hours.time[-1]),
        "hours": len(hours),
        "load": _rounded(shown.load),
        "residual": _rounded(shown.residual),
        "median": _rounded(_by_load(hours.load, hours.residual)),
        "in_light_wind": _mean(_in_light_wind(hours)),
        "at_high_load": _mean(_at_high_load(hours)),
    }


def _in_light_wind(hours: Scored) -> Floats:
    return hours.residual[hours.load < BAND_FROM[1]]


def _at_high_load(hours: Scored) -> Floats:
    return hours.residual[hours.load >= HIGH_LOAD]


def _by_load(load: Floats, values: Floats) -> Floats:
    """[bands]: the median in each tenth of the rated power; NaN with too few hours."""
    band = np.minimum(load * _BANDS, _BANDS - 1).astype(np.int64)
    groups = (values[band == number] for number in range(_BANDS))
    return np.array([np.median(own) if len(own) >= _FEWEST_H else np.nan for own in groups])


def _thinned(hours: Scored) -> Scored:
    return hours[:: len(hours) // _MOST_POINTS + 1]


def _median(curves: Floats) -> Floats:
    known = (band[~np.isnan(band)] for band in curves.T)
    return np.array([np.median(band) if len(band) else np.nan for band in known])


def _mean(values: Floats) -> float | None:
    return round(float(values.mean()), 1) if len(values) >= _FEWEST_H else None


def _rounded(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.astype(np.float64).round(3).tolist()]
