"""Tells people what has become of a candidate. A receiver that is down hears of it later."""

import logging
import time
from collections.abc import Sequence

from models.life.record import Entry
from scada.farm import Farm
from streams.notifying.receivers import Receiver
from streams.notifying.wording import one_line

RENEWAL = "renewal"  # its name in a model's history
_RETRY_SECONDS = 60
log = logging.getLogger("windwarden")


class Teller:
    def __init__(self, receivers: Sequence[Receiver]) -> None:
        self._receivers = receivers
        self._not_before: dict[str, float] = {}

    def meet(self, history: Sequence[Entry], told: dict[str, int]) -> bool:
        """A receiver that is new hears only of what happens from now on. Returns whether `told` has changed."""
        behind = [own.identity for own in self._receivers if told.get(own.identity, len(history) + 1) > len(history)]
        told |= dict.fromkeys(behind, len(history))
        return bool(behind)

    def tell(self, farm: Farm, history: Sequence[Entry], told: dict[str, int]) -> bool:
        """Sends each receiver the entries after those that it was `told`. Returns whether that has changed."""
        before = dict(told)
        for receiver in self._receivers:
            for entry in history[told[receiver.identity] :]:
                if (message := in_words(farm, entry)) and not self._send(receiver, *message):
                    break
                told[receiver.identity] += 1
        return told != before

    def _send(self, receiver: Receiver, title: str, lines: list[str]) -> bool:
        if time.monotonic() < self._not_before.get(receiver.identity, 0):
            return False
        if problem := receiver.send(title, "\n".join(lines)[: receiver.room], "watch"):
            log.error("receiver %s did not take its message: %s. Trying again", receiver.name, problem)
            self._not_before[receiver.identity] = time.monotonic() + _RETRY_SECONDS
        return not problem


def in_words(farm: Farm, entry: Entry) -> tuple[str, list[str]] | None:
    """A title and its lines, for what renewal has decided by itself."""
    outcomes = {
        "promoted": (
            "has a new model",
            f"{entry.model.id} has replaced {entry.replaced}. Open alarms stay open. To go back, run "
            "`windwarden model rollback`.",
        ),
        "dropped": ("keeps its model", f"The candidate {entry.model.id} has not proved better, and was dropped."),
        "not renewed": (
            "could not renew its model",
            f"{entry.model.id} goes on working. Renewal tries again in a week.",
        ),
    }
    if entry.act.by != RENEWAL or entry.action not in outcomes:
        return None
    title, first = outcomes[entry.action]
    name = f"{farm.name} (simulated)" if farm.simulated and farm.name != "simulated" else farm.name
    return one_line(f"Windwarden: {name} {title}"), [first, "", *map(one_line, entry.act.reasons)]
