"""A published method's own rule: its health indicator is above a threshold in enough of the last scored hours.

docs/methods.md names each paper and its rule. Arrays start with [turbines].
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.detector import Rule
from monitor.alarms.rule import LEAVE_H, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.output.alerts import CRITICAL, NORMAL, WARNING
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Flags, Floats, Ints, positions, ratio

_STAGES = np.array([[WARNING], [CRITICAL]])


@dataclass
class PaperState(Arrays):
    # For warning and for critical, one bit for each of the last scored hours.
    exceeded: NDArray[np.uint8] = per_signal(2, dtype=np.uint8)


class PaperRule(AlarmRule[PaperState]):
    name = "paper"
    state_type = PaperState

    @property
    def applies(self) -> bool:
        return self.model.detector.rule is not None

    def follow(self, state: PaperState, hour: Evidence) -> None:
        if self.applies:
            count_hour(state, self._rule, scored=hour.scores.scored, indicator=hour.scores.indicator)

    def judge(self, state: PaperState, hour: Evidence) -> Verdict:
        stages = stages_of_signals(state, self._rule)
        return Verdict(
            judged=hour.judged, reached=self.farm.greatest(stages * hour.scores.scored), held=self.farm.greatest(stages)
        )

    def explain(self, state: PaperState, hour: Evidence, change: StageChange) -> Account:
        method = self.model.training.method
        since = change.open_since or change.time
        if change.stage == NORMAL:
            return Account(f"back to normal. {method} has found nothing in {LEAVE_H} scored hours.", since)
        indicator = hour.scores.indicator[change.turbine]
        hours = np.bitwise_count(state.exceeded[change.turbine, change.stage - WARNING])
        scored = positions(self.farm.membership[change.component] & hour.scores.scored[change.turbine])
        if not scored:  # as when a reading has left its limit at a standstill
            return Account(f"cooling, but {method} found it too warm when it last could tell.", since)
        lead = max(scored, key=lambda signal: (hours[signal], indicator[signal]))
        threshold = self._rule.thresholds[change.stage - WARNING, lead]
        against = f"{indicator[lead]:.2f}, against a threshold of {threshold:.2f}"
        residual = hour.scores.residual[change.turbine, lead]
        if np.isnan(residual):
            return Account(f"{method} finds the last hours like those before a logged failure: {against}.", since)
        warm = self.excess(hour, change, lead, size=residual)
        text = f"{warm.name} is {warm.excess:.1f} {warm.unit} above what {method} expects."
        text += f" Its health indicator is {against}"
        if self._rule.of > 1:
            text += f", and was above that in {hours[lead]} of the last {self._rule.of} hours"
        return Account(f"{text}.", since, signals=[warm])

    def nearness(self, state: PaperState, hour: Evidence) -> Floats:
        share = ratio(hour.scores.indicator, np.broadcast_to(self._rule.thresholds[0], hour.scores.indicator.shape))
        return self.farm.greatest(np.where(hour.scores.scored & np.isfinite(share), share, 0.0))

    @property
    def _rule(self) -> Rule:
        assert self.model.detector.rule
        return self.model.detector.rule


def count_hour(state: PaperState, rule: Rule, *, scored: Flags, indicator: Floats) -> None:
    bits = (state.exceeded << 1 | (indicator[:, None] > rule.thresholds)) & (2**rule.of - 1)
    np.copyto(state.exceeded, bits, where=scored[:, None])


def stages_of_signals(state: PaperState, rule: Rule) -> Ints:
    """[turbines, signals]

    >>> state, two_of_three = PaperState.blank(signals=1, components=1), Rule(np.array([[1.0], [5.0]]), needed=2, of=3)
    >>> for indicator in (2.0, 0.0, 2.0, 0.0):
    ...     count_hour(state, two_of_three, scored=np.array([[True]]), indicator=np.array([[indicator]]))
    ...     print(stages_of_signals(state, two_of_three).item(), end="")
    0020
    """
    return ((np.bitwise_count(state.exceeded) >= rule.needed) * _STAGES).max(1)
