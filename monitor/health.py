"""What the monitor found in each hour, as arrays and as the messages of `wind.health`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import Any, Self

import numpy as np
from msgspec import Struct

from monitor.alerts import OPINIONS, STAGES, VERSION, Opinion, Sender, Stage
from scada.arrays import Flags, Floats, Ints, cells
from scada.farm import Farm
from scada.hours import Hours
from scada.times import to_datetime


class SignalHealth(Struct, omit_defaults=True):
    """One monitored signal in one hour. `anomaly` is null where the hour was not scored."""

    component: str
    observed: float | None
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly: bool | None
    concentration: float | None
    masked: bool
    indicator: float | None = None  # of a method that has a health indicator of its own


class ComponentHealth(Struct, omit_defaults=True):
    """With `monitored` false each of its signals is masked or abstained on, and `stage` is the last one known."""

    stage: Stage
    monitored: bool
    since: datetime | None  # of the open alarm
    opinions: dict[str, Opinion] = {}  # of the farm's further methods


class HealthMessage(Struct):
    """One turbine in the hour from `time`."""

    version: int
    farm: str
    turbine: str
    time: datetime
    model: str
    simulated: bool
    producing: bool
    signals: dict[str, SignalHealth]
    components: dict[str, ComponentHealth]
    masked: list[str]
    drift: float
    abstained: list[str] = []  # signals for which the method has no answer


@dataclass(frozen=True)
class Health:
    """Arrays are [hours, signals] unless marked, and NaN where there is no value."""

    time: Ints  # [hours]
    producing: Flags  # [hours]
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    scored: Flags
    anomaly: Flags
    concentration: Floats
    masked: Flags  # by a person, by the sensor checks, or for want of readings
    faulty: Flags  # by the sensor checks
    abstained: Flags  # not masked, but the method does not model it, or lacks one of its inputs
    indicator: Floats  # of a method with a rule of its own
    stage: Ints  # [hours, components]
    since: Ints  # [hours, components], of the open alarms
    drift: Floats  # [hours], the mean size of the levels, in thresholds, of the signals that are not in alarm
    # For each further method [hours, components], positions in `OPINIONS`.
    opinions: dict[str, Ints] = field(default_factory=dict)

    @classmethod
    def blank(cls, hours: Hours, farm: Farm) -> Self:
        shape, by_component = hours.values.shape, (len(hours), len(farm.components))
        numbers, flags = "expected lower upper concentration indicator", "scored anomaly masked faulty abstained"
        arrays: dict[str, Any] = {name: np.full(shape, np.nan) for name in numbers.split()}
        arrays |= {name: np.zeros(shape, dtype=bool) for name in flags.split()}
        arrays |= {name: np.zeros(by_component, dtype=np.int64) for name in ("stage", "since")}
        return cls(hours.time, np.zeros(len(hours), dtype=bool), hours.values, drift=np.zeros(len(hours)), **arrays)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        parts = [part for part in parts if len(part.time)] or parts
        arrays: Any = map(np.concatenate, zip(*(part._arrays for part in parts), strict=True))
        joined = cls(*arrays)
        joined.opinions.update({name: np.concatenate([p.opinions[name] for p in parts]) for name in parts[0].opinions})
        return joined

    def __getitem__(self, rows: slice | Ints) -> Self:
        chosen = type(self)(*[array[rows] for array in self._arrays])
        chosen.opinions.update({name: stages[rows] for name, stages in self.opinions.items()})
        return chosen

    def split(self, lengths: Ints) -> list[Self]:
        return [self[first:end] for first, end in pairwise([0, *lengths.cumsum().tolist()])]

    @property
    def _arrays(self) -> list[Any]:
        return list(vars(self).values())[:-1]

    @property
    def residual(self) -> Floats:
        """Observed minus expected, where scored."""
        return np.where(self.scored, self.observed - self.expected, np.nan)

    def monitored(self, farm: Farm) -> Flags:
        """[hours, components]"""
        return farm.greatest(~self.masked & ~self.abstained)

    def messages(self, senders: Sequence[Sender]) -> Iterator[HealthMessage]:
        """`senders` has one for each hour, all of one farm."""
        if not senders:
            return
        farm, shown = senders[0].farm, senders[0].farm.monitored
        columns = [_or_none(part[:, shown].round(3)) for part in (self.observed, self.expected, self.lower, self.upper)]
        columns.append(np.where(self.scored, self.anomaly, None)[:, shown].tolist())  # type: ignore[call-overload]
        columns += [_or_none(self.concentration[:, shown].round(3)), self.masked[:, shown].tolist()]
        columns.append(_or_none(self.indicator[:, shown].round(3)))
        masked, abstained = (_names(flags, farm) for flags in (self.masked, self.abstained))
        components = self._components(farm)
        rows = zip(senders, self.time.tolist(), self.producing.tolist(), self.drift.tolist(), *columns, strict=True)
        for row, (sender, time, producing, drift, *own) in enumerate(rows):
            signals = dict(zip(farm.owners, map(SignalHealth, farm.owners.values(), *own), strict=True))
            about = (VERSION, farm.name, sender.turbine, to_datetime(time), sender.model, farm.simulated, producing)
            yield HealthMessage(*about, signals, components[row], masked[row], round(drift, 3), abstained[row])

    def _components(self, farm: Farm) -> list[dict[str, ComponentHealth]]:
        hours = [dict.fromkeys(farm.components, _QUIET) for _ in self.time]
        monitored, names = self.monitored(farm), list(farm.components)
        for cell in cells((self.stage > 0) | ~monitored | bool(self.opinions)):
            stage, said = self.stage[cell], {method: OPINIONS[own[cell]] for method, own in self.opinions.items()}
            since = to_datetime(self.since[cell]) if stage else None
            hours[cell[0]][names[cell[1]]] = ComponentHealth(STAGES[stage], bool(monitored[cell]), since, said)
        return hours


_QUIET = ComponentHealth("normal", True, None)


def _or_none(numbers: Floats) -> list[Any]:
    return np.where(np.isnan(numbers), None, numbers).tolist()  # type: ignore[call-overload]


def _names(flags: Flags, farm: Farm) -> list[list[str]]:
    names: list[list[str]] = [[] for _ in range(len(flags))]
    for row, signal in cells(flags):
        names[row].append(farm.names[signal])
    return names
