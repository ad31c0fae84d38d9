"""Collects the turbines' hours into their farm's days, closes each day, and fixes the day's reference.

A day stays open until the farm's newest hour is `LAG_DAYS` days further on. Arrays cover only the monitored signals.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import permutations

import numpy as np
from msgspec import structs

from monitor.alarms.bank.means import cooled_along
from monitor.alarms.numbers import DAYS_H
from monitor.base.bands import BANDS
from monitor.base.reference import LAG_DAYS, References, encode_reference
from monitor.fleet.days import FEWEST_TURBINES, added, middle_of
from monitor.fleet.farm_alarms import FarmAlarms
from monitor.fleet.state import FleetState, SignalLevels, decode_fleet, encode_fleet
from monitor.fleet.weighing import Weighing
from monitor.output.fleet import FarmChange
from monitor.output.production import ProductionMessage
from monitor.production.accountant import Accountant, NewHours
from scada.arrays import Floats, each

# References are kept this long for turbines that are late. A turbine that is later still is judged on its own.
KEPT_DAYS = 90
# A stop or light wind can leave a small farm with too few scored turbines. After this many such days in a row there is
# no reference. A day on which no turbine at all was scored does not count.
_SHORT_DAYS = 7
_PAIRS = list(permutations(range(1, 1 + BANDS), 2))

Part = tuple[str, int, bytes]  # a turbine, a day, and what the turbine adds to that day


class Fleet:
    """One farm's state, with the steps that open, fill and close its days."""

    def __init__(
        self, weighing: Weighing, alarms: FarmAlarms, accountant: Accountant | None, stored: bytes | None
    ) -> None:
        self._weighing = weighing
        self._alarms = alarms
        self._accountant = accountant
        self.state = decode_fleet(stored) if stored else FleetState()
        self._adopt(weighing.names)
        self.production: list[ProductionMessage] = []  # the messages of the days closed since the state was loaded

    @property
    def references(self) -> References:
        return self.state.fixed

    def encoded(self) -> bytes:
        return encode_fleet(self.state)

    def encoded_without_open_days(self) -> bytes:
        production = structs.replace(self.state.production, open={})
        return encode_fleet(structs.replace(self.state, open={}, production=production))

    def forget(self, turbines: Collection[str], since_day: int) -> None:
        """Removes what these turbines have added to the open days, so that their hours can be taken again."""
        for days in (self.state.open, self.state.production.open):
            for day in (day for day in days if day >= since_day):
                for turbine in turbines:
                    days[day].pop(turbine, None)

    def is_open_to(self, day: int) -> bool:
        """Returns whether hours of this day can be scored without closing an earlier day first."""
        return self.state.closed is not None and day <= self.state.closed + LAG_DAYS

    def take(self, parts: Iterable[Part]) -> None:
        """Adds the parts to their days. A part of a day that is already closed comes too late, and is ignored."""
        state = self.state
        for turbine, day, part in parts:
            if state.closed is not None and day > state.closed:
                own = state.open.setdefault(day, {})
                own[turbine] = added(own[turbine], part, len(state.signals)) if turbine in own else part

    def account(self, news: Sequence[NewHours]) -> None:
        """Takes the turbines' new hours into the books of production, if the farm keeps such books."""
        if self._accountant and self.state.closed is not None:
            self._accountant.take(self.state.production, self.state.closed, news)

    def close_books(self) -> None:
        """Closes all open days of production. This is for the end of a history, where no later hour will do so."""
        for day in sorted(self.state.production.open):
            self._close_books(day)

    def reach(self, day: int) -> list[FarmChange]:
        """Closes the days that must be closed before any hour of `day` is scored, and returns the farm's changes."""
        state = self.state
        last = day - LAG_DAYS
        if state.closed is None:
            state.closed = last
        if last <= state.closed:
            return []
        days = sorted({*state.open, *state.production.open, *range(max(state.closed, last - KEPT_DAYS) + 1, last + 1)})
        changes = [change for closing in days if closing <= last for change in self._close(closing)]
        state.closed = last
        state.fixed = {closed: fixed for closed, fixed in state.fixed.items() if closed > last - KEPT_DAYS}
        return changes

    def _close_books(self, day: int) -> None:
        if self._accountant:
            self.production += self._accountant.close(self.state.production, day)
        else:  # a model with power curves has given way to one without
            self.state.production.open.pop(day, None)

    def _close(self, day: int) -> list[FarmChange]:
        state = self.state
        self._close_books(day)
        parts = state.open.pop(day, {})
        middle = middle_of(parts.values(), self._weighing.degree)
        levels = np.array([own.levels for own in state.signals.values()]).T
        # The farm's levels have the same half-life as the turbines' cells from which they are subtracted.
        weight = 1 - each(pow, 0.5, middle.hours / DAYS_H)
        levels = _cooled_together(levels, levels + np.nan_to_num(weight * (middle.of_most - levels)))

        fresh = (middle.turbines[0] > 1) & (len(parts) >= FEWEST_TURBINES)
        short_days = np.array([own.short_days for own in state.signals.values()])
        short_days = np.minimum(short_days + (middle.turbines[0] > 0), _SHORT_DAYS) * ~fresh
        known = short_days < _SHORT_DAYS
        state.signals = dict(zip(state.signals, map(SignalLevels, levels.T.tolist(), short_days.tolist()), strict=True))
        state.turbines = len(parts)

        weighed = np.where(known, self._weighing.weighed(levels), np.nan)
        median = np.where(fresh, self._weighing.weighed(middle.median[0]), np.nan)
        state.fixed[day] = encode_reference(day=median, levels=weighed)
        return self._alarms.review(state.stages, day, levels=levels * known, known=known, fresh=fresh)

    def _adopt(self, names: Sequence[str]) -> None:
        """Fits the state to a model that has other signals.

        The levels and the stages carry over by name. The open days and the references are dropped, since their arrays
        are in the order of the former signals.
        """
        state = self.state
        if list(state.signals) != names:
            blank = SignalLevels([0.0] * (1 + BANDS), _SHORT_DAYS)
            state.signals = {name: state.signals.get(name, blank) for name in names}
            state.open = {}
            state.fixed = {}


def _cooled_together(before: Floats, now: Floats) -> Floats:
    """Returns the levels [1 + bands, signals] after each band has cooled along with the others, as a turbine's do."""
    levels, were, are = now.T.tolist(), before.T.tolist(), now.T.tolist()
    for own, was, has_become in zip(levels, were, are, strict=True):
        for band, other in _PAIRS:
            if has_become[other] < was[other]:
                own[band] = cooled_along(own[band], was[other], has_become[other])
    return np.array(levels).T
