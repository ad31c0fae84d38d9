"""The drill "taught ill": a fault that begins inside the training period must not be learned as normal.

Each run trains a model of its own, so this is no part of `evaluate`:
`python -m benchmarks.detection.taught_ill OUT`.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.detection.splits import Split, splits
from console.output.terminal import say, show_table
from monitor.engine.monitor import Monitor
from monitor.output.alerts import STAGES, WATCH
from scada.arrays import Floats
from scada.farm import parse_farm, read_farm_text
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import Records, resample
from scada.times import DAY
from training.evaluation.fault_drill import Ramp, ramps
from training.evaluation.trial import Baseline, Trial
from training.methods.method import Options
from training.train import train

SIZES = 0.6
# Days after the turbine's first record of the training period.
RISES_FROM, RISES_TO = 90, 120
# Of the scored period. The run is a hit if the component is in alarm when they end.
SCORED_DAYS = 60


class Run(NamedTuple):
    turbine: str
    component: str
    named: bool  # by training, as a change that it has not learned
    stage: int
    left_out: bool  # as the untouched records are in alarm then too


class Drill:
    def __init__(self, split: Split, options: Options) -> None:
        self._split = split
        self._options = options
        self._farm_text = read_farm_text(split.farm)
        self._farm = parse_farm(self._farm_text)
        self._records = dict(read_records(split.records, self._farm, lambda _: None))

    def runs(self, most_turbines: int) -> Iterator[Run]:
        _, untouched = self._train_and_score(self._records)
        for turn, turbine in enumerate(sorted(self._records)[:most_turbines]):
            for ramp in ramps(self._farm, np.array(self._farm.per_kelvin, dtype=float), turn):
                named, scored = self._train_and_score(self._records | {turbine: self._taught(turbine, ramp)})
                stage, anyway = (self._stage(own[turbine], ramp.component) for own in (scored, untouched))
                yield Run(turbine, ramp.component, (turbine, ramp.component) in named, stage, anyway >= WATCH)

    def _taught(self, turbine: str, ramp: Ramp) -> Records:
        """The heat stays. A backward split scores an earlier period, which gets all of it too."""
        records = self._records[turbine]
        first = records.between(*self._split.trained).time[0]
        share: Floats = np.clip(((records.time - first) / DAY - RISES_FROM) / (RISES_TO - RISES_FROM), 0, 1)
        share[records.time < first] = 1
        values = records.values.copy()
        values[:, ramp.signals] += SIZES * ramp.size * share[:, None]
        return replace(records, values=values)

    def _train_and_score(self, records: dict[str, Records]) -> tuple[set[tuple[str, str]], dict[str, Baseline]]:
        split, farm = self._split, self._farm
        hours = {turbine: resample(own.between(*split.trained), farm) for turbine, own in records.items()}
        model = train(hours, self._farm_text, read_notes(split.trained_logbook, [], farm), self._options)
        named = {(own.turbine, own.component) for own in model.training.changes if own.verdict == "not_learned"}
        since = split.scored[0] or min(int(own.time[0]) for own in records.values())
        scored = ((turbine, own.between(None, since + SCORED_DAYS * DAY)) for turbine, own in records.items())
        notes = read_notes(split.scored_logbook, [], farm)
        return named, {own.turbine: own for own in Trial(Monitor(model), since).baselines(scored, notes, starts=1)}

    def _stage(self, scored: Baseline, component: str) -> int:
        return int(scored.health.stage[-1, list(self._farm.components).index(component)])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.detection.taught_ill", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--split", action="append", help="by default the three real ones; may be repeated")
    parser.add_argument("--members", type=int, default=10)
    parser.add_argument("--turbines", type=int, default=4, help="the most that are made ill, one at a time")
    options = parser.parse_args()
    for split in splits(options.out):
        if split.name in options.split if options.split else not split.quick:
            runs = list(Drill(split, Options(members=options.members)).runs(options.turbines))
            show_table(
                ["Turbine", "Component", "Named by train", f"After {SCORED_DAYS} days", "Left out"],
                ([run.turbine, run.component, run.named, STAGES[run.stage], run.left_out] for run in runs),
            )
            counted = [run for run in runs if not run.left_out]
            hits = sum(run.stage >= WATCH for run in counted)
            left_out = len(runs) - len(counted)
            say(f"{split.name}, taught ill (injected): {hits} of {len(counted)} in alarm, {left_out} left out")


if __name__ == "__main__":
    main()
