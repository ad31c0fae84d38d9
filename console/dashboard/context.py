"""What the views know beside the history: from Redis, or from a backtest's folder."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from console.inputs.live_models import LiveModel, models_in
from console.week.stakes import Prices
from monitor.output.alerts import Alarm, SensorAlert
from monitor.output.fleet import FarmChange
from monitor.output.words import in_full, relabelled
from scada.errors import InputError
from scada.events import Event, repaired
from scada.farm import Farm
from scada.logbook.book import Logbook
from scada.operator_notes import Notes
from streams.redis.model_store import ModelStore
from streams.redis.note_store import NoteStore
from streams.settings import TopicKind
from streams.watching.problems import Problem


class NotFound(InputError):
    pass


@dataclass(frozen=True)
class Context:
    live: bool
    farms: dict[str, Farm]
    notes: dict[str, Notes]
    problems: list[str]
    intervals: dict[str, int] = field(default_factory=dict)  # by `farm/turbine`: seconds between its deliveries
    models: Sequence[LiveModel] = ()
    watched: Sequence[Problem] = ()  # what keeps Windwarden from watching
    overdue: float | None = None  # seconds that a farm may send nothing, if the user has said so
    no_production: dict[str, str] = field(default_factory=dict)  # by farm: why none is accounted for
    missing: dict[TopicKind, str] = field(default_factory=dict)  # what is not shown for lack of rights on a topic
    # By `farm/turbine/component`, with the alarm and hour that they hold for. The page asks every few seconds.
    figures: dict[str, tuple[object, dict[str, Any]]] = field(default_factory=dict)
    # Likewise by `farm/turbine`: the last alert about each faulty sensor.
    faults: dict[str, tuple[object, dict[str, SensorAlert]]] = field(default_factory=dict)
    logbooks: dict[str, Logbook] = field(default_factory=dict)  # by farm: all that `notes` follow from
    visible: Collection[str] | None = None  # the farms that the asker may see; None for all
    prices: Prices = field(default_factory=Prices)

    async def with_redis(self, notes: NoteStore, models: ModelStore) -> "Context":
        """With the farms, logbooks and models as they now stand."""
        standing, logbooks = await models_in(models), await notes.logbooks_by_farm()
        return replace(
            self,
            farms=await notes.farms(),
            logbooks=logbooks,
            notes={farm: book.notes for farm, book in logbooks.items()},
            models=standing,
            no_production={own.farm: why for own in standing if (why := own.overview.no_production)},
        )

    def shows(self, farm: str) -> bool:
        return self.visible is None or farm in self.visible

    def timezone(self, farm: str) -> str:
        return self.farms[farm].timezone if farm in self.farms else "UTC"

    def text_of(self, alert: Alarm | FarmChange | SensorAlert) -> str:
        """Its message, with the labels that farm.toml has today."""
        return in_full(relabelled(alert, self.farms.get(alert.farm)))

    def is_left_over(self, farm: str, turbine: str) -> bool:
        """A turbine's new name, under which it was scored before farm.toml said whose that is."""
        return self.live and farm in self.farms and turbine in self.farms[farm].renamed

    def units(self, farm: str, signal: str) -> dict[str, str]:
        described = self.farms[farm].signals.get(signal) if farm in self.farms else None
        return {
            "label": self.farms[farm].label_of(signal) if described else signal,
            "unit": described.unit if described else "",
            "difference_unit": described.difference_unit if described else "",
        }

    def concerns(self, farm: str, event: Event, signals: Collection[str]) -> bool:
        """Whether a logbook entry is about any of these signals."""
        described = self.farms.get(farm)
        named = compress(described.names, repaired(event.component, described)) if described else ()
        return any(name in signals for name in named)
