"""How reading, `backtest` and the dashboard grow with the fleet: `python -m benchmarks.scaling MODEL`.

MODEL is one trained on EDP. The larger fleets are its three turbines again under other names.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import edp
from console.dashboard import views
from console.dashboard.history import History, Turbine
from console.terminal import show_table
from monitor.health import ComponentHealth
from scada.farm import Farm, load_farm
from scada.files.records import read_records


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    began = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - began) / repeats


def one_file(folder: Path, copies: int) -> Path:
    path = folder / f"{copies}.csv"
    with path.open("w") as out:
        for number, source in enumerate(edp.RECORDS * copies):
            with gzip.open(source, "rt") as lines:
                header = next(lines)
                out.write("" if number else header)
                out.writelines(f"{number}-{line}" for line in lines)
    return path


def backtest_megabytes(model: Path, records: Path, out: Path) -> float:
    command = [Path(sys.executable).with_name("windwarden"), "backtest", records, "--model", model, "--out", out]
    process = subprocess.Popen(
        [*command, "--since", "2017-12-01"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"backtest failed on {records}")
    return usage.ru_maxrss / 1024


def fleet_view_ms(farm: Farm, folder: Path, turbines: int) -> float:
    history, owners = (
        History(folder / f"{turbines}.sqlite"),
        {n: s.component for n, s in farm.signals.items() if s.component},
    )
    components = dict.fromkeys(farm.components, ComponentHealth("normal", True, None))
    with history.transaction():
        for number in range(turbines):
            latest = Turbine(farm.name, f"T{number}", edp.SPLIT, None, False, components, owners, [], [])
            history.add_hours(latest, [edp.SPLIT], np.zeros((1, len(owners), 7)))
    return 1000 * seconds(lambda: views.fleet(history, views.Context(False, {}, {}, [])), 20)


def main(model: Path) -> None:
    farm = load_farm(model / "farm.toml")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = [one_file(folder, copies) for copies in (1, 10)]
        rows = {
            "Reading 3 and 30 turbines, s": [
                seconds(lambda f=f: sum(1 for _ in read_records([f], farm))) for f in files
            ],
            "Peak memory of backtest, MB": [backtest_megabytes(model, file, folder / "out") for file in files],
            "Fleet view of 50 and 500, ms": [fleet_view_ms(farm, folder, turbines) for turbines in (50, 500)],
        }
    show_table(
        ["", "Once", "Ten times", "Ratio"],
        ([name, f"{a:.1f}", f"{b:.1f}", f"{b / a:.2f}"] for name, (a, b) in rows.items()),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
