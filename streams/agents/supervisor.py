"""Keeps a Faust app running. Faust gives up on some errors, but all state is in Redis, so a new app can take over."""

import asyncio
import gc
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

import faust

from streams.metrics.readiness import Readiness, pauses
from streams.stopping import wait_for

_STOP_SECONDS = 10
# After a failure its cause stands until the new app has worked for this long. In a loop, each one joins and then fails.
_STEADY_SECONDS = 10


class Supervisor:
    def __init__(self, build: Callable[[], faust.App], readiness: Readiness) -> None:
        self._build = build
        self._readiness = readiness
        self._app: faust.App | None = None
        self._joined: float | None = None

    async def run(self, prepare: Callable[[], Awaitable[None]]) -> None:
        """Until cancelled. `prepare` runs before each restart."""
        waits = pauses()
        probation = 0
        while True:
            if await self._run_once(probation):
                waits = pauses()
            await self.stop()
            # A stopped app is full of cycles, which hold its fetched messages. The collector seldom runs by itself.
            gc.collect()
            await asyncio.sleep(next(waits))
            await self._readiness.doggedly("prepare", prepare)
            probation = _STEADY_SECONDS

    async def stop(self) -> None:
        app = self._app
        self._app = None
        if app:
            with suppress(TimeoutError):
                await wait_for(app.stop(), _STOP_SECONDS)

    def assigned(self, topic: str) -> list[int]:
        if self._app is None or self._app.rebalancing:
            return []
        return sorted(where.partition for where in self._app.assignor.assigned_actives() if where.topic == topic)

    async def _run_once(self, probation: float) -> bool:
        """Returns when the app has failed, and says whether it had worked steadily before."""
        app = self._build()
        self._app = app
        self._joined = None
        worked = 0.0
        app.on_partitions_assigned.connect(self._note_joining)
        try:
            await app.start()
        except Exception as error:
            await app.crash(error)
        while not app.should_stop:
            if self._joined and (worked := time.monotonic() - self._joined) >= probation:
                self._readiness.report("start", None)
            await asyncio.sleep(0.1)
        self._readiness.report_failure("start", app.crash_reason or RuntimeError("Faust stopped"))
        return worked >= _STEADY_SECONDS

    async def _note_joining(self, *_: object, **__: object) -> None:
        self._joined = self._joined or time.monotonic()
