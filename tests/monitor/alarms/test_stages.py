"""How several rules' verdicts become one stage."""

import numpy as np
import pytest
from monitor.alarms.rule import LEAVE_H, Verdict

from monitor.alarms.stages import AlarmState, combine
from monitor.output.alerts import CRITICAL, NORMAL, WARNING, WATCH


def says(reached=NORMAL, held=None, judged=True):
    held = reached if held is None else held
    return Verdict(judged=np.array([[judged]]), reached=np.array([[reached]]), held=np.array([[held]]))


@pytest.fixture
def after():
    """The stage, and the rule behind it, after some more hours with these verdicts."""
    state = AlarmState.blank(signals=1, components=1)

    def after(hours, **verdicts):
        for _ in range(hours):
            state.stage[:] = combine(state, verdicts)
        return state.stage.item(), state.rule.item().decode()

    return after


def test_the_highest_stage_counts_and_the_first_rule_to_reach_it_explains(after):
    assert after(1, slow=says(WATCH), fast=says(WATCH)) == (WATCH, "slow")
    assert after(1, slow=says(WARNING), fast=says(CRITICAL)) == (CRITICAL, "fast")
    assert after(1, slow=says(CRITICAL), fast=says(CRITICAL)) == (CRITICAL, "fast")


def test_holding_raises_nothing_and_nor_does_an_hour_that_was_not_judged(after):
    assert after(5, slow=says(held=CRITICAL), fast=says(CRITICAL, judged=False)) == (NORMAL, "")


def test_a_stage_falls_to_what_another_rule_holds_and_that_one_ends_it(after):
    after(1, slow=says(), fast=says(CRITICAL))
    assert after(LEAVE_H - 1, slow=says(held=WATCH), fast=says()) == (CRITICAL, "fast")
    assert after(1, slow=says(held=WATCH), fast=says()) == (WATCH, "slow")
    assert after(LEAVE_H, fast=says(), slow=says()) == (NORMAL, "slow")


def test_only_hours_that_its_own_rule_has_judged_end_an_alarm(after):
    after(1, slow=says(), fast=says(WARNING))
    assert after(3 * LEAVE_H, slow=says(), fast=says(judged=False)) == (WARNING, "fast")
    assert after(LEAVE_H, slow=says(judged=False), fast=says()) == (NORMAL, "fast")


def test_the_first_rule_takes_over_an_alarm_whose_own_no_longer_applies(after):
    after(1, gone=says(WARNING))
    assert after(LEAVE_H - 1, slow=says(), fast=says(judged=False))[0] == WARNING
    assert after(1, slow=says(), fast=says(judged=False)) == (NORMAL, "slow")
