"""The week's energy, from the books of production. Those are kept in whole UTC days, and two days behind."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from msgspec import Struct

from console.pages.production.books import Books
from console.pages.production.lasting import lasting_in
from console.week.period import midnight
from console.week.stakes import Prices
from console.week.standing import Standing
from monitor.output.production import Day, Losses
from monitor.production.account import Account, Availability, account_of
from scada.times import DAY, HOUR, WEEK, to_datetime

# A day's standstill is valued by the mean day of this long a time, since one week's wind says little.
USUAL_DAYS = 28
_NOT_YET = "None of these days is accounted for. That happens once the farm's records are two days further."


class TurbineLoss(Struct):
    turbine: str
    lost_mwh: Losses
    worth: int | None
    lasting: dict[str, datetime]  # each kind of loss that goes on, with its start


class Energy(Struct, kw_only=True):
    first_day: date
    last_day: date
    days_to_come: int  # of the week, which are not accounted for yet
    produced_mwh: float
    lost_mwh: Losses
    worth: int | None  # of what was lost
    availability: Availability
    unknown_share: float  # of the time
    lost_mwh_week_before: float | None
    turbines: list[TurbineLoss]  # those that lost any, or go on losing; the largest loss first


@dataclass(frozen=True)
class Accounts:
    standing: Standing
    prices: Prices

    def energy(self) -> Energy | None:
        since, until = self._days
        if since >= until:
            return None
        books, before = self._books(since, until), self._books(since - WEEK, since).total
        total = books.total
        if total.availability.time is None:
            return None
        period = self.standing.period
        losses = (self._loss(name, account) for name, account in books.accounts.items())
        return Energy(
            first_day=to_datetime(since).date(),
            last_day=to_datetime(until - 1).date(),
            days_to_come=(midnight(period.monday, "UTC") + WEEK - until) // DAY if period.monday else 0,
            produced_mwh=round(total.produced_mwh, 3),
            lost_mwh=total.lost_mwh,
            worth=self.prices.worth(total.lost_mwh.total),
            availability=total.availability,
            unknown_share=round(total.unknown_hours * HOUR / ((until - since) * len(books.accounts)), 4),
            lost_mwh_week_before=None if before.availability.time is None else round(before.lost_mwh.total, 3),
            turbines=sorted(
                (own for own in losses if own.lasting or round(own.lost_mwh.total, 1) > 0),
                key=lambda own: -own.lost_mwh.total,
            ),
        )

    def why_none(self) -> str:
        context = self.standing.source.context
        return context.missing.get("production") or context.no_production.get(self.standing.farm.name) or _NOT_YET

    def daily_mwh(self, turbine: str) -> float | None:
        """What the turbine could have given on a mean day."""
        until = self._days[1]
        account = self._account(turbine, until - USUAL_DAYS * DAY, until)
        known_days = USUAL_DAYS - account.unknown_hours * HOUR / DAY
        return max(account.possible_mwh, 0) / known_days if known_days >= 1 else None

    @cached_property
    def _days(self) -> tuple[int, int]:
        """A week's own dates. The newest page has the last seven days that are accounted for, so none is skipped."""
        standing = self.standing
        spans = [own for name in standing.spans if (own := standing.history.production.span(standing.farm.name, name))]
        if not spans:
            return 0, 0
        first, end = min(own[0] for own in spans), max(own[1] for own in spans)
        if monday := standing.period.monday:
            return max(midnight(monday, "UTC"), first), min(midnight(monday, "UTC") + WEEK, end)
        return (max(end - WEEK, first), end) if end > standing.period.since else (0, 0)

    def _books(self, since: int, until: int) -> Books:
        return Books(since, until, {name: self._account(name, since, until) for name in self.standing.spans})

    def _account(self, turbine: str, since: int, until: int) -> Account:
        """A loss that a later week books on these days was not known yet."""
        days: list[Day] = self.standing.history.production.figures(self.standing.farm.name, turbine, since, until)
        return account_of([day for day in days if day.time.timestamp() < self._days[1]], [], since, until)

    def _loss(self, turbine: str, account: Account) -> TurbineLoss:
        findings = self.standing.history.production.findings(self.standing.farm.name, turbine)
        lasting = lasting_in(own for own in findings if own.time.timestamp() < self._days[1])
        going_on = {own.kind: own.since for own in lasting if not own.ended and own.kind != "anemometer"}
        return TurbineLoss(turbine, account.lost_mwh, self.prices.worth(account.lost_mwh.total), going_on)
