"""Lasting losses and faulty anemometers, each from the message that began it to the one that ended it."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from monitor.output.production import Finding, Loss
from scada.times import DAY


class Lasting(Struct):
    farm: str
    turbine: str
    kind: str  # that of the loss, or `anemometer`
    since: datetime
    reported: datetime  # the day that showed it
    ended: datetime | None  # the day that showed its end
    messages: list[str]  # of its beginning, and of its end

    def overlaps(self, since: int, until: int) -> bool:
        return self.since.timestamp() < until and (self.ended is None or self.ended.timestamp() + DAY > since)


def subject_of(finding: Finding) -> str:
    return finding.kind if isinstance(finding, Loss) else finding.type


def lasting_in(findings: Iterable[Finding]) -> list[Lasting]:
    """Each turbine's `findings` are in time order. What still lasts comes first, and then the newest."""
    found: list[Lasting] = []
    still_open: dict[tuple[str, str, str], Lasting] = {}
    for finding in findings:
        key = (finding.farm, finding.turbine, subject_of(finding))
        if key not in still_open:
            found.append(still_open.setdefault(key, Lasting(*key, finding.since, finding.time, None, [])))
        still_open[key].messages.append(finding.message)
        if finding.state == "ended":
            still_open.pop(key).ended = finding.time
    return sorted(found, key=lambda own: (own.ended is None, own.since), reverse=True)
