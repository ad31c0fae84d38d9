"""Real farms that begin with a model of three months, beside the year's model of the detection benchmark."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.detection.splits import Split, splits
from benchmarks.renewal.loaded import Loaded
from benchmarks.renewal.system import System
from console.output.terminal import say, show_table
from scada.times import DAY, day_in_words, parse_time
from training.methods.method import Options

_DAYS = 91
# The first three months of each farm, and the last three before the year's model takes over.
_BEGINNINGS = {"edp-forward": ("2016-01-01", "2016-10-02"), "la-haute-borne": ("2016-01-14", "2017-06-02")}


def measure(out: Path, members: int, seed: int) -> Iterator[System]:
    for split in splits(out):
        if split.name in _BEGINNINGS:
            yield from _measure(split, Options(members=members, seed=seed))


def _measure(split: Split, options: Options) -> Iterator[System]:
    farm = Loaded(split)
    hours, logbook = farm.hours, farm.logbook
    scored_from = split.scored[0] or 0
    end = max(int(own.time[-1]) for own in hours.values()) // DAY * DAY + DAY
    periods = [(0, scored_from, False)]
    periods += [(since := parse_time(date), since + _DAYS * DAY, True) for date in _BEGINNINGS[split.name]]
    rows, renewed = [], []
    for since, until, renews in periods:
        system = System(
            farm.trained(since, until, options),
            {n: own.between(since, None) for n, own in hours.items()},
            logbook,
            renews,
        )
        system.run(until, end)
        false = [alarm.time.timestamp() for alarm in system.false_alarms(end)]
        critical = [
            f"{turbine} {alarm.component} since {alarm.since.date()}, {alarm.stage}"
            for turbine in hours
            for alarm in {alarm.component: alarm for alarm in system.alarms(turbine)}.values()
            if alarm.stage in ("warning", "critical")
        ]
        name = f"3 months from {day_in_words(since)}, renewed" if renews else "The year's model"
        promoted = sum(entry.action == "promoted" for entry in system.history)
        later = sum(time >= scored_from for time in false)
        rows.append([name, promoted, len(false) - later, later, "; ".join(critical)])
        renewed += [system] * renews
    say(f"\n{split.name}")
    day = day_in_words(scored_from)
    show_table(["", "Promotions", f"False alarms before {day}", "From then on", "Warnings open at the end"], rows)
    yield from renewed
