"""A million status entries against pyarrow's own reader. They are the real logs', repeated for further turbines."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow.csv

from benchmarks import edp
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds
from scada.farm import Farm
from scada.files.status import read_status

ENTRIES = 1_000_000
_LOGS = edp.FOLDER.parent / "status"


def a_million(real: pd.DataFrame, turbine: str) -> pd.DataFrame:
    copies = (real.assign(**{turbine: real[turbine] + f"-{copy}"}) for copy in range(-(-ENTRIES // len(real))))
    return pd.concat(copies)[:ENTRIES]


def logs(folder: Path) -> Iterator[tuple[str, Path, str]]:
    """Each with its name and its separator."""
    real = pd.read_csv(_LOGS / "edp-2017-09-to-12.csv.gz", sep=";", dtype=str)
    a_million(real, "UnitTitle").to_csv(folder / "edp.csv", sep=";", index=False)
    yield "EDP's", folder / "edp.csv", ";"
    real = pd.read_csv(_LOGS / "enercon-status.csv", dtype=str).assign(Turbine="E")
    a_million(real, "Turbine").to_csv(folder / "enercon.csv", index=False)
    yield "Enercon's, of which a quarter are stops", folder / "enercon.csv", ","


def measure(bench: Bench) -> Iterator[Figure]:
    for name, path, separator in logs(bench.scratch):
        bare = partial(pyarrow.csv.read_csv, path, parse_options=pyarrow.csv.ParseOptions(delimiter=separator))
        arrow, own = median_seconds(bare, partial(read_status, [path], Farm("farm", {})), repeats=5)
        measured = f"{own / arrow:.1f} times pyarrow; {own:.2f} s"
        yield Figure(f"A million status entries, {name}", measured, "5 times", own <= 5 * arrow)
        path.unlink()
