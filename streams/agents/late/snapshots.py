"""The states that a farm and its turbines have as they pass a base's midnight."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.base.reference import LAG_DAYS
from monitor.fleet.fleet import Fleet
from monitor.output.fleet import FarmChange
from scada.times import DAY
from streams.messages.hourly import Hour

FLEET = ""  # its name among the turbines'


@dataclass
class Snapshots:
    days: Sequence[int] = ()  # of the bases, in order
    newest: dict[str, int] = field(default_factory=dict)  # each turbine's last hour so far
    # By day and turbine. One that had no state yet has an empty one.
    taken: defaultdict[int, dict[str, bytes]] = field(default_factory=lambda: defaultdict(dict))

    def before_next(self, turbine: str, hours: Sequence[Hour], state: bytes | None) -> int:
        """Returns how many of these hours may be scored before the next snapshot is due."""
        newest = self.newest.get(turbine, 0)
        passed = bisect_right(self.days, newest // DAY) if newest else 0
        reached = max(passed, bisect_right(self.days, hours[0].time // DAY))
        for day in self.days[passed:reached]:
            self.taken[day][turbine] = state or b""
        count = len(hours)
        if reached < len(self.days):
            midnight = self.days[reached] * DAY
            count = next((number for number, hour in enumerate(hours) if hour.time >= midnight), count)
        self.newest[turbine] = max(newest, *(hour.time for hour in hours[:count]))
        return count

    def reach(self, fleet: Fleet, day: int) -> list[FarmChange]:
        """As `Fleet.reach`. The farm's snapshot has all earlier days closed, and nothing of the later ones."""
        changes = []
        for base in self.days:
            closed = fleet.state.closed
            if closed is not None and closed < base - 1 <= day - LAG_DAYS:
                changes += fleet.reach(base - 1 + LAG_DAYS)
                self.taken[base][FLEET] = fleet.encoded_without_open_days()
        return changes + fleet.reach(day)
