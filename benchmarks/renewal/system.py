"""A farm that runs and renews itself, with the workers' own scoring and trials, and with no Kafka, Redis or folder."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from models.bundle import Model
from models.devices import CPU
from models.life.record import Act, Action, Entry
from monitor.engine.monitor import WARM_UP, Monitor
from monitor.output.alerts import Alarm, Alert, Concentration
from monitor.state.stored import columns_of, decode_state
from scada.hours import Hours
from scada.messages import turbine_key
from scada.operator_notes import Notes
from scada.times import DAY
from streams.agents.farm_rounds import score_farm
from streams.agents.trial import try_beside
from streams.messages.hourly import Hour
from streams.redis.checkpoint_store import SavedState, farm_key, trial_key
from streams.redis.model_store import decode_trial
from training.evaluation.counting import FalseAlarm, episodes_of, false_warnings
from training.renewal.candidate import Past, train_candidate
from training.renewal.deciding import decide
from training.renewal.due import LOOK_EVERY, WINDOW, is_stale, why_due


@dataclass
class System:
    """An entry's `at` is the records' time. The logbook's entries become known when they happen."""

    current: Monitor
    hours: Mapping[str, Hours]  # all that there will be, and those before the start
    logbook: Notes
    renews: bool
    candidate: Monitor | None = None
    alerts: list[Alert] = field(default_factory=list)
    history: list[Entry] = field(default_factory=list)
    _saved: dict[str, SavedState] = field(default_factory=lambda: defaultdict(lambda: SavedState(None, b"")))
    _looked: int = 0
    _was_stale: bool = False

    def run(self, since: int, until: int) -> None:
        for day in range(since, until, DAY):
            now = day + DAY
            notes = Notes(events=tuple(event for event in self.logbook.events if event.time < now))
            if not self._score(day, notes) or not self.renews:
                continue
            if self.candidate:
                self._follow_trial(self.candidate, notes, now)
            elif now - self._looked >= LOOK_EVERY:
                self._look(notes, now)

    def alarms(self, turbine: str) -> list[Alarm]:
        return [alert for alert in self.alerts if isinstance(alert, Alarm) and alert.turbine == turbine]

    def false_alarms(self, until: int) -> list[FalseAlarm]:
        """As `evaluate` counts them."""
        found: list[FalseAlarm] = []
        for turbine in self.hours:
            events = self.logbook.about(turbine).events
            found += false_warnings(episodes_of(self.current.farm, self.alarms(turbine), events), events, until)
        return found

    def _score(self, day: int, notes: Notes) -> bool:
        """Returns whether the day had any hour."""
        farm = self.current.farm.name
        today = [
            hour for turbine, own in self.hours.items() for hour in _messages(turbine, own.between(day, day + DAY))
        ]
        if not today:
            return False
        about = {hour.turbine: notes.about(hour.turbine) for hour in today}
        states = {turbine: self._saved[turbine_key(farm, turbine)].state for turbine in about}
        scored = score_farm(self.current, today, about, states, self._saved[farm_key(farm)].state)
        new = {turbine_key(farm, turbine): outcome.state for turbine, outcome in scored.outcomes.items()}
        new[farm_key(farm)] = scored.fleet.encoded() if scored.fleet else None
        if self.candidate:
            updates = try_beside((self.current, self.candidate), today, scored, about, self._saved)
            new |= {key: update.state for key, update in updates.items()}
        self._saved |= {key: SavedState(state, b"") for key, state in new.items()}
        self.alerts += [a for own in scored.outcomes.values() for a in own.alerts if not isinstance(a, Concentration)]
        return True

    def _look(self, notes: Notes, now: int) -> None:
        farm = self.current.farm.name
        stored = {turbine: self._saved[turbine_key(farm, turbine)].state for turbine in self.hours}
        states = {turbine: decode_state(state) for turbine, state in stored.items() if state}
        clocks = list(map(columns_of, states.values()))
        stale = is_stale([own["clock.drift"][0] for own in clocks if own["clock.time"][0] > now - LOOK_EVERY])
        hours = self._between(now - WINDOW, now)
        due = why_due(self.current.model, hours, self.history, drifts=stale and self._was_stale)
        self._looked, self._was_stale = now, stale
        if due.reasons and not due.obstacle:
            model = train_candidate(self.current.model, Past(hours, notes, self.alerts, states), CPU)
            self.candidate = Monitor(model)
            self._note("put on trial", model, now, due.reasons)

    def _follow_trial(self, candidate: Monitor, notes: Notes, now: int) -> None:
        stored = self._saved[trial_key(self.current.farm.name)].state
        trial = decode_trial(stored, (self.current.model.id, candidate.model.id))
        if not (trial and trial.tally.since and trial.tally.is_enough):
            return
        hours = self._between(trial.tally.since - WARM_UP, now)
        judgement = decide(trial.tally, (self.current, candidate), hours, notes)
        is_better = judgement.verdict == "better"
        self._note(
            "promoted" if is_better else "dropped", candidate.model, now, [judgement.verdict, *judgement.reasons]
        )
        self.current = candidate if is_better else self.current
        self.candidate = None

    def _between(self, since: int, until: int) -> dict[str, Hours]:
        return {turbine: own.between(since, until) for turbine, own in self.hours.items()}

    def _note(self, action: Action, model: Model, now: int, reasons: list[str]) -> None:
        self.history.append(Entry(action, model.experience, None, Act("renewal", now, reasons)))


def _messages(turbine: str, hours: Hours) -> list[Hour]:
    slots = hours.slots.transpose(0, 2, 1).reshape(len(hours), hours.slots.shape[1] * hours.slots.shape[2])
    readings = np.hstack([hours.values, slots])
    return [Hour(turbine, time, row) for time, row in zip(hours.time.tolist(), readings, strict=True)]
