"""How `backtest` and the dashboard grow with the fleet. Larger fleets are EDP's turbines under other names."""

import gzip
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import edp
from benchmarks.commands import peak_megabytes
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds
from console.dashboard.context import Context
from console.dashboard.fleet_view import fleet
from console.dashboard.history.store import HistoryStore, Latest
from monitor.output.health import ComponentHealth
from scada.farm import Farm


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


def fleet_view_ms(farm: Farm, folder: Path, turbines: int) -> float:
    history = HistoryStore(folder / f"{turbines}.sqlite")
    components = dict.fromkeys(farm.components, ComponentHealth("normal", True, None))
    with history.transaction():
        for number in range(turbines):
            latest = Latest(farm.name, f"T{number}", edp.SPLIT, None, False, components, farm.owners, [], [])
            history.add_hours(latest, [edp.SPLIT], np.zeros((1, len(farm.owners), 7)))
    return 1000 * median_seconds(partial(fleet, history, Context(False, {}, {}, [])))[0]


def measure(bench: Bench) -> Iterator[Figure]:
    farm, files = bench.farm, [one_file(bench.scratch, copies) for copies in (1, 10)]
    memory = [backtest_megabytes(bench, file) for file in files]
    for what, unit, (once, tenfold) in (
        ("Peak memory of a month's `backtest` of 3 and 30 turbines", "MB", memory),
        ("Fleet view of 50 and 500 turbines", "ms", [fleet_view_ms(farm, bench.scratch, n) for n in (50, 500)]),
    ):
        yield Figure(what, f"{tenfold / once:.1f} times; {once:.1f} and {tenfold:.1f} {unit}")
