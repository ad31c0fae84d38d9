"""A farm of the detection benchmark in memory, to train many models on."""

from benchmarks.detection.splits import Split
from monitor.engine.monitor import Monitor
from scada.farm import parse_farm, read_farm_text
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import resample
from scada.operator_notes import Notes
from training.methods.method import Options
from training.train import train


class Loaded:
    def __init__(self, split: Split) -> None:
        self._text = read_farm_text(split.farm)
        farm = parse_farm(self._text)
        self.records = dict(read_records(split.records, farm, lambda _: None, None))
        self.hours = {turbine: resample(own, farm) for turbine, own in self.records.items()}
        self.logbook = read_notes([*split.trained_logbook, *split.scored_logbook], [], farm)

    def trained(self, since: int, until: int, options: Options) -> Monitor:
        """With the logbook as far as it was written by then."""
        known = Notes(events=tuple(event for event in self.logbook.events if event.time < until))
        hours = {turbine: own.between(since, until) for turbine, own in self.hours.items()}
        return Monitor(train(hours, self._text, known, options))
