import pytest

from monitor.alarms.bank.cells import DAYS, ROWS, cell_table
from monitor.alarms.bank.strength import Strength, judge
from monitor.alarms.stages import AlarmState, Verdict, begin, settle
from monitor.base.records import blank
from monitor.engine.monitor import Monitor
from monitor.output.alerts import Alarm
from scada.times import to_datetime
from tests.monitor.heat import warming
from tests.small_farm import FARM, SPLIT, alarms, changed, watch


def test_a_fault_climbs_through_the_stages_and_reads_like_a_note(monitor, live):
    outcome = watch(monitor, warming(live["S01"]))
    assert alarms(outcome) == [("gearbox", stage) for stage in ("watch", "warning", "critical")]
    warning = [alert for alert in outcome.alerts if isinstance(alert, Alarm)][1]
    lead, age = warning.signals[0], (warning.time - to_datetime(SPLIT)).days
    assert lead.excess == pytest.approx(0.5 * age, abs=2)
    assert f"{lead.name} is running {lead.excess} K above" in warning.message
    assert f"since {warning.since.day} Jan 2024" in warning.message
    assert (warning.previous_stage, warning.action, warning.simulated) == ("watch", FARM.actions.warning, True)


def test_a_level_that_hovers_at_the_threshold_does_not_flap():
    [alarm], [verdict], strengths, seen = blank(AlarmState, 1), blank(Verdict, 1), blank(Strength, len(ROWS)), []
    cells = cell_table()
    for strength in [1.1] * 20 + [0.8] * 10 + [1.1] * 30 + ([0.7] * 100 + [1.1] * 100) * 3 + [0.2] * 80:
        strengths[DAYS] = (1, strength, strength, strength, 0)
        begin(verdict, alarm)
        verdict.judged = True
        judge(alarm, verdict, strengths, cells, strictness=1)
        settle(alarm, verdict, band=0)
        if alarm.stage != verdict.former:
            seen.append(alarm.stage)
    assert seen == [1, 2, 0]


def test_the_outlook_dates_the_critical_stage(monitor, live):
    outcome = watch(monitor, changed(live["S01"], ["hydraulic_oil"], lambda v, days: v + 0.2 * days))
    _, warning, critical = (alert for alert in outcome.alerts if isinstance(alert, Alarm))
    assert warning.outlook.trend_per_week == pytest.approx(1.4, abs=0.3)
    assert warning.outlook.earliest <= critical.time.date() <= warning.outlook.latest


def test_a_further_signal_confirms_and_brings_the_critical_stage_forward(monitor, live):
    def critical(signals):
        outcome = watch(monitor, changed(live["S01"], signals, lambda v, days: v + 0.3 * days))
        return next(
            a for a in outcome.alerts if isinstance(a, Alarm) and (a.component, a.stage) == ("hydraulic", "critical")
        )

    alone, confirmed = critical(["hydraulic_oil"]), critical(["hydraulic_oil", "gearbox_oil"])
    assert (alone.confirmed_by, confirmed.confirmed_by) == ([], ["gearbox_oil"])
    assert confirmed.time < alone.time


def test_accepting_more_false_alarms_buys_earlier_warning(model, live):
    records = changed(live["S01"], ["hydraulic_oil"], lambda v, days: v + 0.2 * days)
    first = [(watch(Monitor(model, rate), records).health.stage >= 2).any(1).argmax() for rate in (10, 0.5, 0.01)]
    assert 0 < first[0] < first[1] < first[2]
