"""How a command that keeps running is told to end."""

import asyncio
import signal
from collections.abc import Awaitable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


async def until_stopped(work: Coroutine[Any, Any, object]) -> None:
    """SIGTERM and SIGINT cancel the work, and are no error."""
    task = asyncio.create_task(work)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    try:
        await task
    except asyncio.CancelledError:
        if not task.cancelling():  # nobody asked for it
            raise


@contextmanager
def keeping_cancellation() -> Iterator[None]:
    """Raises a cancellation that the code inside has dropped. The command would otherwise run on for ever."""
    task = asyncio.current_task()
    asked = task.cancelling() if task else 0
    try:
        yield
    finally:
        if task and task.cancelling() > asked:
            raise asyncio.CancelledError


async def wait_for(work: Awaitable[T], seconds: float) -> T:
    """Replaces `asyncio.wait_for`, which in Python 3.11 drops a cancellation that comes just as the work finishes."""
    with keeping_cancellation():
        return await asyncio.wait_for(work, seconds)  # noqa: TID251
