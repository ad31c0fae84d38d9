"""Takes turbines from a base through their hours as those now stand, a day at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from msgspec import UNSET, structs

from monitor.base.reference import LAG_DAYS
from monitor.engine.monitor import Monitor, Outcome
from monitor.fleet.fleet import Fleet
from monitor.output.alerts import Alert
from monitor.output.fleet import FarmChange
from monitor.output.health import HealthMessage
from monitor.output.production import ProductionMessage
from scada.messages import turbine_key
from scada.operator_notes import Notes
from scada.times import DAY, to_datetime
from streams.agents.farm_rounds import Scored, score_farm
from streams.agents.late.ledger import Base, Due
from streams.agents.late.snapshots import Snapshots
from streams.agents.reports import health_messages, outgoing_health
from streams.messages.envelopes import Outgoing
from streams.messages.hourly import Hour


@dataclass
class Replayed:
    """One turbine."""

    last: Outcome  # with its newest hour alone
    alerts: list[Alert] = field(default_factory=list)
    unsent: list[HealthMessage] = field(default_factory=list)  # of the hours that the batch in hand has brought


@dataclass
class Replay:
    monitor: Monitor
    due: Due
    notes: dict[str, Notes]  # by turbine, as are the next two
    states: dict[str, bytes | None]
    sent_until: Mapping[str, int]  # the newest hour on `wind.health`
    fleet_state: bytes | None
    snapshots: Snapshots
    turbines: dict[str, Replayed] = field(default_factory=dict)
    failed: dict[str, Exception] = field(default_factory=dict)
    fleet: Fleet | None = None
    changes: list[FarmChange] = field(default_factory=list)
    production: list[ProductionMessage] = field(default_factory=list)

    def take(self, hours: Sequence[Hour]) -> list[Outgoing]:
        """One day's. Returns the health that replaces what was sent, or fills its gaps."""
        scored = score_farm(self.monitor, hours, self.notes, self.states, self.fleet_state, self.snapshots)
        self.fleet = scored.fleet
        self.fleet_state = scored.fleet.encoded() if scored.fleet else None
        self.changes += scored.changes
        self.production += scored.fleet.production if scored.fleet else []
        self.failed |= scored.failed
        for turbine in scored.failed:
            del self.notes[turbine]
            self.turbines.pop(turbine, None)
        outcomes = {turbine: own for turbine, own in scored.outcomes.items() if turbine not in scored.failed}
        shown = [self._to_show(turbine, outcome) for turbine, outcome in outcomes.items()]
        revised: list[Outgoing] = []
        for (turbine, outcome), health in zip(outcomes.items(), health_messages(shown), strict=True):
            self.states[turbine] = outcome.state
            last = replace(outcome, health=outcome.health[-1:], alerts=[])
            own = self.turbines.setdefault(turbine, Replayed(last))
            own.last = last
            own.alerts += outcome.alerts
            sent_until = to_datetime(self.sent_until[turbine])
            own.unsent += [message for message in health if message.time > sent_until]
            again = [self.marked(message) for message in health if message.time <= sent_until]
            revised += outgoing_health(turbine_key(self.monitor.farm.name, turbine), again)
        return revised

    def begin_with(self, batch: Scored, base: Base) -> None:
        """Puts in front what the batch in hand has made of the days before the base, which is not yet sent either."""
        midnight = base.day * DAY
        outcomes = {turbine: own for turbine, own in batch.outcomes.items() if turbine in self.turbines}
        earlier = [
            replace(own, health=own.health[: int(own.health.time.searchsorted(midnight))]) for own in outcomes.values()
        ]
        for (turbine, outcome), health in zip(outcomes.items(), health_messages(earlier), strict=True):
            self.turbines[turbine].unsent[:0] = health
            self.turbines[turbine].alerts[:0] = [own for own in outcome.alerts if own.time.timestamp() < midnight]
        # A farm-wide change bears the time at which its day was closed.
        self.changes[:0] = [own for own in batch.changes if own.time.timestamp() < midnight + LAG_DAYS * DAY]

    def marked(self, message: HealthMessage) -> HealthMessage:
        void_from = to_datetime(self.due.voids.get(message.turbine, 0))
        return structs.replace(message, revised=True, void_from=void_from if message.time < void_from else UNSET)

    def _to_show(self, turbine: str, outcome: Outcome) -> Outcome:
        """A neighbour's own hours are as they were, so they are not sent again."""
        first = min(self.sent_until[turbine] + 1, self.due.changed.get(turbine, self.sent_until[turbine] + 1))
        return replace(outcome, health=outcome.health[int(outcome.health.time.searchsorted(first)) :])
