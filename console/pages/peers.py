"""A turbine's temperature against that of the turbines next to it, hour by hour."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from console.pages.scored import Read, Scored
from models.calibration import HIGH_LOAD
from scada.times import HOUR

PEERS = 12
_SAME_LOAD = 0.1  # of the rated power; a peer that is curtailed or stands in a wake runs cooler for that alone


def nearest(names: Sequence[str], name: str, count: int) -> list[str]:
    """Those next to it by name, which on most farms stand next to it too.

    >>> nearest("abcdef", "e", 3)
    ['d', 'f', 'c']
    """
    own = names.index(name)
    return [names[other] for other in sorted(range(len(names)), key=lambda other: abs(other - own))[1 : count + 1]]


def in_same_hours(read: Read, peers: Sequence[str], own: Scored) -> dict[str, Scored]:
    """Each peer's hours among those of `own`. A peer that has none is left out."""
    if not len(own):
        return {}
    found = {peer: read(peer, int(own.time[0]), int(own.time[-1]) + HOUR).with_load() for peer in peers}
    found = {peer: hours[np.isin(hours.time, own.time)] for peer, hours in found.items()}
    return {peer: hours for peer, hours in found.items() if len(hours)}


def above_peers(own: Scored, others: Iterable[Scored]) -> Scored:
    """The hours at high load in which a peer ran at the same load. Their `residual` is against those peers' median.

    `others` come from `in_same_hours`. Weather moves a temperature by more than most faults do, so only the same hour
    is a fair comparison.
    """
    columns = []
    for other in others:
        rows = own.time.searchsorted(other.time)
        alike = np.abs(other.load - own.load[rows]) <= _SAME_LOAD
        column = np.full(len(own), np.nan)
        column[rows[alike]] = other.observed[alike]
        columns.append(column)
    if not columns:
        return own[:0]
    readings = np.column_stack(columns)  # [hours, peers]
    compared = (own.load >= HIGH_LOAD) & ~np.isnan(readings).all(1)
    return replace(own[compared], residual=own.observed[compared] - np.nanmedian(readings[compared], axis=1))
