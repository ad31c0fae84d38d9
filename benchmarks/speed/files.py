"""How `backtest` grows with the fleet. Larger fleets are EDP's turbines under other names."""

import gzip
from collections.abc import Iterator
from pathlib import Path

from benchmarks import edp
from benchmarks.commands import peak_megabytes
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure


def one_file(folder: Path, copies: int) -> Path:
    path = folder / f"{copies}.csv"
    with path.open("w") as out:
        for number, source in enumerate(edp.RECORDS * copies):
            with gzip.open(source, "rt") as lines:
                header = next(lines)
                out.write("" if number else header)
                out.writelines(f"{number}-{line}" for line in lines)
    return path


def backtest_megabytes(bench: Bench, records: Path) -> float:
    options = ("--model", bench.model(200), "--out", bench.scratch / "backtest", "--since", "2017-12-01")
    return peak_megabytes("backtest", records, *options)


def measure(bench: Bench) -> Iterator[Figure]:
    once, tenfold = (backtest_megabytes(bench, one_file(bench.scratch, copies)) for copies in (1, 10))
    what = "Peak memory of a month's `backtest` of 3 and 30 turbines"
    yield Figure(what, f"{tenfold / once:.1f} times; {once:.1f} and {tenfold:.1f} MB")
