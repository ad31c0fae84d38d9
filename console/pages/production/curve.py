"""A turbine's records against its reference power curve, thinned to what a chart can draw."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from monitor.output.production import STATES, Curve, Day
from monitor.production.account import backdated_by
from scada.times import SLOTS_PER_DAY

# Each state is thinned by itself, so that a short stop is not lost among a year of normal records.
MOST_POINTS = 2400
_OTHER_STATES_SHARE = 1 / 3
_NOTHING_MWH = 0.002  # what rounding may leave


class Cloud(Struct):
    """Some of the `records` of one state, evenly spread over time."""

    records: int
    wind: list[float]
    power_kw: list[float]


class PowerCurve(Struct):
    reference: Curve  # that of the last day
    states: dict[str, Cloud]


def power_curve(days: Sequence[Day], later: Sequence[Day] = (), most: int = MOST_POINTS) -> PowerCurve | None:
    """At `most` so many normal records are kept, and a third as many of each other state.

    The `later` days may book underperformance on these, or take it back.
    """
    if not days:
        return None
    backdated = backdated_by([*days, *later])
    states = (_as_booked(day, backdated[day.time.date()]) for day in days)
    letters = np.frombuffer("".join(states).encode(), "S1")
    clouds = {}
    for letter, state in STATES.items():
        places = np.flatnonzero(letters == letter.encode())
        if state == "unknown" or not len(places):
            continue
        count = min(len(places), most if state == "normal" else round(most * _OTHER_STATES_SHARE))
        cloud = clouds[state] = Cloud(len(places), [], [])
        for place in places[np.arange(count) * len(places) // count].tolist():
            points = days[place // SLOTS_PER_DAY].points
            wind, power = points.wind[place % SLOTS_PER_DAY], points.power_kw[place % SLOTS_PER_DAY]
            if wind is not None and power is not None:
                cloud.wind.append(wind)
                cloud.power_kw.append(power)
    return PowerCurve(days[-1].reference, clouds)


def _as_booked(day: Day, backdated_mwh: float) -> str:
    """Underperformance is found days after it began. Its records are coloured from its start, as its energy is."""
    states = day.points.states
    if not backdated_mwh:
        return states
    if day.lost_mwh.underperforming + backdated_mwh < _NOTHING_MWH:
        return states.replace("u", ".")
    producing = (bool(power and power > 0) for power in day.points.power_kw)
    return "".join("u" if own == "." and produces else own for own, produces in zip(states, producing, strict=True))


def has_all_records(day: Day) -> bool:
    points = day.points
    return len(points.wind) == len(points.power_kw) == len(points.states.encode()) == SLOTS_PER_DAY
