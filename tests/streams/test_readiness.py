import asyncio

import pytest

from streams.metrics import readiness
from streams.settings import Services


def test_a_clients_own_cancellation_is_an_outage_and_only_ours_ends_the_work(monkeypatch):
    monkeypatch.setattr(readiness, "RETRY_SECONDS", 0)

    async def main():
        again = asyncio.Event()
        leaks = [asyncio.CancelledError()]

        async def attempt():
            if leaks:
                raise leaks.pop()
            again.set()
            await asyncio.Event().wait()

        task = asyncio.create_task(readiness.Readiness(Services()).patiently("work", attempt))
        await asyncio.wait_for(again.wait(), 5)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task

    asyncio.run(main())
