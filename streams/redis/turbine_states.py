"""What operators need to know of the turbines' states in Redis: the next hour, open alarms and automatic masks."""

from monitor.output.alerts import STAGES, Stage
from monitor.sensors.wording import told_name
from monitor.state.stored import Stored, columns_of, decode_state, last_hours
from scada.farm import parse_farm
from scada.masks import Mask
from scada.messages import turbine_key
from scada.times import HOUR
from streams.redis.checkpoint_store import CheckpointStore
from streams.redis.connection import Client
from streams.settings import Services

AUTOMATIC = "sensor checks"


class TurbineStates:
    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._services = services
        self._checkpoints = CheckpointStore(redis, services, "hourly")

    async def names(self, farm: str) -> list[str]:
        """Without the states that were left under a new name before farm.toml said whose it is."""
        text = await self._redis.hget(self._services.key("farms"), farm)
        renamed = parse_farm(text.decode()).renamed if text else {}
        return [turbine for turbine in await self._checkpoints.turbines(farm) if turbine not in renamed]

    async def of_farm(self, farm: str) -> dict[str, Stored]:
        return await self._load(farm, await self.names(farm))

    async def of_turbine(self, farm: str, turbine: str) -> Stored | None:
        return (await self._load(farm, [turbine])).get(turbine)

    async def automatic_masks(self, farm: str) -> list[Mask]:
        return [mask for turbine, state in (await self.of_farm(farm)).items() for mask in masks_in(state, turbine)]

    async def _load(self, farm: str, turbines: list[str]) -> dict[str, Stored]:
        stored = await self._checkpoints.states([turbine_key(farm, turbine) for turbine in turbines])
        return {key.partition("/")[2]: decode_state(state) for key, state in stored.items()}


def next_hour(state: Stored | None) -> int | None:
    return int(last_hours([state])[0]) + HOUR if state else None


def alarms_in(state: Stored | None) -> dict[str, tuple[int, Stage]]:
    """Each component that has an open alarm, with its start and its stage."""
    if not state:
        return {}
    columns = columns_of(state)
    each = zip(state.components, columns["alarms.since"].tolist(), columns["alarms.stage"], strict=True)
    return {name: (since, STAGES[stage]) for name, since, stage in each if stage}


def masks_in(state: Stored | None, turbine: str) -> list[Mask]:
    """Those that the sensor checks have set."""
    if not state:
        return []
    columns = columns_of(state)
    faults = zip(state.signals, columns["sensors.fault"].tolist(), columns["sensors.since"].tolist(), strict=True)
    return [Mask(turbine, signal, since, None, told_name(fault), AUTOMATIC) for signal, fault, since in faults if fault]
