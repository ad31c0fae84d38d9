"""How several rules' verdicts become one stage."""

import pytest

from monitor.alarms.numbers import HALF_DAY_H, LEAVE_H
from monitor.alarms.stages import RULE_NAMES, AlarmState, Verdict, begin, offer, settle
from monitor.base.bands import NO_BAND
from monitor.base.records import blank
from monitor.output.alerts import CRITICAL, NORMAL, WARNING, WATCH


def says(reached=NORMAL, held=NORMAL):
    return reached, held


@pytest.fixture
def after():
    """The stage, and the rule behind it, after some more hours with these verdicts."""
    [alarm], [verdict] = blank(AlarmState, 1), blank(Verdict, 1)

    def after(hours, *, scored=True, read=True, has_limit=True, sudden=False, band=0, **verdicts):
        for _ in range(hours):
            begin(verdict, alarm)
            verdict.judged, verdict.limit_judged, verdict.limit_removed = scored, read, not has_limit
            verdict.sudden = sudden
            for rule, (reached, held) in verdicts.items():
                offer(verdict, RULE_NAMES.index(rule), reached, held)
            settle(alarm, verdict, band)
        return alarm.stage, RULE_NAMES[alarm.rule]

    return after


def test_the_highest_stage_counts_and_the_first_rule_to_reach_it_explains(after):
    assert after(1, episodes=says(WATCH), limit=says(WATCH)) == (WATCH, "episodes")
    assert after(1, bank=says(WARNING), limit=says(CRITICAL)) == (CRITICAL, "limit")
    assert after(1, bank=says(CRITICAL), limit=says(CRITICAL)) == (CRITICAL, "limit")


def test_holding_raises_nothing(after):
    assert after(5, peers=says(held=CRITICAL))[0] == NORMAL


def test_a_stage_falls_to_what_another_rule_holds_and_that_one_ends_it(after):
    after(1, limit=says(CRITICAL))
    assert after(LEAVE_H - 1, peers=says(held=WATCH)) == (CRITICAL, "limit")
    assert after(1, peers=says(held=WATCH)) == (WATCH, "peers")
    assert after(LEAVE_H) == (NORMAL, "peers")


@pytest.mark.parametrize(("rule", "own", "other"), [("limit", "read", "scored"), ("bank", "scored", "read")])
def test_only_hours_that_its_own_rule_has_judged_end_an_alarm(after, rule, own, other):
    after(1, **{rule: says(WARNING)})
    assert after(3 * LEAVE_H, **{own: False}) == (WARNING, rule)
    assert after(LEAVE_H, **{other: False}) == (NORMAL, rule)


def test_another_rule_takes_over_an_alarm_whose_own_no_longer_applies(after):
    after(1, limit=says(CRITICAL))
    assert after(1, has_limit=False, read=False, bank=says(held=CRITICAL)) == (CRITICAL, "bank")
    assert after(LEAVE_H - 1, has_limit=False, read=False)[0] == CRITICAL
    assert after(1, has_limit=False, read=False) == (NORMAL, "bank")


@pytest.mark.parametrize("later_band", [2, 3, NO_BAND])
def test_sudden_heat_must_be_seen_gone_at_the_lightest_load_at_which_it_showed(after, later_band):
    after(1, bank=says(WARNING), sudden=True, band=3)
    after(1, bank=says(WARNING), sudden=True, band=2)
    assert after(3 * LEAVE_H, band=1)[0] == WARNING
    assert after(HALF_DAY_H - 1, band=later_band)[0] == WARNING
    assert after(1, band=later_band)[0] == NORMAL
