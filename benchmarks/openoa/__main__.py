"""Our power curves against OpenOA's binned ones: `python -m benchmarks.openoa [OUT]`.

Each real split's training period gives every turbine our curve, and two of OpenOA's: from the records that we call
normal, and from the raw records through its own filters. OpenOA adjusts the wind for air density itself.

A difference is ours less OpenOA's. It counts in the bins in which both have 30 minutes of records:

- The largest difference of a bin is a share of rated power.
- Annual energy is that of IEC 61400-12-1, in a Rayleigh wind with a mean of 7 m/s.
- Energy in the turbine's own winds looks each record up in each curve. Ours then corrects for season and direction.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.detection.splits import Split, real_splits
from benchmarks.environments import run_apart
from console.output.terminal import show_table
from monitor.production.curves import BIN, WINDS, Curves
from scada.arrays import Floats
from scada.farm import Role, load_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import resample
from training.curves.learn import learn_curves, records_to_learn
from training.history import select

PACKAGES = ("openoa==3.2",)
RATED_KW = 2000  # on both farms
MEAN_WIND = 7.0
FEWEST_IN_BIN = 3
_ROLES: dict[str, Role] = {"power": "power", "wind": "wind_speed", "air": "ambient_temperature"}


@dataclass(frozen=True)
class Ours:
    records: pd.DataFrame  # the raw readings, whether we call each record normal, and what we make of it
    curves: dict[str, Floats]  # by turbine, the power at each of `WINDS`


def learn(split: Split) -> Ours:
    """As `train` does."""
    farm = load_farm(split.farm)
    notes = read_notes(split.trained_logbook, [], farm)
    hours = {name: resample(own.between(*split.trained), farm) for name, own in read_records(split.records, farm)}
    history, _ = select(hours, farm, notes)
    hours = {turbine: hours[turbine] for turbine in history.turbines}
    if not (learned := learn_curves(hours, farm, notes, history.envelope)):
        raise SystemExit(f"{split.name} has too few normal records for a power curve.")
    _, samples = records_to_learn(hours, farm, notes, history.envelope)
    frames, curves = [], {}
    for number, ((turbine, own), sample) in enumerate(zip(hours.items(), samples, strict=True)):
        curve = Curves.of(learned, np.array([number]))
        curves[turbine] = learned.power[number]
        read = sample.readings
        expected = curve.power(curve.effective(read.wind[None], read.air[None], read.direction[None]))[0]
        raw = {name: own.slots[:, :, farm.with_role(role)[0]].ravel() for name, role in _ROLES.items()}
        made = {"normal": sample.normal, "normalised": sample.wind, "expected": expected}
        frames.append(pd.DataFrame(raw | made).assign(turbine=turbine, rated=RATED_KW))
    return Ours(pd.concat(frames, ignore_index=True), curves)


def annual_energy(wind: Floats, power: Floats) -> float:
    """As a mean power. The standard begins half a metre a second below the first bin, at no power."""
    wind, power = np.append(max(wind[0] - BIN, 0), wind), np.append(0, power)
    below = 1 - np.exp(-np.pi / 4 * (wind / MEAN_WIND) ** 2)
    return float(np.diff(below) @ (power[1:] + power[:-1]) / 2)


def differences(ours: Ours, folder: Path) -> Iterator[list[object]]:
    records = ours.records.assign(adjusted=pd.read_csv(folder / "adjusted.csv").adjusted)
    curves = pd.read_csv(folder / "curves.csv", dtype={"turbine": str})
    for (filters, turbine), theirs in curves.groupby(["filters", "turbine"], sort=False):
        own = records[records.turbine == turbine]
        counts = np.bincount(np.rint(own.normalised[own.normal] / BIN).astype(int), minlength=len(WINDS))
        both = (counts >= FEWEST_IN_BIN) & (theirs.records.to_numpy() >= FEWEST_IN_BIN)
        wind, power, reference = WINDS[both], ours.curves[str(turbine)][both], theirs.power.to_numpy()[both]
        worst = np.abs(power - reference).argmax()
        met = own[own.adjusted.between(wind[0], wind[-1]) & own.expected.notna()]
        looked_up = np.interp(met.adjusted, wind, reference).clip(0)
        yield [
            filters,
            folder.name,
            turbine,
            f"{theirs.records.sum():,}",
            f"{wind[0]:g} to {wind[-1]:g}",
            f"{(power - reference)[worst] / RATED_KW:+.2%}",
            f"{wind[worst]:g} ({theirs.records.to_numpy()[both][worst]})",
            f"{annual_energy(wind, power) / annual_energy(wind, reference) - 1:+.2%}",
            f"{met.expected.sum() / looked_up.sum() - 1:+.2%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.openoa", description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, metavar="OUT", help="where to keep the records and the curves")
    kept = parser.parse_args().out
    with tempfile.TemporaryDirectory() as scratch:
        out = kept or Path(scratch)
        farms = {out / split.name: learn(split) for split in real_splits(out)}
        for folder, ours in farms.items():
            folder.mkdir(exist_ok=True)
            ours.records.to_csv(folder / "records.csv", index=False)
        run_apart("openoa", PACKAGES, Path(__file__).with_name("reference.py"), out)
        rows = [row for folder, ours in farms.items() for row in differences(ours, folder)]
    header = ["Filters", "Split", "Turbine", "Records", "m/s", "Largest", "At m/s (records)", "Annual", "Own winds"]
    show_table(header, sorted(rows, key=lambda row: row[0] != "ours"))


if __name__ == "__main__":
    main()
