"""How each farm's model stands, for `model` and the dashboard."""

import asyncio
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from models.life.experience import Experience
from models.life.record import Overview, read_life
from scada.errors import InputError, suggest
from scada.times import iso
from streams.redis.connection import reaching_redis
from streams.redis.model_store import ModelStore, Trial
from streams.settings import Services


@dataclass(frozen=True)
class LiveModel:
    farm: str
    overview: Overview
    trial: Trial | None = None
    renewal: str = ""  # how that stands, if it runs
    unknown: str | None = None  # why nothing is known of the trial

    def plain(self) -> dict[str, Any]:
        """For JSON."""
        overview, life, trial = self.overview, self.overview.life, self.trial
        return {
            "farm": self.farm,
            "simulated": overview.simulated,
            "current": _plain(overview.current),
            "candidate": life.candidate and _plain(life.candidate.model),
            "trial": trial
            and {
                "hours": trial.hours,
                "hours_needed": trial.hours_needed,
                "verdict": trial.judgement and trial.judgement.verdict,
                "reasons": trial.judgement.reasons if trial.judgement else [],
            },
            "problem": overview.problem or self.unknown,
            "renewal": self.renewal or None,
            "former": [_plain(kept.model) for kept in life.former],
            "history": [
                {"at": iso(own.act.at), "by": own.act.by, "action": own.action, "model": own.model.id}
                | {"replaced": own.replaced, "reasons": own.act.reasons}
                for own in life.history
            ],
        }


async def models_in(store: ModelStore) -> list[LiveModel]:
    return [
        LiveModel(farm, overview, await store.trial(farm, overview), (await store.renewal(farm)).status)
        for farm, overview in (await store.overviews()).items()
    ]


def live_models(services: Services, farm: str | None) -> list[LiveModel]:
    """As the workers see them. There is at least one."""

    async def ask() -> list[LiveModel]:
        async with reaching_redis(services) as client:
            return await models_in(ModelStore(client, services))

    found = asyncio.run(ask())
    if not found:
        raise InputError("No worker has said which model it uses. Start one, or give the model's folder.")
    if farm is not None and all(own.farm != farm for own in found):
        raise InputError(f"No worker serves farm {farm!r}. {suggest(farm, (own.farm for own in found))}")
    return [own for own in found if farm in (None, own.farm)]


def ask_about(folder: Path, services: Services) -> LiveModel:
    """What the folder holds, and what the running system knows of it, if there is one."""
    from models.bundle import load_model

    current = load_model(folder)
    farm = current.farm.name
    overview = Overview(str(folder), current.farm.simulated, current.experience, read_life(folder))

    async def ask() -> LiveModel:
        async with reaching_redis(services) as client:
            store = ModelStore(client, services)
            served = (await store.overviews()).get(farm)
            if not served:
                raise InputError(f"No worker serves farm {farm!r}.")
            if served.life.candidate == overview.life.candidate:
                overview.problem = served.problem
            return LiveModel(farm, overview, await store.trial(farm, overview), (await store.renewal(farm)).status)

    try:
        return asyncio.run(ask())
    except InputError as error:
        return LiveModel(farm, overview, unknown=str(error) if overview.life.candidate else None)


def _plain(model: Experience) -> dict[str, Any]:
    return msgspec.structs.asdict(model) | {"since": iso(model.since), "until": iso(model.until)}
