"""The entries of a controller's status log."""

from collections.abc import Iterable
from typing import Literal, get_args

from msgspec import Struct
from msgspec.structs import replace

# Why a turbine stands.
StopCategory = Literal["service", "fault", "grid", "weather"]
# A `warning` tells of trouble that stops nothing, and `running` that the turbine is back in operation. `routine` is
# chatter, such as a fan that changes its speed. `unknown` is a text that nothing has placed.
Category = Literal[StopCategory, "warning", "running", "routine", "unknown"]
STOP_CATEGORIES: tuple[StopCategory, ...] = get_args(StopCategory)


class StatusEntry(Struct, frozen=True, omit_defaults=True, gc=False):
    turbine: str
    time: int
    text: str
    category: Category
    end: int | None = None
    code: str = ""
    component: str | None = None  # as `init` would name it
    end_is_inferred: bool = False  # the log gave it no end, and `end` is the time of a later entry

    @property
    def is_stop(self) -> bool:
        return self.category in STOP_CATEGORIES

    def overlaps(self, since: int, until: int) -> bool:
        """A stop with no end still lasts. Any other entry with none is an instant."""
        if self.time >= until:
            return False
        if self.end is None:
            return self.is_stop or self.time >= since
        return self.end > since or self.time >= since


def notable(entries: Iterable[StatusEntry]) -> list[StatusEntry]:
    """One turbine's entries in time order, without the routine ones and those that say that it runs.

    A stop with no end of its own lasts until the next entry that is a stop or says that the turbine runs.

    >>> log = [("Overspeed", "fault"), ("Fan on", "routine"), ("Run", "running"), ("Service key", "service")]
    >>> [(entry.text, entry.end) for entry in notable(StatusEntry("T1", n, *row) for n, row in enumerate(log))]
    [('Overspeed', 2), ('Service key', None)]
    """
    kept: list[StatusEntry] = []
    lasting = None  # the position of the stop that has no end yet
    for entry in entries:
        if lasting is not None and (entry.is_stop or entry.category == "running"):
            kept[lasting] = replace(kept[lasting], end=entry.time, end_is_inferred=True)
            lasting = None
        if entry.is_stop and entry.end is None:
            lasting = len(kept)
        if entry.category not in ("routine", "running"):
            kept.append(entry)
    return kept
