"""The three real splits and a large simulated farm, trained and evaluated with the commands that users have."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks import edp
from scada import simulation
from scada.times import iso, parse_time

LA_HAUTE_BORNE = sorted((edp.FOLDER.parent / "la-haute-borne").glob("R*.csv.gz"))

Period = tuple[int | None, int | None]


@dataclass(frozen=True, kw_only=True)
class Split:
    name: str
    records: Sequence[Path]
    farm: Path
    trained: Period
    scored: Period
    trained_logbook: Sequence[Path] = ()
    scored_logbook: Sequence[Path] = ()
    costs: Path | None = None
    quick: bool = False  # even with --full: its many turbines would take longer than all the rest

    @property
    def train(self) -> list[object]:
        """The arguments of that command."""
        return [*self.records, "--farm", self.farm, *_options(self.trained, self.trained_logbook)]

    @property
    def evaluate(self) -> list[object]:
        costs = ["--costs", self.costs] if self.costs else []
        return [*self.records, *_options(self.scored, self.scored_logbook), *costs]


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
    date = simulation.MONITORED_FROM
    return Split(name=folder.name, records=[records], farm=farm, trained=(None, date), scored=(date, None), quick=True)


def splits(out: Path) -> list[Split]:
    return [*real_splits(out), simulated_farm(out)]


def real_splits(out: Path) -> list[Split]:
    date = parse_time("2017-09-01")
    return [
        Split(
            name="edp-forward",
            records=edp.RECORDS,
            farm=edp.farm_file(out),
            trained=(None, edp.SPLIT),
            scored=(edp.SPLIT, None),
            trained_logbook=[edp.LOGBOOK_2016],
            scored_logbook=[edp.LOGBOOK_2017],
            costs=edp.COSTS,
        ),
        Split(
            name="edp-backward",
            records=edp.RECORDS,
            farm=edp.farm_file(out),
            trained=(edp.SPLIT, None),
            scored=(None, edp.SPLIT),
            trained_logbook=[edp.LOGBOOK_2017],
            scored_logbook=[edp.LOGBOOK_2016],
        ),
        Split(
            name="la-haute-borne",
            records=LA_HAUTE_BORNE,
            farm=Path(__file__).with_name("la_haute_borne.toml"),
            trained=(None, date),
            scored=(date, None),
        ),
    ]


def _options(period: Period, logbook: Sequence[Path]) -> list[object]:
    times = [(flag, iso(time)) for flag, time in zip(("--since", "--until"), period, strict=True) if time]
    return [word for option in [*times, *(("--events", path) for path in logbook)] for word in option]
