"""Running `windwarden` as a user would, and seeing what it cost."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

WINDWARDEN = Path(sys.executable).with_name("windwarden")


def run(*arguments: object, threads: int | None = None) -> resource.struct_rusage:
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([WINDWARDEN, *map(str, arguments)], stdout=output, stderr=output, env=environment)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            output.seek(0)
            sys.exit(f"windwarden {arguments[0]} failed:\n{output.read()}")
    return usage


def peak_megabytes(*arguments: object) -> float:
    """Started from a small process, since a child's peak begins at its parent's size."""
    measure = "import sys, benchmarks.commands as c; print(c.run(*sys.argv[1:]).ru_maxrss / 1024)"
    return float(subprocess.check_output([sys.executable, "-c", measure, *map(str, arguments)]))
