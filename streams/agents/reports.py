"""What the scoring agent commits of a farm: its messages, and its own and its turbines' states."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import msgspec

from monitor.engine.monitor import Outcome
from monitor.fleet.fleet import Fleet
from monitor.output.alerts import Alert
from monitor.output.fleet import FarmChange
from monitor.output.health import Health, HealthMessage
from monitor.output.production import ProductionMessage
from scada.farm import Farm
from scada.messages import turbine_key
from streams.agents.late.ledger import Base, Ledger, encode_ledger
from streams.agents.late.snapshots import Snapshots
from streams.checkpointing.batch_result import BatchResult
from streams.messages.envelopes import Outgoing
from streams.metrics.summaries import Condition, FarmCondition
from streams.redis.checkpoint_store import SavedState, StateUpdate, Write, farm_key, ledger_key, snapshots_hash

_encode = msgspec.json.encode


def health_messages(outcomes: Sequence[Outcome]) -> list[list[HealthMessage]]:
    """Each one's. All are converted together, which is much quicker."""
    if not outcomes:
        return []
    senders = [outcome.sender for outcome in outcomes for _ in range(len(outcome.health.time))]
    messages = Health.joined([outcome.health for outcome in outcomes]).messages(senders)
    return [list(islice(messages, len(outcome.health.time))) for outcome in outcomes]


def outgoing_health(key: str, messages: Iterable[HealthMessage]) -> list[Outgoing]:
    return [Outgoing("health", key.encode(), _encode(message)) for message in messages]


@dataclass(frozen=True)
class Report:
    farm: Farm
    result: BatchResult
    saved: Mapping[str, SavedState]

    def turbine(
        self, state: bytes, last: HealthMessage, health: Sequence[HealthMessage], alerts: Sequence[Alert]
    ) -> None:
        result = self.result
        key = turbine_key(self.farm.name, last.turbine)
        result.outbox += outgoing_health(key, health)
        result.outbox += [Outgoing("alerts", key.encode(), _encode(alert), alert.type) for alert in alerts]
        result.counts += [("hours", self.farm.name)] * len(health) + [("alerts", alert.type) for alert in alerts]
        result.turbines[key] = StateUpdate(replaces=self.saved[key], state=state, summary=_encode(Condition.of(last)))

    def fleet(self, fleet: Fleet, changes: Sequence[FarmChange], *, closed_a_day: bool) -> None:
        """A day is closed for good, so the other partitions must first be searched for hours that belong to it."""
        name = self.farm.name
        self.result.outbox += [Outgoing("fleet", name.encode(), _encode(change), "farm") for change in changes]
        summary = _encode(FarmCondition.of(fleet.state, self.farm))
        update = StateUpdate(self.saved[farm_key(name)], fleet.encoded(), summary, doubted=closed_a_day)
        self.result.turbines[farm_key(name)] = update

    def production(self, messages: Sequence[ProductionMessage]) -> None:
        self.result.outbox += [
            Outgoing("production", turbine_key(message.farm, message.turbine).encode(), _encode(message), message.type)
            for message in messages
        ]

    def ledger(self, ledger: Ledger, snapshots: Snapshots, dropped: Sequence[Base]) -> None:
        """Its summary says when a revision is due."""
        name = self.farm.name
        summary = _encode(ledger.due.at) if ledger.due else b""
        self.result.turbines[ledger_key(name)] = StateUpdate(
            self.saved[ledger_key(name)], encode_ledger(ledger), summary
        )
        self.result.writes += [Write(snapshots_hash(name, base.day)) for base in dropped]
        for base in ledger.bases:
            taken = snapshots.taken.get(base.day, {})
            self.result.writes += [Write(snapshots_hash(name, base.day), who, state) for who, state in taken.items()]
