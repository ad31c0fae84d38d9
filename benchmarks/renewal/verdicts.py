"""What `compare` says of pairs of models on the real farms, where the right answer is known."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.detection.splits import splits
from benchmarks.renewal.loaded import Loaded
from console.output.terminal import show_table
from monitor.engine.monitor import Monitor
from scada.times import DAY, parse_time
from training.comparison.compare import compare, held_out_period
from training.comparison.verdict import judge
from training.methods.method import Options

_SIX_WEEKS_FROM = {
    "edp-forward": ("2016-01-01", "2016-07-01", "2016-11-20"),
    "la-haute-borne": ("2017-03-20", "2017-07-21"),
}
# R80711's gearbox runs hot under load throughout.
_THROUGH_A_FAULT = {"la-haute-borne": ("2017-09-01", "2017-10-15")}


def measure(out: Path, members: int, seed: int) -> None:
    options = Options(members=members, seed=seed)
    rows = []
    for split in (split for split in splits(out) if split.name in _SIX_WEEKS_FROM):
        farm = Loaded(split)
        for case, wanted, monitors in _cases(split.name, farm, split.scored[0] or 0, options):
            period = held_out_period(monitors, farm.records)
            tally, injected = compare(monitors, (farm.records, farm.records), farm.logbook, period)
            judgement = judge(tally, farm.logbook.events, injected)
            rows.append([split.name, case, wanted, judgement.verdict, judgement.reasons[0]])
    show_table(["Farm", "Candidate", "Wanted", "Verdict", "First reason"], rows)


def _cases(name: str, farm: Loaded, until: int, options: Options) -> Iterator[tuple[str, str, tuple[Monitor, Monitor]]]:
    year = farm.trained(0, until, options)
    for date in _SIX_WEEKS_FROM[name]:
        short = farm.trained(parse_time(date), parse_time(date) + 42 * DAY, options)
        yield f"Six weeks from {date}, against the year", "worse", (year, short)
        yield "The reverse", "better", (short, year)
    for seed in (options.seed + 1, options.seed + 2):
        yield f"Seed {seed}", "same", (year, farm.trained(0, until, replace(options, seed=seed)))
    if name in _THROUGH_A_FAULT:
        since, last = map(parse_time, _THROUGH_A_FAULT[name])
        yield "Trained through a fault", "worse", (year, farm.trained(since, last, options))
