"""Speed and memory against their targets: `python -m benchmarks [PART]... [--keep DIR]`. Run nothing else meanwhile."""

import argparse
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.speed import (
    backtest,
    burst,
    dashboard,
    files,
    following,
    growth,
    late,
    reading,
    replay,
    scoring,
    sharing,
    start,
    status,
    training,
    trial,
)
from benchmarks.speed.bench import Bench
from console.output.terminal import show_table
from models.devices import choose_device

_PARTS = (
    training,
    sharing,
    scoring,
    replay,
    late,
    burst,
    trial,
    growth,
    start,
    reading,
    status,
    backtest,
    files,
    following,
    dashboard,
)
PARTS = {part.__name__.rpartition(".")[2]: part for part in _PARTS}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to keep the trained models for the next run")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}; there are {', '.join(PARTS)}")
    choose_device("cpu")
    figures = []
    with tempfile.TemporaryDirectory() as scratch, closing(Bench(Path(scratch), options.keep)) as bench:
        for name in options.parts or PARTS:
            print(f"{name}...", file=sys.stderr, flush=True)
            figures += PARTS[name].measure(bench)
    verdicts = {True: "met", False: "MISSED", None: ""}
    show_table(["What", "Measured", "Target", ""], ([f.what, f.measured, f.target, verdicts[f.met]] for f in figures))
    sys.exit(any(figure.met is False for figure in figures))


if __name__ == "__main__":
    main()
