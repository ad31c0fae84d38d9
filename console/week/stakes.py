"""What things cost, if the user has said so. No probability goes into any figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from scada.errors import Warn
from scada.events import plain_component
from scada.farm import Farm

if TYPE_CHECKING:  # reading a table takes pandas
    from scada.files.costs import Costs


class Stake(Struct):
    """Of one component of one turbine. Each figure is null unless the user has given what it takes."""

    at_stake: float | None = None  # what a replacement costs beyond a repair in time
    replacement: float | None = None
    repair: float | None = None
    inspection: float | None = None
    day_stopped: float | None = None  # the worth of what the turbine could give on a mean day of the last four weeks


@dataclass(frozen=True)
class Prices:
    costs: Path | None = None  # a file as `evaluate --costs` takes it
    per_mwh: float | None = None
    currency: str = ""

    def read_costs(self, farm: Farm, warn: Warn = lambda _: None) -> dict[str, "Costs"]:
        if self.costs is None:
            return {}
        from scada.files.costs import read_costs

        return read_costs(self.costs, farm, warn)

    def worth(self, mwh: float | None) -> int | None:
        return None if self.per_mwh is None or mwh is None else round(mwh * self.per_mwh)

    def stake(self, costs: Mapping[str, "Costs"], component: str, daily_mwh: float | None) -> Stake | None:
        if self.costs is None and self.per_mwh is None:
            return None
        if not (own := costs.get(plain_component(component))):
            return Stake(day_stopped=self.worth(daily_mwh))
        return Stake(max(own.replacement - own.repair, 0), *own, self.worth(daily_mwh))
