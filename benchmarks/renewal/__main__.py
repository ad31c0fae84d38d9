"""The life of a model, through the core: `python -m benchmarks.renewal OUT`."""

import argparse
from pathlib import Path

from benchmarks.renewal import five_years, short_start, verdicts
from benchmarks.renewal.system import System
from console.output.terminal import show_table
from models.devices import choose_device
from scada.times import day_in_words

_PARTS = ("verdicts", "short", "years")


def show_history(system: System) -> None:
    rows = ([day_in_words(e.act.at), e.action, e.model.days_met, " ".join(e.act.reasons[:2])] for e in system.history)
    show_table([system.current.farm.name, "Candidate", "Days met", "Why"], rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.renewal", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--part", action="append", choices=_PARTS, help="by default all")
    parser.add_argument("--members", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts = options.part or _PARTS
    choose_device("cpu")
    if "verdicts" in parts:
        verdicts.measure(options.out, options.members, options.seed)
    if "short" in parts:
        for system in short_start.measure(options.out, options.members, options.seed):
            show_history(system)
    if "years" in parts:
        show_history(five_years.measure(options.members, options.seed)[0])


if __name__ == "__main__":
    main()
