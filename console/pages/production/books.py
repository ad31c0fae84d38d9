"""The accounts of a farm's turbines over one period, in the words and figures that `production.js` draws."""

import heapq
from dataclasses import dataclass
from datetime import timedelta

from msgspec import Struct

from console.pages.production.curve import PowerCurve
from console.pages.production.total import total_of
from console.pages.tables import Table
from monitor.output.production import LOSS_KINDS, Losses
from monitor.production.account import Account
from scada.times import HOUR, day_in_words

_LONGEST_STOPS = 10
_ICING = "Icing is tested on simulated records only."


class Panel(Struct):
    """One turbine, or several together."""

    figures: list[tuple[str, str]]
    produced_mwh: float
    lost_mwh: Losses
    stops: Table
    notes: list[str]
    curve: PowerCurve | None = None


@dataclass(frozen=True)
class Books:
    since: int
    until: int
    accounts: dict[str, Account]  # by turbine

    @property
    def total(self) -> Account:
        return total_of(self.accounts.values(), self._hours)

    @property
    def period(self) -> str:
        return f"{day_in_words(self.since)} to {day_in_words(self.until - 1)}"

    @property
    def lost_most(self) -> str:
        return max(self.accounts, key=lambda turbine: self.accounts[turbine].lost_mwh.total)

    def of(self, turbine: str) -> "Books":
        return Books(self.since, self.until, {turbine: self.accounts[turbine]})

    def sentence(self) -> str:
        total = self.total
        causes = ", ".join(f"{_mwh(getattr(total.lost_mwh, kind))} {kind}" for kind in LOSS_KINDS)
        return (
            f"From {self.period}, {_mwh(total.produced_mwh)} MWh were produced and {_mwh(total.lost_mwh.total)} MWh "
            f"lost: {causes}. Availability was {_percent(total.availability.time)} by time and "
            f"{_percent(total.availability.energy)} by energy, and {self._unknown(total)} of the time is unknown."
        )

    def table(self) -> Table:
        """A row for each turbine, and a last one for the farm."""
        header = ["Turbine", "Produced", *(kind.capitalize() for kind in LOSS_KINDS)]
        header += ["Availability by time", "Availability by energy", "Unknown time"]
        rows = [[name, *self.of(name)._cells()] for name in self.accounts]
        return Table("Energy in MWh, produced and lost", header, [*rows, ["Farm", *self._cells()]])

    def panel(self, curve: PowerCurve | None = None) -> Panel:
        total = self.total
        figures = [
            ("Produced", f"{_mwh(total.produced_mwh)} MWh"),
            ("Lost", f"{_mwh(total.lost_mwh.total)} MWh"),
            ("Availability by time", _percent(total.availability.time)),
            ("Availability by energy", _percent(total.availability.energy)),
            ("Unknown time", f"{total.unknown_hours:,.0f} h, {self._unknown(total)}"),
        ]
        return Panel(figures, total.produced_mwh, total.lost_mwh, self._stops(), _notes(total), curve)

    @property
    def _hours(self) -> float:
        return (self.until - self.since) / HOUR

    def _unknown(self, total: Account) -> str:
        return _percent(total.unknown_hours / (self._hours * len(self.accounts)))

    def _cells(self) -> list[str]:
        total = self.total
        energies = [total.produced_mwh, *(getattr(total.lost_mwh, kind) for kind in LOSS_KINDS)]
        cells = [*map(_mwh, energies), _percent(total.availability.time), _percent(total.availability.energy)]
        # Of a turbine with no known record, a zero would be a claim.
        return [*(["unknown"] * len(cells) if total.availability.time is None else cells), self._unknown(total)]

    def _stops(self) -> Table:
        stops = [(name, stop) for name, account in self.accounts.items() for stop in account.stops]
        longest = heapq.nlargest(_LONGEST_STOPS, stops, key=lambda pair: pair[1].end - pair[1].start)
        rows = [
            [
                name,
                f"{stop.start:%Y-%m-%d %H:%M}",
                _duration(stop.end - stop.start),
                _mwh(stop.lost_mwh),
                stop.cause,
                stop.text or "",
            ]
            for name, stop in longest
        ]
        header = ["Turbine", "Start", "Lasted", "Lost MWh", "Cause", "The controller's log"]
        first = 0 if len(self.accounts) > 1 else 1
        title = f"The {len(rows)} longest of {len(stops):,} stops" if len(stops) > len(rows) else "Stops, longest first"
        return Table(title, header[first:], [row[first:] for row in rows])


def _notes(total: Account) -> list[str]:
    if total.availability.time is None:
        return ["No record of this period could be accounted for, so all of it is unknown time."]
    notes = ["Unknown time has no usable record. It counts neither as a loss nor as available."]
    if not total.compared_days:
        notes.append("Underperformance was not judged, since there were no neighbours to judge it by.")
    return [*notes, _ICING]


def _mwh(energy: float) -> str:
    return f"{round(energy, 1) + 0:,.1f}"


def _percent(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.1f} %"


def _duration(length: timedelta) -> str:
    """
    >>> [_duration(timedelta(minutes=minutes)) for minutes in (40, 150, 14_400)]
    ['40 min', '2.5 h', '10.0 days']
    """
    hours = length / timedelta(hours=1)
    if hours < 1:
        return f"{60 * hours:.0f} min"
    return f"{hours:.1f} h" if hours < 48 else f"{hours / 24:.1f} days"
