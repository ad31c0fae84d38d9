"""Fills a scratch history with one turbine's past: from a backtest's folder, or from the running system."""

import asyncio
from pathlib import Path

from console.dashboard.context import Context
from console.dashboard.history.from_backtest import load_backtest
from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore
from console.inputs.running_system import find_farm, on_running_system
from console.output.terminal import warn
from scada.errors import InputError
from scada.farm import Farm
from scada.messages import turbine_key
from scada.operator_notes import Notes
from streams.kafka.following import read_so_far
from streams.redis.operator_actions import OperatorActions
from streams.settings import Services


def from_folder(history: HistoryStore, folder: Path, turbine: str) -> Context:
    return _context(*load_backtest(folder, history, only=turbine), live=False)


def from_running_system(history: HistoryStore, services: Services, farm: str | None, turbine: str) -> Context:
    """As far back as `wind.health`, `wind.alerts` and `wind.status` keep their messages."""

    async def ask_redis(actions: OperatorActions) -> tuple[Farm, Notes, str | None]:
        chosen = await find_farm(actions, farm)
        if chosen.description is None:
            raise InputError(f"No worker has served farm {chosen.name!r} yet, so there is nothing to explain.")
        [notes] = await actions.notes.about([turbine_key(chosen.name, chosen.known_as(turbine))])
        return chosen.description, notes, await actions.doubt_about_turbine(chosen, chosen.known_as(turbine))

    async def read_kafka() -> None:
        key = turbine_key(described.name, turbine).encode()
        async for messages in read_so_far(services, ["health", "alerts"], lambda other: other == key):
            store(history, messages, services.topic("health"))

    async def read_status() -> None:
        names = [turbine, *(new for new, known in described.renamed.items() if known == turbine)]
        keys = {turbine_key(described.name, name).encode() for name in names}
        async for messages in read_so_far(services, ["status"], keys.__contains__):
            store(history, messages, services.topic("health"), {described.name: described})

    described, notes, doubt = on_running_system(services, ask_redis)
    turbine = described.known_as(turbine)
    asyncio.run(read_kafka())
    if not history.turbine(described.name, turbine):
        raise InputError(
            doubt or f"{services.topic('health')} holds no hour of {turbine}. The dashboard may have some."
        )
    try:
        asyncio.run(read_status())
    except InputError as error:
        warn(f"The status log is not shown: {error}")
    return _context(described, notes, live=True)


def _context(farm: Farm, notes: Notes, *, live: bool) -> Context:
    return Context(live=live, farms={farm.name: farm}, notes={farm.name: notes}, problems=[])
