"""A cell's *strength* is its level, less what the farm shares of it, over its threshold. The stages follow from it."""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from monitor.alarms.bank.cells import DAYS, HALF_DAY, NEIGHBOURS, NO_CELL, PAST, SIBLINGS, Cell
from monitor.alarms.bank.means import Heat, takes
from monitor.alarms.bank.thresholds import Bank, Threshold
from monitor.alarms.numbers import CRITICAL_AT, HOLD, RENEWED, UNEVEN, WATCH_AT
from monitor.alarms.sample import AlarmHour, Sample
from monitor.alarms.stages import BANK, AlarmState, Verdict, offer
from monitor.anomalies.concentration import HISTORY_DAYS
from monitor.base.bands import NO_BAND
from monitor.base.compiling import compiled
from monitor.base.records import Record, Table
from monitor.base.reference import Shared
from monitor.output.alerts import CRITICAL, NORMAL, WATCH
from scada.times import DAY

# The strength at which each stage is entered.
ENTER = np.array([0.0, WATCH_AT, 1.0, CRITICAL_AT])
# A signal that would hold a `watch`.
WARM = HOLD * WATCH_AT


class Standing(NamedTuple):
    """One cell of one signal, in degrees."""

    excess: float
    threshold: float
    joint_threshold: float  # its part of the threshold for the component's mean
    # The same two without the allowance. They hold a stage, so that masking another signal ends no alarm.
    holding: float
    joint_holding: float
    grown: float  # above the slower cell, over what is needed; infinite for a cell that has none


class Strength(Record):
    """One cell of one component: the highest among its signals and their mean, at the usual strictness."""

    hours: int  # that the cell has taken in this hour
    raising: float  # among the signals that have a residual in this hour, or have moved the cell
    sure: float  # among those that have one, and that no sensor check suspects
    holding: float  # among all: a sensor that dies during an alarm does not clear it
    witness: float  # for `days`, the strongest further signal of the turbine that began to warm at about the same time


@compiled
def standing_of(
    heat: Heat, position: int, cell: Cell, threshold: Threshold, shared: Shared, sample: Sample
) -> Standing:
    mean = heat.cells[position]
    excess = 0.0 + mean.level
    own = threshold.margin + threshold.scatter * mean.roughness
    joint = threshold.joint_margin + threshold.joint_scatter * mean.roughness
    if cell.against == PAST:
        excess -= shared.level if cell.band == NO_BAND else shared.by_load[cell.band]
    elif sample.renewed and (cell.against == NEIGHBOURS or cell.highest > WATCH):
        own *= RENEWED
        joint *= RENEWED
    if position == HALF_DAY and sample.uncured:  # the heat is no news, so it need only hold its stage
        own *= HOLD
        joint *= HOLD
    uneven = UNEVEN * shared.level
    own = sqrt(own * own + uneven * uneven)
    joint = sqrt(joint * joint + uneven * uneven)
    if cell.borne_out_by != NO_CELL:
        excess = min(excess, heat.cells[cell.borne_out_by].level / (HOLD * HOLD))
    excess -= sample.mirrored[position]
    grown = inf if cell.grown_from == NO_CELL else (excess - heat.cells[cell.grown_from].level) / threshold.growth
    widened = _widened(own, mean.allowance, cell, threshold)
    joint_widened = _widened(joint, mean.allowance, cell, threshold)
    degree = threshold.degree
    return Standing(excess / degree, widened / degree, joint_widened / degree, own / degree, joint / degree, grown)


@compiled
def _widened(usual: float, allowance: float, cell: Cell, threshold: Threshold) -> float:
    """Errors add by their squares, so one that hardly widens the threshold of `days` widens the neighbours' by more."""
    if cell.against == NEIGHBOURS:
        return sqrt(usual * usual + allowance * (2 * threshold.of_days + allowance))
    return usual + allowance


