"""A backtest's production: `production.jsonl`, and what the report and the terminal say of it."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import msgspec
from msgspec.structs import replace

from console.backtest.spool import Spool
from console.pages.production.books import Books, Panel
from console.pages.production.curve import MOST_POINTS, PowerCurve, power_curve
from monitor.output.production import Day, Finding, ProductionMessage
from monitor.production.account import Account, account_of
from scada.times import DAY, HOUR

# Past the first few turbines, those with no lasting loss get fewer points, to keep a large farm's page small.
_DETAILED_TURBINES = 10
_FEWER_POINTS = 600
_NO_DAY = "No day of production could be accounted for: the records are too few, or their turbines have no power curve."


class Production:
    """Takes turbines one by one, and keeps their power curves on disk until the page is written."""

    def __init__(self, file: BinaryIO, spool: Spool, no_production: str | None) -> None:
        self._no_production = no_production
        self._file = file
        self._spool = spool
        self._accounts: dict[str, Account] = {}
        self._spans: dict[str, tuple[int, int]] = {}  # of the turbines that have a day
        self.findings: list[Finding] = []

    @property
    def why_none(self) -> str | None:
        """A sentence for the user, if no day was accounted for."""
        return None if self._spans else self._no_production or _NO_DAY

    def add(self, turbine: str, messages: Sequence[ProductionMessage]) -> None:
        self._file.write(msgspec.json.Encoder().encode_lines(messages))
        days = [message for message in messages if isinstance(message, Day)]
        findings = [message for message in messages if not isinstance(message, Day)]
        self.findings += findings
        if days:
            self._spans[turbine] = int(days[0].time.timestamp()), int(days[-1].time.timestamp()) + DAY
        self._accounts[turbine] = account_of(days, findings, *self._spans.get(turbine, (0, 0)))
        detailed = findings or len(self._accounts) <= _DETAILED_TURBINES
        self._spool.put((PowerCurve, turbine), power_curve(days, most=MOST_POINTS if detailed else _FEWER_POINTS))

    def books(self) -> Books | None:
        """Over the days of the whole farm. Those before a turbine's first and after its last are unknown time."""
        if not self._spans:
            return None
        since = min(first for first, _ in self._spans.values())
        until = max(end for _, end in self._spans.values())
        accounts = {}
        for turbine, account in self._accounts.items():
            first, end = self._spans.get(turbine, (0, 0))
            outside_h = (until - since - (end - first)) / HOUR
            accounts[turbine] = replace(account, unknown_hours=account.unknown_hours + outside_h)
        return Books(since, until, accounts)

    def panels(self, books: Books) -> Iterator[Panel]:
        """The farm's, and then each turbine's."""
        yield books.panel()
        for turbine in books.accounts:
            yield books.of(turbine).panel(self._spool.first((PowerCurve, turbine)))
