"""Runs a renewer for each farm: for ever beside a worker, or one step for a scheduled job."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import aclosing
from pathlib import Path

import torch

from models.heap import release_freed_memory
from models.life.renewable import renewable
from scada.errors import InputError
from streams.metrics.readiness import OUTAGES, Readiness, pauses
from streams.notifying.receivers import Receiver
from streams.redis.connection import connect
from streams.renewing.renewer import Renewer
from streams.renewing.telling import Teller
from streams.settings import Services

_STEP_SECONDS = 3
_LONGEST_PAUSE_SECONDS = 120  # after a step that failed, which may have been long work
log = logging.getLogger("windwarden")


async def keep_renewing(
    folders: Sequence[Path], services: Services, receivers: Sequence[Receiver], device: torch.device, *, once: bool
) -> None:
    readiness, teller = Readiness(services), Teller(receivers)
    readiness.report("start", None)
    async with aclosing(connect(services)) as redis:
        renewers = [Renewer(folder, redis, services, teller, device) for folder in renewable(folders)]
        log.info("renewing %s when due", ", ".join(str(renewer.folder) for renewer in renewers))
        waits = pauses(_LONGEST_PAUSE_SECONDS)
        while True:
            problems = [problem for renewer in renewers if (problem := await _step(renewer, readiness))]
            if once and problems:
                raise InputError(" ".join(problems))
            if once:
                return
            release_freed_memory()
            waits = waits if problems else pauses(_LONGEST_PAUSE_SECONDS)
            await asyncio.sleep(_STEP_SECONDS + (next(waits) if problems else 0))


async def _step(renewer: Renewer, readiness: Readiness) -> str | None:
    """One farm's trouble holds up no other. Returns it."""
    problem = None
    try:
        await renewer.step()
    except InputError as error:
        problem = str(error)
    except OUTAGES as error:
        problem = readiness.explain(error)
    readiness.report(str(renewer.folder), problem)
    return problem
