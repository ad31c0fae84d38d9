"""`check` against pyarrow's own reader. The records are EDP's with all their columns, repeated under other names."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow.csv

from benchmarks import edp
from benchmarks.commands import peak_megabytes, run
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds, seconds

RECORDS = 1_000_000


def a_million() -> pd.DataFrame:
    real = pd.concat(map(pd.read_csv, edp.RECORDS))
    copies = (real.assign(Turbine_ID=real.Turbine_ID + f"-{copy}") for copy in range(-(-RECORDS // len(real))))
    return pd.concat(copies)[:RECORDS]


def tenfold(source: Path, path: Path) -> Path:
    header, *lines = source.read_bytes().splitlines(keepends=True)
    with path.open("wb") as out:
        out.write(header)
        for copy in range(10):
            out.writelines(b"%d-%s" % (copy, line) for line in lines)
    return path


def measure(bench: Bench) -> Iterator[Figure]:
    plain, european, parquet = (bench.scratch / name for name in ("plain.csv", "european.csv", "plain.parquet"))
    frame = a_million()
    times = pd.to_datetime(frame.Timestamp, utc=True)
    frame.to_csv(plain, index=False)
    frame.assign(Timestamp=times.dt.strftime("%d.%m.%Y %H:%M")).to_csv(european, index=False, sep=";", decimal=",")
    frame.assign(Timestamp=times).to_parquet(parquet, index=False)
    farm = ("--farm", edp.farm_file(bench.scratch))

    for how, options in (("", farm), (", with no farm.toml", ())):
        checks = (partial(run, "check", path, *options) for path in (plain, european, parquet))
        arrow, *own = median_seconds(partial(pyarrow.csv.read_csv, plain), *checks, repeats=3)
        for what, taken, base, name, most in (
            (f"`check` on a million records, CSV{how}", own[0], arrow, "pyarrow", 5),
            ("The same with semicolons, decimal commas and day-first dates", own[1], arrow, "pyarrow", 8),
            ("The same as Parquet", own[2], own[0], "CSV", 1),
        ):
            yield Figure(what, f"{taken / base:.2f} times {name}; {taken:.1f} s", f"{most} times", taken <= most * base)

    files = plain, tenfold(plain, bench.scratch / "tenfold.csv")
    once, more = (min(seconds(partial(run, "check", path, *farm)) for _ in range(2)) for path in files)
    yield Figure(
        "Ten times the records and turbines", f"{more / once:.1f} times; {more:.0f} s", "11", more <= 11 * once
    )
    once, more = (peak_megabytes("check", path, *farm) for path in files)
    yield Figure("The same: peak memory", f"{more / once - 1:+.0%}; {more:.0f} MB", "+10 %", more <= 1.1 * once)
    for path in (*files, european, parquet):
        path.unlink()
