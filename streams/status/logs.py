"""The turbines' status logs as the core takes them. Each is read from Redis again only once it has changed."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec import structs

from monitor.base.reference import LAG_DAYS
from scada.farm import Farm
from scada.messages import turbine_key
from scada.operator_notes import Notes
from scada.status.entries import StatusEntry, notable
from scada.times import DAY
from streams.redis.checkpoint_store import CheckpointStore
from streams.status.log import decode_log, meant, merged

# With each hour, the core looks at the entries of all the days that are still open.
MARGIN = (LAG_DAYS + 1) * DAY

Logs = Mapping[str, Sequence[StatusEntry]]  # by turbine, as `notable` leaves them


@dataclass(frozen=True)
class _Read:
    stamps: list[bytes | None]
    farm: Farm
    entries: list[StatusEntry]


@dataclass(frozen=True)
class StatusLogs:
    store: CheckpointStore
    _read: dict[str, _Read] = field(default_factory=dict)  # by `farm/turbine`

    async def of(self, farm: Farm, turbines: Collection[str]) -> Logs:
        """Of those that have one. A renamed turbine has a log under each of its names, and these are joined."""
        keys = _keys_by_turbine(farm, turbines)
        stamps = await self.store.stamps([key for own in keys.values() for key in own])
        logs = {}
        for turbine, own in keys.items():
            now = [stamps[key] for key in own]
            if not any(now):
                continue
            read = self._read.get(own[0])
            if not read or read.stamps != now or read.farm is not farm:
                entries = await asyncio.to_thread(_entries, farm, await self.store.states(own))
                read = self._read[own[0]] = _Read(now, farm, entries)
            logs[turbine] = read.entries
        return logs


def with_logs(notes: Mapping[str, Notes], logs: Logs, first: int, last: int) -> dict[str, Notes]:
    """Each turbine's notes, with the entries that bear on the hours from `first` to `last`."""

    def near(turbine: str) -> tuple[StatusEntry, ...]:
        return tuple(entry for entry in logs[turbine] if entry.overlaps(first - MARGIN, last + MARGIN))

    return {name: structs.replace(own, status=near(name)) if name in logs else own for name, own in notes.items()}


def _keys_by_turbine(farm: Farm, turbines: Collection[str]) -> dict[str, list[str]]:
    further = defaultdict[str, list[str]](list)
    for sent, known in farm.renamed.items():
        further[known].append(sent)
    return {turbine: [turbine_key(farm.name, name) for name in (turbine, *further[turbine])] for turbine in turbines}


def _entries(farm: Farm, stored: Mapping[str, bytes]) -> list[StatusEntry]:
    statuses = merged(status for key, own in stored.items() for status in decode_log(key, own))
    return notable(meant(status, farm) for status in statuses)
