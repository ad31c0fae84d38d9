"""EDP's records, split as in docs/results.md: train on 2016, score 2017."""

import os
import sys
from pathlib import Path

from benchmarks.commands import run
from scada.times import parse_time

FOLDER = Path(os.environ.get("WINDWARDEN_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve() / "edp"
RECORDS = sorted(FOLDER.glob("T*.csv.gz"))
LOGBOOK_2016, LOGBOOK_2017, COSTS = FOLDER / "failures-2016.csv", FOLDER / "failures-2017.csv", FOLDER / "costs.csv"
SPLIT_DATE = "2017-01-01"
SPLIT = parse_time(SPLIT_DATE)

if not RECORDS:
    sys.exit(f"EDP's records are not in {FOLDER}. Set WINDWARDEN_DATA to the folder that holds edp/.")


def farm_file(folder: Path) -> Path:
    if not (farm := folder / "farm.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        run("init", *RECORDS, "--out", farm)
    return farm


def training_data(folder: Path) -> tuple[object, ...]:
    """The arguments of `train` that name 2016, with the `farm.toml` of this folder."""
    return (*RECORDS, "--farm", farm_file(folder), "--events", LOGBOOK_2016, "--until", SPLIT_DATE)
