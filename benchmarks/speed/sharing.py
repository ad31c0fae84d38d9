"""Two trainings at once, as on a machine that has other work."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks import edp
from benchmarks.commands import run
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, seconds


def measure(bench: Bench) -> Iterator[Figure]:
    data = edp.training_data(bench.keep)

    def train(threads: int | None, name: str) -> None:
        run("train", *data, "--members", 200, "--out", bench.scratch / f"{name}-{threads}", threads=threads)

    with ThreadPoolExecutor(2) as pool:
        limited, free = (seconds(lambda n=threads: list(pool.map(partial(train, n), "ab"))) for threads in (1, None))
    measured = f"{free / limited - 1:+.0%} on one thread each; {free:.0f} s"
    yield Figure("Two trainings at once", measured, "+15 %", free <= 1.15 * limited)
