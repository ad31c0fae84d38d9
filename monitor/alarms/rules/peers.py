"""A normal that lies far above the other turbines' at equal load, and may always have. It raises `watch`, and no more.

It speaks of what training found odd, and of a turbine or part that has learned its own normal since.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.calibration import HIGH_LOAD, Peers
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.output.alerts import NORMAL, WATCH
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Floats

# The means follow about this many hours, and count from this many.
_MEAN_H = 36
_FEWEST_H = np.array([[8], [24]])


@dataclass
class PeersState(Arrays):
    # Above the farm's median turbine: at high load, and for a turbine that training never saw also at any load.
    excess: Floats = per_signal(2, dtype=np.float32)
    hours: NDArray[np.uint8] = per_signal(2, dtype=np.uint8)


class PeersRule(AlarmRule[PeersState]):
    name = "peers"
    state_type = PeersState

    @property
    def applies(self) -> bool:
        return self.model.calibration.peers is not None

    def follow(self, state: PeersState, hour: Evidence) -> None:
        if not self.applies:
            return
        followed = hour.renewed | self._peers.outlier[hour.trained_as]
        state.hours *= followed[:, None]  # a new model may find it ordinary
        if followed.any():
            excess = hour.above_model + self._peers.of_model[hour.trained_as] - hour.reference.level
            unknown = hour.trained_as == len(self.model.training.turbines)
            by_load = np.column_stack([~(hour.load < HIGH_LOAD), unknown])[..., None]
            counted = by_load & (followed & ~np.isnan(excess) & ~hour.in_doubt)[:, None]
            state.hours += counted & (state.hours < _MEAN_H)
            state.excess += np.where(counted, excess[:, None] - state.excess, 0) / np.maximum(state.hours, 1)

    def judge(self, state: PeersState, hour: Evidence) -> Verdict:
        as_trained = self._peers.outlier[hour.trained_as] & ~hour.renewed
        if not (as_trained.any() or state.hours.any()):
            return hour.quiet
        strength = self._excess(state, hour) / (self._peers.limit + hour.allowance)
        reached = (as_trained | hour.renewed) & (strength >= 1) & hour.scores.scored & ~hour.in_doubt
        return Verdict(
            judged=hour.judged,
            reached=WATCH * self.farm.greatest(reached),
            held=WATCH * self.farm.greatest(strength >= LEAVE_SHARE),
        )

    def explain(self, state: PeersState, hour: Evidence, change: StageChange) -> Account:
        excess = self._excess(state, hour)[change.turbine]
        strength = excess / self._peers.limit
        lead, *others = self.ranked(change, strength)
        since = change.open_since or change.time
        shown = [lead, *(signal for signal in others if strength[signal] >= LEAVE_SHARE)]
        warm = [self.excess(hour, change, signal, excess[signal]) for signal in shown]
        first = warm[0]
        if change.stage == NORMAL:
            text = f"back to normal. {first.name} is {first.excess:+.1f} {first.unit} from the farm's median turbine."
            return Account(text, since, signals=warm)
        text = "cooling, but " * (change.stage < change.former)
        text += f"{first.name} runs {first.excess:.1f} {first.unit} above the farm's median turbine at equal load and "
        new = hour.renewed[change.turbine, lead]
        text += "weather, " + ("though this turbine or part is new to the model." if new else "and did in training.")
        confirmed_by = [self.farm.names[signal] for signal in others if strength[signal] >= 1]
        text += self.witnesses_in_words(confirmed_by, alone=len(shown) == 1 and bool(others))
        return Account(text, since, signals=warm, confirmed_by=confirmed_by, pattern="peers")

    def nearness(self, state: PeersState, hour: Evidence) -> Floats | None:
        followed = hour.renewed | self._peers.outlier[hour.trained_as]
        if not followed.any():
            return None
        return self.farm.greatest(followed * self._excess(state, hour) / (self._peers.limit + hour.allowance))

    def _excess(self, state: PeersState, hour: Evidence) -> Floats:
        """[turbines, signals]: what training found, until enough hours have been seen."""
        enough = state.hours >= _FEWEST_H
        outlier = self._peers.outlier[hour.trained_as] & ~hour.renewed
        trained = np.where(outlier, self._peers.excess[hour.trained_as], 0)
        return np.where(enough.any(1), np.where(enough, state.excess, -np.inf).max(1), trained)

    @property
    def _peers(self) -> Peers:
        assert self.model.calibration.peers
        return self.model.calibration.peers
