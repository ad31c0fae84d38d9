"""What a batch does to one partition. An agent computes it, and the checkpointer commits it."""

from collections import defaultdict
from dataclasses import dataclass, field

from scada.messages import Refusal
from streams.messages import Incoming, Outgoing
from streams.rejected import rejection


@dataclass
class Change:
    """`turbines` maps `farm/turbine` to its new state, and a summary for the metrics."""

    turbines: dict[str, tuple[bytes, bytes]] = field(default_factory=dict)
    outbox: list[Outgoing] = field(default_factory=list)
    counts: list[tuple[str, str]] = field(default_factory=list)  # for `Metrics.count`, once committed

    def refuse(self, message: Incoming, refusal: Refusal) -> None:
        self.outbox.append(rejection(message, refusal))
        self.counts.append(("rejected", refusal.reason))


Changes = defaultdict[int, Change]  # by partition
