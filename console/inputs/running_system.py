"""How a command reaches the running system's masks and events."""

import asyncio
import getpass
import time
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import TypeVar

from models.life.record import Act
from scada.errors import InputError
from scada.farm import Farm, load_farm
from streams.redis.connection import reaching_redis
from streams.redis.operator_actions import ChosenFarm, OperatorActions
from streams.settings import Services

T = TypeVar("T")


def on_running_system(services: Services, work: Callable[[OperatorActions], Awaitable[T]]) -> T:
    async def session() -> T:
        async with reaching_redis(services) as client:
            return await work(OperatorActions(client, services))

    return asyncio.run(session())


async def find_farm(actions: OperatorActions, farm: str | None) -> ChosenFarm:
    """`farm` is a name, the path of a farm.toml, or None for the only farm that is served."""
    if described := farm_in_file(farm):
        return ChosenFarm(described.name, described)
    return await actions.choose_farm(farm)


def farm_in_file(farm: str | None) -> Farm | None:
    """None if `--farm` gives a name, and not a farm.toml."""
    return load_farm(Path(farm)) if farm and (farm.endswith(".toml") or Path(farm).is_file()) else None


def user_name(given: str | None) -> str:
    if given and not given.strip():
        raise InputError("--by needs a name.")
    try:
        return (given or "").strip() or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def act_of(by: str | None, reasons: Sequence[str] = ()) -> Act:
    """For a model's history."""
    return Act(user_name(by), int(time.time()), list(reasons))
