"""Finds the farms whose status logs have changed scored hours while no new hour has come."""

import asyncio
import time
from dataclasses import dataclass, field

from scada.farm import Farm
from streams.agents.late.ledger import decode_ledger
from streams.checkpointing.polling import PolledCheckpointer
from streams.redis.checkpoint_store import CheckpointStore, ledger_key
from streams.status.logs import StatusLogs

# A large farm's logs change every second, and a look at all of them takes a while.
_RESTS_PER_LOOK = 10


@dataclass
class LateLogs:
    store: CheckpointStore  # the scoring agent's
    status: PolledCheckpointer
    logs: StatusLogs
    # By partition and farm: the offsets in `wind.status` and the description with which nothing had changed.
    _settled: dict[tuple[int, str], tuple[tuple[int, ...], Farm]] = field(default_factory=dict)
    _rests_until: dict[str, float] = field(default_factory=dict)  # by farm

    async def have_changed(self, partition: int, farm: Farm) -> bool:
        reached, began = self.status.reached, time.monotonic()
        if not any(reached) or self._settled.get((partition, farm.name)) == (reached, farm):
            return False
        if began < self._rests_until.get(farm.name, 0):
            return False
        [saved] = (await self.store.load([ledger_key(farm.name)])).values()
        if saved.state and saved.owner == partition:
            ledger = await asyncio.to_thread(decode_ledger, saved.state)
            logs = await self.logs.of(farm, ledger.turbines)
            if await asyncio.to_thread(ledger.note_logs, logs, ledger.turbines, time.time()):
                return True
        self._settled[partition, farm.name] = reached, farm
        self._rests_until[farm.name] = began + _RESTS_PER_LOOK * (time.monotonic() - began)
        return False
