"""How long the light commands take, against importing torch. A test holds them to not importing it."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.commands import run
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds


def measure(bench: Bench) -> Iterator[Figure]:
    torch = partial(subprocess.run, [sys.executable, "-c", "import torch"], check=True)
    heavy, light = median_seconds(torch, partial(run, "--help"), repeats=3)
    yield Figure("`windwarden --help`", f"{light:.2f} s; importing torch takes {heavy:.2f} s")
