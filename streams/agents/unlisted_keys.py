"""Looks out for temperatures among the keys of records' `values`, at a bounded cost whatever is sent."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from scada.changes.columns import NewColumn, Proposer, may_be_degrees
from scada.farm import MAX_NAME_LENGTH, MAX_SIGNALS, Farm
from scada.files.labels import Column, split_unit
from scada.messages import reading_in
from scada.times import HOUR

# Of one farm in an hour. A gateway may put something new, such as a time, in each key.
MOST_JUDGED = 2 * MAX_SIGNALS


class _Keys:
    """Those that one farm has sent."""

    def __init__(self, farm: Farm) -> None:
        self.proposer = Proposer(farm)
        self.since = time.monotonic()
        self.judged = set(farm.signals)
        self.last: list[str] = []
        self.room = MOST_JUDGED
        self.without_reading: dict[str, NewColumn] = {}

    def judge(self, name: str) -> None:
        self.room -= 1
        if len(name) <= MAX_NAME_LENGTH:
            self.judged.add(name)
            if column := self.proposer.propose(Column(0, name, split_unit(name)[1])):
                self.without_reading[name] = column


class UnlistedKeys:
    def __init__(self, tell: Callable[[Farm, NewColumn], None]) -> None:
        self._tell = tell
        self._farms: dict[str, _Keys] = {}

    def see(self, farm: Farm, values: Mapping[str, Any]) -> None:
        keys = self._farms.get(farm.name)
        if not keys or keys.proposer.farm is not farm or (not keys.room and time.monotonic() - keys.since > HOUR):
            keys = self._farms[farm.name] = _Keys(farm)
        # Most records have the keys of the one before, which is quicker to find than that all were judged.
        if keys.room and (names := list(values)) != keys.last:
            keys.last = names
            if not keys.judged.issuperset(names):
                for name in [name for name in names if name not in keys.judged][: keys.room]:
                    keys.judge(name)
        if keys.without_reading:
            for name in sorted(keys.without_reading.keys() & values.keys()):
                if values[name] and may_be_degrees(reading_in(values[name])):
                    self._tell(farm, keys.without_reading.pop(name))
