"""Lets scoring go first, where renewal shares a machine with a worker."""

import os
from contextlib import suppress
from pathlib import Path


def give_way(nice: int) -> None:
    """Before any thread is started, since each inherits it."""
    os.nice(nice)
    with suppress(OSError):
        # If memory runs out, Linux ends this process and not the worker.
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(OSError):
        # Linux may share the processor out between sessions first. Under `up` this process is alone in its session.
        if os.getsid(0) == os.getpid():
            Path("/proc/self/autogroup").write_text(str(nice))
