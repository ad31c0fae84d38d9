"""Takes a withdrawn repair or acceptance out of a turbine's state, for when no state from before the entry is kept.

The part gets back its former normal. Heat that was learned then counts again and raises its alarm by itself, and the
sensor checks find a fault again whose mask the entry had ended.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from models.bundle import Model
from monitor.alarms.bank.cells import PAST, Cell
from monitor.alarms.patterns import Recent
from monitor.base.records import Table, blank
from monitor.engine.adoption import leave_out_heat_of_alarm
from monitor.engine.turbine import Turbine
from monitor.normal import baseline
from monitor.normal.baseline import Baseline
from monitor.state.acted_on import Renewal, renewing
from monitor.state.turbine_state import State
from scada.arrays import positions
from scada.events import repaired
from scada.times import HOUR


def undo_withdrawn(model: Model, cells: Table[Cell], turbine: Turbine, state: State, t: int) -> None:
    """Each is undone once, since it leaves `Turbine.acted_on`. No later model then meets it either."""
    undone = turbine.acted_on.withdrawn(turbine.notes)
    if not undone:
        return
    applied = turbine.acted_on.renewals
    for renewal in undone:
        turbine.acted_on.remove(renewal)
    withdrawn = renewing(turbine.notes.withdrawn)
    components = [own.component for own in applied] + [own.component for own in withdrawn]
    covers = {component: repaired(component, model.farm) for component in components}

    for signal in positions(np.any([covers[own.component] for own in undone], axis=0)):
        on_signal = [own for own in applied if covers[own.component][signal]]
        standing = [own for own in on_signal if own not in undone]
        void = {own.over for own in withdrawn if covers[own.component][signal]} - {own.time for own in standing}
        normal = state.baselines[t][signal]
        if not normal.entered and not model.calibration.residuals.settled[turbine.trained_as, signal]:
            continue  # its line is learned for want of training, and would be learned the same again
        # Release 0.2.0 did not note from which entry a line was learned, and a new model's own line has none.
        entered = normal.entered or on_signal[-1].time
        if any(own.time == entered and own in undone for own in on_signal):
            _SignalsPast(model, cells, turbine.trained_as, state, t, signal, standing, void).undo(entered)


@dataclass(frozen=True)
class _SignalsPast:
    """Of a signal whose present normal comes from a withdrawn entry. One that later work has renewed keeps its own."""

    model: Model
    cells: Table[Cell]
    trained_as: int
    state: State
    t: int
    signal: int
    standing: Sequence[Renewal]  # those acted on that still stand, in their order
    void: set[int]  # the times at which only withdrawn entries lie

    def undo(self, entered: int) -> None:
        normal = self.state.baselines[self.t][self.signal]
        last = self.standing[-1] if self.standing else None
        if normal.renewed or normal.hours_left or normal.entered:  # otherwise the line is the model's own
            self._give_line_back(normal, last, entered)
        if entered < self.model.training.until:
            # If training has taken accepted heat for normal, only the peers can still show that heat.
            normal.accepted &= bool(last and last.accepted)

    def _give_line_back(self, normal: Baseline, last: Renewal | None, entered: int) -> None:
        offset, hours = float(normal.offset), baseline.LEARNING_H - int(normal.hours_left)
        if last and normal.former_until == last.time and normal.accepted == last.accepted:
            # The standing entry's part had not earned its normal yet, and is still held against the same predecessor.
            normal.entered = last.time
        elif entered in self.void and self._has_sound_former_line(normal, last):
            self._return_to_former_line(normal, last)
        else:
            self._return_to_training(normal, last)
        self.state.sensors[self.t][self.signal].shift.last_residual = nan  # the residual leaps, but the sensor has not
        if not normal.hours_left:
            self._count_again(offset - float(normal.offset), hours, entered)

    def _count_again(self, learned: float, hours: int, entered: int) -> None:
        """Gives the running means the heat that the line took in over these hours, or it would look sudden."""
        heat = self.state.heats[self.t][self.signal]
        share = np.minimum(hours * self.cells["weight"], 1) * (self.cells["against"] == PAST)
        heat.cells["level"] += learned * share
        self.state.rules[self.t]["recent"][self.signal] = blank(Recent)  # residuals from the line that has gone
        if learned > 0 and not heat.warm_since:  # the next hour clears it, if that heat is not remarkable
            heat.warm_since = entered // HOUR * HOUR

    def _has_sound_former_line(self, normal: Baseline, last: Renewal | None) -> bool:
        """Whether it was complete when a withdrawn entry ended it, and was not itself learned after another."""
        began = last.time if last else self.model.training.until - 1
        learned_wrongly = any(began < time < normal.former_until for time in self.void)
        return normal.former_until in self.void and normal.leeway < inf and not learned_wrongly

    def _return_to_former_line(self, normal: Baseline, last: Renewal | None) -> None:
        line = normal.former_offset, normal.former_slope
        self._start()
        is_news = bool(last and last.time >= self.model.training.until)
        normal.renewed = is_news or normal.hours_left > 0
        normal.hours_left = 0
        normal.offset, normal.slope = line
        if last and is_news:
            # The line before that one is not kept.
            normal.former_offset, normal.former_slope = normal.trained_offset, normal.trained_slope
            normal.leeway = 0
            normal.entered = last.time
            normal.accepted = last.accepted

    def _return_to_training(self, normal: Baseline, last: Renewal | None) -> None:
        """A part that was renewed since then earns its normal again, against the trained one."""
        self._start()
        if last and last.time >= self.model.training.until:
            if last.accepted:  # how much heat that meant is no longer known, and an alarm too many does less harm
                baseline.note_acceptance(normal, last.time, heat=0)
            else:
                baseline.note_repair(normal, last.time, unearned=baseline.is_unearned(normal), hot=False, heat=0)
            alone = np.arange(len(self.model.farm.signals)) == self.signal
            baseline.restart(self.state.baselines[self.t], self.model.calibration.residuals, self.trained_as, alone)
        if normal.hours_left:
            leave_out_heat_of_alarm(self.state, self.t, self.signal, self.model.farm)

    def _start(self) -> None:
        baselines = self.state.baselines[self.t]
        trained = blank(Baseline, len(baselines))
        baseline.start(trained, self.model.calibration.residuals, self.trained_as)
        baselines[self.signal] = trained[self.signal]
