"""The three real splits and a large simulated farm, trained and evaluated with the commands that users have."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks import edp
from scada import simulation
from scada.times import iso

LA_HAUTE_BORNE = sorted((edp.FOLDER.parent / "la-haute-borne").glob("R*.csv.gz"))


@dataclass(frozen=True)
class Split:
    name: str
    train: tuple[object, ...]  # arguments of that command
    evaluate: tuple[object, ...]
    quick: bool = False  # even with --full: its many turbines would take longer than all the rest


def simulated_farm(out: Path, turbines: int = 25) -> Split:
    """With no faults of its own."""
    folder = out / f"simulated-{turbines}"
    records, farm = folder / "records.parquet", folder / "farm.toml"
    if not farm.exists():
        folder.mkdir(parents=True, exist_ok=True)
        pd.concat(
            pd.DataFrame(own.values, columns=list(simulation.SIGNALS)).assign(
                turbine=name, time=pd.to_datetime(own.time, unit="s", utc=True)
            )
            for name, own in simulation.simulate(turbines, faults=()).items()
        ).to_parquet(records, index=False)
        farm.write_text(simulation.farm_text(), encoding="utf-8")
    training = (records, "--farm", farm, "--until", iso(simulation.MONITORED_FROM))
    return Split(folder.name, training, (records,), quick=True)


def splits(out: Path) -> list[Split]:
    backward = ("--farm", edp.farm_file(out), "--events", edp.LOGBOOK_2017, "--since", edp.SPLIT_DATE)
    return [
        Split(
            "edp-forward", edp.training_data(out), (*edp.RECORDS, "--events", edp.LOGBOOK_2017, "--costs", edp.COSTS)
        ),
        Split(
            "edp-backward",
            (*edp.RECORDS, *backward),
            (*edp.RECORDS, "--events", edp.LOGBOOK_2016, "--until", edp.SPLIT_DATE),
        ),
        Split(
            "la-haute-borne",
            (*LA_HAUTE_BORNE, "--farm", Path(__file__).with_name("la_haute_borne.toml"), "--until", "2017-09-01"),
            (*LA_HAUTE_BORNE,),
        ),
        simulated_farm(out),
    ]
