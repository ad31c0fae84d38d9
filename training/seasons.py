"""How much of the year, and of its weather, a history holds."""

from itertools import compress

import numpy as np

from models.life.experience import ALL_SEASONS_DAYS
from monitor.normal.unfamiliar import HALF_LIFE_H
from scada.arrays import Floats, Ints, positions, quantile_present
from scada.errors import some_of
from scada.farm import Farm
from scada.times import DAY, YEAR
from training.history import History
from training.residuals import running_mean

# A shorter gap lies between weather that was met, and leaves out no season.
_LONGEST_GAP_DAYS = 60
# Networks lean towards the middle of what they have met, and so err before its edges. The shortest history has this
# share of its hours count as unusual, at each end. The share falls evenly, to none for one that has met every season.
_UNUSUAL = 0.2


def days_met(time: Ints) -> int:
    """Days of the calendar, each counted once however many years there are.

    >>> days_met(DAY * np.arange(90)), days_met(DAY * np.arange(0, 800, 10)), days_met(DAY * np.array([0, 1, 200]))
    (90, 365, 3)
    """
    year = YEAR // DAY
    days = np.unique(time // DAY % year)
    gaps = np.diff(days, append=days[:1] + year)
    return int(np.where(gaps <= _LONGEST_GAP_DAYS, gaps, 1).sum())


def usual_weather(history: History) -> Floats | None:
    """`Envelope.usual_weather`"""
    farm = history.farm
    weather = np.full((len(history.hours), 2), np.nan)
    for column, signals in enumerate((farm.with_role("ambient_temperature"), farm.with_role("power"))):
        for signal in signals[:1]:
            weather[:, column] = history.hours.values[:, signal]
    recent = running_mean(history, weather, HALF_LIFE_H, least_h=1)
    usual = np.full((3, len(farm.signals)), np.nan)
    for signal in positions(history.envelope.known):
        met = history.usable & ~history.missing[:, signal]
        if (share := _UNUSUAL * (1 - days_met(history.hours.time[met]) / ALL_SEASONS_DAYS)) > 0:
            usual[:, signal] = quantile_present(recent[met], share)[0], *quantile_present(recent[met], 1 - share)
    return None if np.isnan(usual).all() else usual


def seasons_in_words(history: History) -> list[str]:
    """A warning, if the model or some of its signals have not met every season."""
    farm, usual = history.farm, history.envelope.usual_weather
    days = days_met(history.hours.time[history.usable])
    if days >= ALL_SEASONS_DAYS:
        short = [] if usual is None else list(compress(farm.names, farm.monitored & ~np.isnan(usual).all(0)))
        text = f"{some_of(short)}: the healthy readings miss a season, in whose weather the thresholds will widen."
        return [text] if short else []
    with_gaps = " of the calendar" * bool(np.ptp(history.hours.time[history.usable]) > days * DAY)
    text = f"The healthy records span only {days} days{with_gaps}, so the model has not met every season."
    if usual is None:
        text += " Hours in unfamiliar weather go unscored, and false alarms are likelier."
    else:
        text += f" Its thresholds widen {_weather_in_words(farm, usual)}, so it finds faults later there."
        text += " Hours far beyond that go unscored."
    return [f"{text} Train again once you have a year."]


def _weather_in_words(farm: Farm, usual: Floats) -> str:
    coldest, warmest, _ = quantile_present(usual.T, 0.5)
    for air in farm.with_role("ambient_temperature")[:1] if coldest <= warmest else ():
        unit = farm.signals[farm.names[air]].unit
        return f"in long strong wind, and when the air is outside {coldest:.0f} to {warmest:.0f} {unit}".rstrip()
    return "in long strong wind"
