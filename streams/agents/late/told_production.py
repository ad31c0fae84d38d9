"""What `wind.production` has been told of a farm. A day is sent again only if it has changed, and a finding never."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import msgspec
from msgspec import Struct, structs

from monitor.output.alerts import Sender, message_id
from monitor.output.production import Curve, Day, Finding, Loss, Losses, Points, ProductionMessage
from monitor.production.state import Book
from scada.times import DAY, HOUR, SLOTS_PER_DAY, to_datetime

_WITHDRAWN = 0  # in place of a digest


@dataclass(frozen=True)
class Recount:
    """A farm's production at the end of a revision that has closed its days again."""

    senders: Mapping[str, Sender]  # of the turbines that were scored again
    messages: Sequence[ProductionMessage]
    books: Mapping[str, Book]  # by turbine, as is the next
    voids: Mapping[str, int]  # the time from which its hours were misdated
    closed_before: int  # the farm's last closed day, counted from 1970
    closed: int
    mark: int  # tells this revision's messages from those of another
    now_that: str  # why it puts something right


class ToldProduction(Struct, array_like=True):
    days: dict[str, dict[int, int]] = {}  # by turbine and day, a digest of the message
    findings: dict[str, dict[str, Finding]] = {}  # by turbine and subject, the last

    def note(self, messages: Iterable[ProductionMessage], mark: int, closed_before: int = 0) -> list[ProductionMessage]:
        """Returns those that are news, as they are to be sent."""
        noted = (
            self._note_day(message, mark, closed_before) if isinstance(message, Day) else self._note_finding(message)
            for message in messages
        )
        return [message for message in noted if message]

    def news_of(self, recount: Recount) -> list[ProductionMessage]:
        """If what subscribers know of a lasting loss is still wrong in the end, one further finding puts it right."""
        later = [message for message in recount.messages if isinstance(message, Day) or self._is_later(message)]
        news = self.note(later, recount.mark, recount.closed_before)
        news += self._withdrawals(recount)
        return news + self.note(list(self._bridges(recount)), recount.mark)

    def forget_before(self, day: int) -> None:
        """No revision begins earlier."""
        kept = {turbine: {d: digest for d, digest in own.items() if d >= day} for turbine, own in self.days.items()}
        self.days = {turbine: own for turbine, own in kept.items() if own}

    def _note_day(self, message: Day, mark: int, closed_before: int) -> Day | None:
        own = self.days.setdefault(message.turbine, {})
        day, digest = day_of(message), zlib.crc32(msgspec.json.encode(message))
        former, own[day] = own.get(day), digest
        if former == digest:
            return None
        return message if former is None and day > closed_before else _revised(message, mark)

    def _note_finding(self, finding: Finding) -> Finding | None:
        own = self.findings.setdefault(finding.turbine, {})
        if (last := own.get(_subject(finding))) and last.state == finding.state:
            return None
        own[_subject(finding)] = finding
        return finding

    def _is_later(self, finding: Finding) -> bool:
        last = self.findings.get(finding.turbine, {}).get(_subject(finding))
        return not last or finding.time > last.time

    def _withdrawals(self, recount: Recount) -> Iterator[Day]:
        """The days that only misdated records had filled become unknown time."""
        for turbine in recount.voids.keys() & recount.senders.keys():
            days = [own for own in recount.messages if isinstance(own, Day) and own.turbine == turbine]
            told = self.days.get(turbine, {})
            for day in sorted(told.keys() - set(map(day_of, days))):
                if day >= recount.voids[turbine] // DAY and told[day] != _WITHDRAWN:
                    told[day] = _WITHDRAWN
                    reference = days[-1].reference if days else Curve([], [])
                    yield _revised(_unknown_day(recount.senders[turbine], day, reference), recount.mark)

    def _bridges(self, recount: Recount) -> Iterator[Finding]:
        found = {(own.turbine, _subject(own)): own for own in recount.messages if not isinstance(own, Day)}
        for turbine, sender in recount.senders.items():
            lasting = recount.books.get(turbine, Book()).told
            for subject, last in self.findings.get(turbine, {}).items():
                if (last.state == "begun") == (subject in lasting):
                    continue
                cause = found.get((turbine, subject))
                if cause and cause.state != last.state:
                    bridge = structs.replace(cause, message=f"{cause.message} This shows {recount.now_that}.")
                else:
                    bridge = _taken_back(last, lasting.get(subject), recount.now_that)
                heading = sender.heading(recount.closed * DAY, bridge.type, subject, bridge.state)
                yield structs.replace(bridge, **heading | {"id": message_id(heading["id"], "revised", recount.mark)})


def day_of(message: ProductionMessage) -> int:
    return int(message.time.timestamp()) // DAY


def _subject(finding: Finding) -> str:
    """As `Book.told` names it."""
    return finding.kind if isinstance(finding, Loss) else finding.type


def _revised(message: Day, mark: int) -> Day:
    return structs.replace(message, revised=True, id=message_id(message.id, "revised", mark))


def _taken_back(last: Finding, lasts_since: int | None, now_that: str) -> Finding:
    """Of a loss that never began, or that has not ended after all."""
    what = f"the lasting loss ({last.kind})" if isinstance(last, Loss) else "the anemometer's error"
    if lasts_since is not None:
        text = f"{last.turbine}: {what} still goes on, {now_that}."
        return structs.replace(last, state="begun", since=to_datetime(lasts_since), message=text)
    ended = structs.replace(last, state="ended", message=f"{last.turbine}: {what} is no longer found, {now_that}.")
    return structs.replace(ended, lost_mwh=0.0) if isinstance(ended, Loss) else ended


def _unknown_day(sender: Sender, day: int, reference: Curve) -> Day:
    return Day(
        **sender.heading(day * DAY, "day"),
        produced_mwh=0.0,
        lost_mwh=Losses(),
        stopped_hours=0.0,
        unknown_hours=DAY / HOUR,
        stops=[],
        backdated_mwh={},
        points=Points([None] * SLOTS_PER_DAY, [None] * SLOTS_PER_DAY, "?" * SLOTS_PER_DAY),
        reference=reference,
    )
