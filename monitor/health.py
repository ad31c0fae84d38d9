"""What the monitor found in each hour, as arrays and as the messages of `wind.health`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Self

import numpy as np
from msgspec import Struct

from monitor.alerts import STAGES, VERSION, Sender, Stage
from scada.arrays import Flags, Floats, Ints, any_along, positions
from scada.farm import Farm
from scada.hours import Hours
from scada.times import to_datetime


class SignalHealth(Struct):
    """One monitored signal in one hour. `anomaly` is null where the hour was not scored."""

    component: str
    observed: float | None
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly: bool | None
    concentration: float | None
    masked: bool


class ComponentHealth(Struct):
    """With `monitored` false every sensor of the component is masked, and `stage` is the last one known."""

    stage: Stage
    monitored: bool
    since: datetime | None  # of the open alarm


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


@dataclass(frozen=True)
class Health:
    """One turbine's hours. Arrays are [hours, signals] unless marked, and NaN where there is no value."""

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
    stage: Ints  # [hours, components]
    since: Ints  # [hours, components], of the open alarms
    drift: Floats  # [hours], the mean size of the levels, in thresholds, of the signals that are not in alarm

    @classmethod
    def blank(cls, hours: Hours, farm: Farm) -> Self:
        shape, by_component = hours.values.shape, (len(hours), len(farm.components))
        arrays: dict[str, Any] = {
            name: np.full(shape, np.nan) for name in ("expected", "lower", "upper", "concentration")
        }
        arrays |= {name: np.zeros(shape, dtype=bool) for name in ("scored", "anomaly", "masked", "faulty")}
        arrays |= {name: np.zeros(by_component, dtype=np.int64) for name in ("stage", "since")}
        return cls(hours.time, np.zeros(len(hours), dtype=bool), hours.values, drift=np.zeros(len(hours)), **arrays)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def residual(self) -> Floats:
        """Observed minus expected, where scored."""
        return np.where(self.scored, self.observed - self.expected, np.nan)

    def messages(self, sender: Sender) -> Iterator[HealthMessage]:
        farm, shown = sender.farm, sender.farm.monitored
        owners = {name: signal.component for name, signal in farm.signals.items() if signal.component}
        numbers = np.stack([self.observed, self.expected, self.lower, self.upper, self.concentration], -1).round(3)
        cells = np.where(np.isnan(numbers), None, numbers)[:, shown].tolist()  # type: ignore[call-overload]
        anomaly = np.where(self.scored, self.anomaly, None)[:, shown].tolist()  # type: ignore[call-overload]
        masked = self.masked[:, shown].tolist()
        watched = any_along(~self.masked[:, None] & farm.membership, 2).tolist()
        for row, (time, stages) in enumerate(zip(self.time.tolist(), self.stage.tolist(), strict=True)):
            signals = zip(owners.items(), cells[row], anomaly[row], masked[row], strict=True)
            components = zip(farm.components, stages, watched[row], self.since[row].tolist(), strict=True)
            yield HealthMessage(
                VERSION,
                farm.name,
                sender.turbine,
                to_datetime(time),
                sender.model,
                farm.simulated,
                bool(self.producing[row]),
                {
                    name: SignalHealth(component, observed, expected, lower, upper, anomalous, share, hidden)
                    for (name, component), (observed, expected, lower, upper, share), anomalous, hidden in signals
                },
                {
                    name: ComponentHealth(STAGES[stage], seen, to_datetime(since) if stage else None)
                    for name, stage, seen, since in components
                },
                [farm.names[signal] for signal in positions(self.masked[row])],
                round(float(self.drift[row]), 3),
            )
