"""Which rows of a status log's files go to `wind.status`."""

from collections import defaultdict
from collections.abc import Iterable

from scada.farm import Farm
from scada.files.status import StatusRow
from streams.messages.status import Status
from streams.status.log import bearing_on


def statuses_in(rows: Iterable[StatusRow], farm: Farm, period: tuple[int | None, int | None]) -> list[Status]:
    """In time order. A stop that reaches into the period is among them."""
    since, until = period
    by_turbine = defaultdict[str, list[Status]](list)
    for row in sorted(rows, key=lambda row: row.time):
        if until is None or row.time < until:
            by_turbine[row.turbine].append(Status(farm.name, *row))
    kept = (status for own in by_turbine.values() for status in bearing_on(own, farm, since or 0))
    return sorted(kept, key=lambda status: status.time)
