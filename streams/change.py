"""What a batch does to one partition. An agent computes it, and the checkpointer commits it."""

from collections import defaultdict
from dataclasses import dataclass, field

from scada.messages import Refusal
from streams.messages import Incoming, Outgoing
from streams.rejected import rejection


@dataclass(frozen=True)
class Saved:
    """A turbine as Redis holds it."""

    state: bytes | None
    stamp: bytes  # `<partition>:<revision>` of the commit that wrote it; empty if none has, or only release 0.1.0

    @property
    def owner(self) -> int | None:
        return int(self.stamp.partition(b":")[0]) if self.stamp else None


@dataclass(frozen=True)
class Update:
    replaces: Saved
    state: bytes
    summary: bytes  # for the metrics
    after_gap: bool = False  # whether messages seem to be missing, which may wait in another partition


@dataclass
class Change:
    turbines: dict[str, Update] = field(default_factory=dict)  # by `farm/turbine`
    outbox: list[Outgoing] = field(default_factory=list)
    counts: list[tuple[str, str]] = field(default_factory=list)  # for `Metrics.count`, once committed

    @property
    def owners(self) -> set[int]:
        """The partitions that have owned its turbines until now."""
        return {owner for update in self.turbines.values() if (owner := update.replaces.owner) is not None}

    def refuse(self, message: Incoming, refusal: Refusal) -> None:
        self.outbox.append(rejection(message, refusal))
        self.counts.append(("rejected", refusal.reason))


Changes = defaultdict[int, Change]  # by partition
