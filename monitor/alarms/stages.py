"""The one place where what the rules have found becomes a component's stage.

A stage rises at once to the highest that any rule reaches. It falls to the highest that any rule holds, after `LEAVE_H`
hours below it. Only hours that the rule behind the stage could judge count.
"""

from math import nan
from typing import Annotated

import numpy as np

from monitor.alarms.bank.cells import CELL_NAMES
from monitor.alarms.numbers import HALF_DAY_H, LEAVE_H
from monitor.base.bands import LIGHT_WIND, NO_BAND
from monitor.base.compiling import compiled
from monitor.base.records import Count, Record, Single
from monitor.output.alerts import NORMAL, STAGES
from scada.arrays import Ints

# An alarm's rule is stored as a position in this list, so a new one goes at its end.
RULE_NAMES = ("bank", "episodes", "peers", "paper", "limit")
BANK, EPISODES, PEERS, PAPER, LIMIT = range(len(RULE_NAMES))


class AlarmState(Record):
    """Of one component."""

    stage: Count
    since: int
    rule: Count  # behind the stage
    pattern: Count  # a position in `PATTERNS`, from 1; 0 for none
    against: Count  # a position in `AGAINST`
    band: Count  # the lightest load at which sudden heat has shown
    below_h: Count  # in a row, in which no rule held the stage
    cool_h: Count  # those of them at that load or above
    nearness: Single = nan  # to an alarm, in the last judged hour
    waits: Annotated[Ints, np.uint8, CELL_NAMES, len(STAGES)]  # hours that each cell has stood at each stage


class Verdict(Record):
    """What the rules say of one component in one hour."""

    judged: bool  # one of its signals was scored
    unfamiliar: bool  # in weather that could hide its heat from the model
    limit_judged: bool  # one that has a limit was read
    limit_removed: bool  # none has a limit
    reached: int  # the stage that they would raise
    reached_by: int
    held: int  # the stage that they would keep, which takes less
    held_by: int
    sudden: bool  # heat that came within hours is there now
    nearness: float  # the heat as a share of the lowest threshold
    cell: int  # the one of the bank that stands highest
    former: int  # the stage before this hour


@compiled
def begin(verdict: Verdict, alarm: AlarmState) -> None:
    verdict.judged = verdict.unfamiliar = verdict.limit_judged = verdict.sudden = False
    verdict.limit_removed = True
    verdict.reached = verdict.held = NORMAL
    verdict.reached_by = verdict.held_by = BANK
    verdict.nearness = 0.0
    verdict.former = alarm.stage


@compiled
def offer(verdict: Verdict, rule: int, reached: int, held: int) -> None:
    """Where several rules give the same stage, the first explains it."""
    if reached > verdict.reached:
        verdict.reached = reached
        verdict.reached_by = rule
    if max(reached, held) > verdict.held:
        verdict.held = max(reached, held)
        verdict.held_by = rule


@compiled
def settle(alarm: AlarmState, verdict: Verdict, band: int) -> None:
    """Count one hour, at this `band` of load."""
    if verdict.judged:
        alarm.nearness = verdict.nearness
    if verdict.sudden:
        alarm.band = min(alarm.band, max(band, LIGHT_WIND))
    if verdict.reached > alarm.stage:
        if alarm.stage == NORMAL and verdict.sudden:
            alarm.band = max(band, LIGHT_WIND)
        _change(alarm, verdict.reached, verdict.reached_by)
    elif alarm.stage > NORMAL and _is_over(alarm, verdict, band):
        alarm.band = LIGHT_WIND
        _change(alarm, verdict.held, verdict.held_by if verdict.held > NORMAL else alarm.rule)


@compiled
def _is_over(alarm: AlarmState, verdict: Verdict, band: int) -> bool:
    """Light wind is no evidence that sudden heat has gone, if that only showed under load."""
    if alarm.rule == LIMIT and verdict.limit_removed:
        alarm.rule = verdict.held_by if verdict.held >= alarm.stage else LIMIT
        return verdict.held < alarm.stage
    if not (verdict.limit_judged if alarm.rule == LIMIT else verdict.judged):
        return False
    if verdict.held >= alarm.stage:
        alarm.below_h = alarm.cool_h = 0
        return False
    if verdict.unfamiliar and alarm.rule != LIMIT:
        return False
    alarm.below_h = min(alarm.below_h + 1, LEAVE_H)
    if band >= alarm.band or band == NO_BAND:
        alarm.cool_h = min(alarm.cool_h + 1, HALF_DAY_H)
    return alarm.below_h == LEAVE_H and alarm.cool_h == HALF_DAY_H


@compiled
def _change(alarm: AlarmState, stage: int, rule: int) -> None:
    alarm.stage = stage
    alarm.rule = rule
    alarm.below_h = alarm.cool_h = 0
