"""The three real splits, trained and evaluated with the commands that users have."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks import edp

LA_HAUTE_BORNE = sorted((edp.FOLDER.parent / "la-haute-borne").glob("R*.csv.gz"))


@dataclass(frozen=True)
class Split:
    name: str
    train: tuple[object, ...]  # arguments of that command
    evaluate: tuple[object, ...]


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
    ]
