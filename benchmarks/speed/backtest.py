"""`backtest` of EDP's two years, beside the last release."""

from collections.abc import Iterator
from functools import partial

from benchmarks import edp
from benchmarks.commands import run
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, seconds
from benchmarks.speed.release import RELEASE

TARGET = 0.4  # of the release's time


def measure(bench: Bench) -> Iterator[Figure]:
    backtest = ("backtest", *edp.RECORDS, "--events", edp.LOGBOOK_2016, "--events", edp.LOGBOOK_2017)
    released = partial(bench.release.run, *backtest, "--out", bench.scratch / f"backtest-{RELEASE}")
    released = partial(released, "--model", bench.release.model(200))
    current = partial(run, *backtest, "--out", bench.scratch / "backtest", "--model", bench.model(200))
    current()  # The first run after an installation compiles the hourly step, and fills numba's cache.
    then, now = map(min, zip(*([seconds(released), seconds(current)] for _ in range(2)), strict=True))
    measured = f"{now / then:.0%} of release {RELEASE}; {now:.0f} and {then:.0f} s"
    yield Figure("`backtest` of EDP's two years", measured, "40 %", now <= TARGET * then)
