"""Real farms that begin with a model of three months, beside the year's model of the detection benchmark."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.detection.splits import Split, splits
from benchmarks.renewal.system import System
from console.output.terminal import say, show_table
from monitor.engine.monitor import Monitor
from scada.farm import parse_farm, read_farm_text
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import resample
from scada.operator_notes import Notes
from scada.times import DAY, day_in_words, parse_time
from training.methods.method import Options
from training.train import train

_DAYS = 91
# The first three months of each farm, and the last three before the year's model takes over.
_BEGINNINGS = {"edp-forward": ("2016-01-01", "2016-10-02"), "la-haute-borne": ("2016-01-14", "2017-06-02")}


def measure(out: Path, members: int, seed: int) -> Iterator[System]:
    for split in splits(out):
        if split.name in _BEGINNINGS:
            yield from _measure(split, Options(members=members, seed=seed))


def _measure(split: Split, options: Options) -> Iterator[System]:
    text = read_farm_text(split.farm)
    farm = parse_farm(text)
    hours = {turbine: resample(own, farm) for turbine, own in read_records(split.records, farm, lambda _: None, None)}
    logbook = read_notes([*split.trained_logbook, *split.scored_logbook], [], farm)
    scored_from = split.scored[0] or 0
    end = max(int(own.time[-1]) for own in hours.values()) // DAY * DAY + DAY
    periods = [(0, scored_from, False)]
    periods += [(since := parse_time(date), since + _DAYS * DAY, True) for date in _BEGINNINGS[split.name]]
    rows, renewed = [], []
    for since, until, renews in periods:
        known = Notes(events=tuple(event for event in logbook.events if event.time < until))
        model = train({name: own.between(since, until) for name, own in hours.items()}, text, known, options)
        system = System(Monitor(model), {n: own.between(since, None) for n, own in hours.items()}, logbook, renews)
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
