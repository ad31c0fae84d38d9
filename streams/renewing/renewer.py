"""Renews one model's folder, a step at a time. The folder says which step is next, so a kill loses only that step."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path

import torch

from models.bundle import FARM, Model, load_model
from models.life import folder as life
from models.life.record import CANDIDATE, Act, Life, read_life
from monitor.engine.monitor import WARM_UP, Monitor
from scada.errors import InputError
from scada.farm import load_farm
from scada.hours import Hours
from scada.times import HOUR, day_in_words
from streams.redis.connection import Client
from streams.redis.model_store import ModelStore, RenewalState
from streams.renewing.own_past import OwnPast
from streams.renewing.telling import RENEWAL, Teller
from streams.settings import Services
from training.renewal.candidate import Past, train_candidate
from training.renewal.deciding import decide
from training.renewal.due import LOOK_EVERY, WINDOW, is_stale, why_due

# A training that is killed this often in a row, as for want of memory, is given up until the next look.
_MOST_ATTEMPTS = 5
log = logging.getLogger("windwarden")


@dataclass(frozen=True)
class Renewer:
    folder: Path
    redis: Client
    services: Services
    teller: Teller
    device: torch.device

    async def step(self) -> None:
        """Decide a trial that has run for long enough, or else train a candidate if one is due."""
        farm = load_farm(self.folder / FARM)
        store, past = ModelStore(self.redis, self.services), OwnPast(self.redis, self.services, farm)
        state = await store.renewal(farm.name)
        held = read_life(self.folder)
        if self.teller.meet(held.history, state.told):
            await store.save_renewal(farm.name, state)
        if held.candidate:
            await self._follow_trial(farm.name, held.candidate.model.id, store, past)
        else:
            await self._look(farm.name, held, state, store, past)
        if self.teller.tell(farm, read_life(self.folder).history, state.told):
            await store.save_renewal(farm.name, state)

    async def _follow_trial(self, farm: str, candidate_id: str, store: ModelStore, past: OwnPast) -> None:
        overview = (await store.overviews()).get(farm)
        if not (overview and overview.life.candidate and overview.life.candidate.model.id == candidate_id):
            return  # no worker has seen it yet
        ids = overview.current.id, candidate_id
        if overview.problem:
            life.drop(self.folder, self._act([f"It could not be tried. {overview.problem}"]), judged=ids)
            return
        tally = await store.tally(farm, ids)
        if not (tally and tally.since and tally.until and tally.is_enough):
            return
        current, candidate = (
            Monitor(load_model(folder, self.device), tally.false_alarms_per_year)
            for folder in (self.folder, self.folder / CANDIDATE)
        )
        hours = await past.hours(tally.since - WARM_UP, tally.until)
        judgement = decide(tally, (current, candidate), hours, await past.notes())
        # The drills take a while, and an alarm may have opened meanwhile that the candidate hides.
        latest = await store.trial(farm, overview)
        if judgement.verdict == "better" and latest and latest.judgement and latest.judgement.hides_an_alarm:
            judgement = latest.judgement
        act = self._act([f"Its trial says: {judgement.verdict}.", *judgement.reasons])
        entry = (life.promote if judgement.verdict == "better" else life.drop)(self.folder, act, judged=ids)
        log.info("%s %s. %s", entry.action, candidate_id, " ".join(act.reasons), extra={"farm": farm})

    async def _look(self, farm: str, held: Life, state: RenewalState, store: ModelStore, past: OwnPast) -> None:
        conditions = await past.conditions()
        now = max((condition.time + HOUR for condition in conditions), default=0)
        if not now or abs(now - state.looked) < LOOK_EVERY:
            return
        current = load_model(self.folder)
        stale = is_stale([own.drift for own in conditions if own.time > now - LOOK_EVERY])
        hours = await past.hours(now - WINDOW, now)
        due = why_due(current, hours, held.history, drifts=stale and state.was_stale)
        if due.reasons and not due.obstacle:
            state.attempts += 1
            state.status = f"A candidate is being trained. {' '.join(due.reasons)}"
            await store.save_renewal(farm, state)
            log.info("training a candidate. %s", " ".join(due.reasons), extra={"farm": farm})
            await self._train(current, hours, due.reasons, past, give_up=state.attempts > _MOST_ATTEMPTS)
        found = "a candidate was due" if due.reasons else "no candidate was due"
        state.status = (
            f"At its last look, on the records up to {day_in_words(now - 1)}, {found}. {due.obstacle or ''}".strip()
        )
        state.looked = now
        state.was_stale = stale
        state.attempts = 0
        await store.save_renewal(farm, state)

    async def _train(
        self, current: Model, hours: dict[str, Hours], reasons: list[str], past: OwnPast, *, give_up: bool
    ) -> None:
        # States first: an alarm that ends in between is then found in both, and never in neither.
        states = await past.states()
        known = Past(hours, await past.notes(), await past.alerts(), states)
        try:
            if give_up:
                raise InputError(f"Training was cut short {_MOST_ATTEMPTS} times. The machine may lack memory.")
            candidate = train_candidate(current, known, self.device)
        except Exception as error:  # whatever the cause, people should hear that the model grows old
            log.error("no candidate could be trained: %s", error, exc_info=not isinstance(error, InputError))
            life.note_failure(self.folder, self._act([*reasons, f"No candidate could be trained: {error}"]))
            return
        if read_life(self.folder).candidate or load_model(self.folder).id != current.id:
            log.info("discarded %s, since somebody has changed %s meanwhile", candidate.id, self.folder)
            return
        life.put_on_trial(candidate, self.folder, self._act(reasons), farm_then=current.farm_text)
        log.info("put %s on trial", candidate.id, extra={"farm": current.farm.name})

    def _act(self, reasons: list[str]) -> Act:
        return Act(RENEWAL, int(time.time()), reasons)
