"""`backtest` of EDP's two years beside the last release, which comes from git and trains a model of its own."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import edp
from benchmarks.commands import run
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, seconds

RELEASE, COMMIT = "0.1.0", "ba48076"


def run_released(source: Path, *arguments: object) -> None:
    command = [sys.executable, "-c", "from console.cli import main; main()", *map(str, arguments)]
    subprocess.run(command, cwd=source, check=True, capture_output=True)


def measure(bench: Bench) -> Iterator[Figure]:
    source, model = bench.scratch / RELEASE, bench.keep / f"model-{RELEASE}"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", Path(__file__).parents[2], source], check=True)
    subprocess.run(["git", "checkout", "--quiet", COMMIT], cwd=source, check=True)
    if not model.exists():
        run_released(source, "train", *edp.training_data(bench.keep), "--members", 200, "--out", model)
    backtest = ("backtest", *edp.RECORDS, "--events", edp.LOGBOOK_2016, "--events", edp.LOGBOOK_2017)
    backtest += ("--out", bench.scratch / "backtest", "--model")
    works = partial(run_released, source, *backtest, model), partial(run, *backtest, bench.model(200))
    then, now = map(min, zip(*([seconds(work) for work in works] for _ in range(2)), strict=True))
    measured = f"{now / then:.0%} of release {RELEASE}; {now:.0f} and {then:.0f} s"
    yield Figure("`backtest` of EDP's two years", measured, "60 %", now <= 0.6 * then)