@compiled
def measure(
    strengths: Table[Table[Strength]],
    heats: Table[Heat],
    samples: Table[Sample],
    shared: Table[Shared],
    bank: Bank,
    hour: AlarmHour,
) -> None:
    """Sets `strengths` [components, cells] of one turbine, and notes since when each signal has been warm."""
    meanings = bank.meanings
    thresholds = bank.thresholds[hour.trained_as]
    of_days = np.zeros(len(heats))
    warmest = np.zeros(len(heats))
    for first in range(len(heats)):
        if not meanings[first].monitored or meanings[first].first != first:
            continue
        component = meanings[first].component
        for position in range(len(bank.cells)):
            cell = bank.cells[position]
            strength = strengths[component][position]
            strength.hours = 0
            strength.raising = strength.sure = strength.holding = -inf
            signals = present = doubted = 0
            held = held_by = excess = threshold = grown = 0.0
            for signal in range(first, meanings[first].end):
                if meanings[signal].component != component:
                    continue
                heat, sample = heats[signal], samples[signal]
                own = standing_of(heat, position, cell, thresholds[signal][position], shared[signal], sample)
                alone = own.excess / own.threshold
                strength.holding = max(strength.holding, own.excess / own.holding)
                warmest[signal] = max(warmest[signal], 0.0 if cell.sudden else alone)
                if position == DAYS and sample.steady:
                    of_days[signal] = alone
                signals += 1
                held += own.excess
                held_by += own.joint_holding
                threshold += own.joint_threshold

                hours = heat.closed_h if cell.against == NEIGHBOURS else int(takes(cell, sample, hour))
                if hours == 0 and isnan(sample.residual):
                    continue
                strength.hours = max(strength.hours, hours)
                strength.raising = max(strength.raising, min(alone, own.grown))
                if sample.in_doubt or isnan(sample.residual) or (cell.sudden and hour.context_in_doubt):
                    doubted += 1
                elif cell.against == SIBLINGS:  # it must be warm itself, or else they may all have cooled
                    itself = (heat.cells[DAYS].level - shared[signal].level) / thresholds[signal][position].degree
                    strength.sure = max(strength.sure, min(alone, itself / own.threshold))
                else:
                    strength.sure = max(strength.sure, min(alone, own.grown))
                present += 1
                excess += own.excess
                grown += own.grown
            if cell.against == SIBLINGS:  # it is blind to what they share
                continue
            if signals > 1:
                strength.holding = max(strength.holding, held / held_by)
            if present > 1:
                together = min(excess / threshold, grown / present)
                strength.raising = max(strength.raising, together)
                strength.sure = strength.sure if doubted else max(strength.sure, together)

    for signal in range(len(heats)):
        if samples[signal].steady:
            heats[signal].warm_since = (heats[signal].warm_since or hour.time) if warmest[signal] > WARM else 0
    _find_witnesses(strengths, heats, of_days, bank)


@compiled
def _find_witnesses(strengths: Table[Table[Strength]], heats: Table[Heat], of_days: np.ndarray, bank: Bank) -> None:
    for component in range(len(strengths)):
        strength = strengths[component][DAYS]
        strength.witness = 0.0
        if strength.raising <= WARM:
            continue
        lead = len(heats)
        for signal in range(len(heats)):
            if bank.meanings[signal].component == component and (lead == len(heats) or of_days[signal] > of_days[lead]):
                lead = signal
        for signal in range(len(heats)):
            if signal != lead and warmed_together(heats[signal], heats[lead]):
                strength.witness = max(strength.witness, of_days[signal])


@compiled
def warmed_together(one: Heat, other: Heat) -> bool:
    return abs(one.warm_since - other.warm_since) <= HISTORY_DAYS * DAY


@compiled
def judge(
    alarm: AlarmState, verdict: Verdict, strengths: Table[Strength], cells: Table[Cell], strictness: float
) -> None:
    """Count one hour of one component. `strictness` is a factor on all thresholds."""
    highest = (NORMAL, NORMAL, -inf)
    for position in range(len(cells)):
        cell, strength, waits = cells[position], strengths[position], alarm.waits[position]
        reached = held = NORMAL
        for stage in range(cell.lowest, cell.highest + 1):
            level = strictness * ENTER[stage]
            if stage == CRITICAL and strength.witness >= strictness:
                level *= WATCH_AT
            if strength.hours:
                waits[stage] = min(waits[stage] + strength.hours, cell.wait_h) if strength.raising >= level else 0
            if waits[stage] >= cell.wait_h and strength.sure >= level:
                reached = stage
            if strength.holding >= HOLD * strictness * ENTER[stage]:
                held = stage
        offer(verdict, BANK, reached, held)
        if cell.sudden:
            verdict.sudden |= reached > NORMAL
        else:
            verdict.nearness = max(verdict.nearness, strength.raising / (strictness * ENTER[cell.lowest]))
        # A stage that rises is told by a cell that has reached it, and one that falls by a cell that holds it.
        rank = (reached if reached > alarm.stage else NORMAL, held, 0.0 + strength.holding)
        if rank > highest:
            highest = rank
            verdict.cell = position
