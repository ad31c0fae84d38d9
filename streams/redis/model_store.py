"""What Redis holds of each farm's models: its folder as the workers see it, the trial, and how far renewal has come."""

from contextlib import suppress
from typing import Literal

import msgspec
from msgspec import Struct

from models.life.record import Overview
from scada.messages import turbine_key
from scada.operator_notes import Notes
from streams.redis.checkpoint_store import CheckpointStore, trial_key
from streams.redis.connection import Client
from streams.redis.note_store import NoteStore
from streams.settings import Services
from training.comparison.tally import ENOUGH_H, Tally
from training.comparison.verdict import Judgement, judge

_LATEST_ENTRIES = 10


class TrialState(Struct):
    tally: Tally
    fleet: bytes | None  # the candidate's own
    version: Literal[1] = 1


class RenewalState(Struct):
    version: Literal[1] = 1
    looked: int = 0  # the records' time at the last look at whether a candidate is due
    was_stale: bool = False  # at that look
    attempts: int = 0  # to train since then, which a kill has cut short
    status: str = ""  # in words
    told: dict[str, int] = {}  # by receiver: how many entries of the history it has been told of


class Trial(Struct):
    """How a trial stands."""

    hours: int  # scored so far, for each turbine
    hours_needed: int
    judgement: Judgement | None  # so far; None before the first scored hour

    @property
    def is_decided(self) -> bool:
        return self.hours >= self.hours_needed


encode_trial = msgspec.msgpack.Encoder().encode


def decode_trial(stored: bytes | None, ids: tuple[str, str]) -> TrialState | None:
    """None unless it is the trial of this current model and this candidate. One of a later release begins again."""
    try:
        trial = msgspec.msgpack.decode(stored or b"", type=TrialState)
    except msgspec.MsgspecError:
        return None
    return trial if (trial.tally.current.model.id, trial.tally.candidate.model.id) == ids else None


class ModelStore:
    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._overviews, self._renewals = services.key("models"), services.key("renewal")
        self._checkpoints = CheckpointStore(redis, services, "hourly")
        self._notes = NoteStore(redis, services)

    async def register(self, farm: str, overview: Overview) -> None:
        """For a worker. It also clears away a trial that is over."""
        life = msgspec.structs.replace(overview.life, history=overview.life.history[-_LATEST_ENTRIES:])
        await self._redis.hset(self._overviews, farm, msgspec.json.encode(msgspec.structs.replace(overview, life=life)))
        if not life.candidate:
            await self._checkpoints.forget_trial(farm)

    async def overviews(self) -> dict[str, Overview]:
        """Without those that a worker of a later release has written in another form."""
        found = {}
        for farm, stored in sorted((await self._redis.hgetall(self._overviews)).items()):
            with suppress(msgspec.MsgspecError):
                found[farm.decode()] = msgspec.json.decode(stored, type=Overview)
        return found

    async def tally(self, farm: str, ids: tuple[str, str]) -> Tally | None:
        stored = await self._checkpoints.states([trial_key(farm)])
        trial = decode_trial(stored.get(trial_key(farm)), ids)
        return trial.tally if trial else None

    async def trial(self, farm: str, overview: Overview) -> Trial | None:
        """None without a candidate."""
        if not overview.life.candidate:
            return None
        tally = await self.tally(farm, (overview.current.id, overview.life.candidate.model.id))
        if not (tally and tally.scored_h):
            return Trial(0, ENOUGH_H, None)
        warned = {spell.turbine for side in (tally.current, tally.candidate) for spell in side.spells}
        notes = Notes.joined(await self._notes.about([turbine_key(farm, turbine) for turbine in warned]))
        return Trial(tally.hours_each, ENOUGH_H, judge(tally, notes.events))

    async def renewal(self, farm: str) -> RenewalState:
        stored = await self._redis.hget(self._renewals, farm)
        with suppress(msgspec.MsgspecError):
            return msgspec.json.decode(stored or b"", type=RenewalState)
        return RenewalState()

    async def save_renewal(self, farm: str, state: RenewalState) -> None:
        await self._redis.hset(self._renewals, farm, msgspec.json.encode(state))
