"""A file for each process that was started from a folder, so that another program can find it and end it."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

_STOP_SECONDS = 30


def note(folder: Path, name: str, pid: int, **facts: object) -> None:
    (folder / f"{name}.json").write_text(json.dumps({"pid": pid, "started": _start_time(pid), **facts}))


def running(folder: Path, name: str) -> dict[str, Any] | None:
    """What was noted of it, if that very process still runs."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        known = json.loads((folder / f"{name}.json").read_text())
        if known["started"] and _start_time(known["pid"]) == known["started"]:
            return known
    return None


def end(folder: Path, name: str) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    with contextlib.suppress(ProcessLookupError):
        if known := running(folder, name):
            os.kill(known["pid"], signal.SIGTERM)
        while known := running(folder, name):
            if time.monotonic() > deadline:
                os.kill(known["pid"], signal.SIGKILL)
            time.sleep(0.1)


def _start_time(pid: int) -> str:
    """Empty if the process is gone. With the id it identifies a process, also after ids are reused."""
    with contextlib.suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return "" if fields[0] == "Z" else fields[19]
    if Path("/proc/self").exists():
        return ""
    return subprocess.run(["ps", "-o", "lstart=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
