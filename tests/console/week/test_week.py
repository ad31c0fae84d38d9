"""What a week's page holds. Times are in days from a Monday, and the records end on day 70."""

import json
import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from console.dashboard.context import NotFound
from console.dashboard.history.store import HistoryStore
from console.dashboard.views import VIEWS
from console.week.page.forms import as_lines
from console.week.page.words import page_of
from console.week.period import period_of
from console.week.stakes import Prices
from console.week.standing import Source
from console.week.week import weeks_of
from monitor.output.health import ComponentHealth
from scada.masks import Mask
from scada.times import HOUR, iso, parse_time, to_datetime
from tests.console.week.made_up import MadeUp, answer, at, date_of, event
from tests.small_farm import FARM_TEXT, ROOT, command

COSTS = "component,replacement_cost,repair_cost,inspection_cost\nGEARBOX,100000,20000,5000\n"


def text_of(week):
    return "\n".join(text for text, _ in as_lines(page_of(week, shortens=False)))


def test_visits_go_by_stage_and_then_by_date_and_no_date_is_invented(farm):
    farm.alarm("A", "transformer", (1, "watch"), critical_in=(71, 72))
    farm.alarm("A", "gearbox", (2, "warning"))
    farm.alarm("B", "gearbox", (60, "warning"), critical_in=(80, 99))
    farm.alarm("B", "generator", (50, "warning"), critical_in=(65, 90))
    farm.alarm("C", "generator", (10, "warning"), critical_in=(20, 40))
    farm.alarm("C", "gearbox", (68, "critical"))
    week = farm.week()
    assert [(own.turbine, own.component, own.due.basis, own.due.by) for own in week.visits] == [
        ("C", "gearbox", "critical", None),
        ("B", "generator", "trend", date_of(65)),
        ("B", "gearbox", "trend", date_of(80)),
        ("A", "gearbox", "none", None),
        ("C", "generator", "run_out", None),
        ("A", "transformer", "trend", date_of(71)),
    ]
    for words in (
        "3 of 3 turbines need a visit.",
        "Visit due since 6 Mar.",
        "Visit by 21 Mar.",
        "The trend of 1 Mar reaches critical between 21 Mar and 9 Apr.",
        "No trend gives a date.",
        "The trend of 11 Jan gave critical by 10 Feb, which has passed.",
    ):
        assert words in text_of(week)


def test_a_line_leads_with_turbine_component_heat_now_since_when_and_what_to_do(tmp_path):
    labelled = FARM_TEXT.replace("[signals.gearbox_oil]\n", '[signals.gearbox_oil]\nlabel = "Oil sump"\n')
    farm = MadeUp(tmp_path / "backtest", farm_text=labelled)
    farm.alarm("B", "gearbox", (30, "critical"), since=20)
    farm.heat("B", "gearbox_oil", 12.5, since=60)
    week = farm.week(answer("B", "gearbox", 20, 31, "assigned", assignee="Ben", work_order="WO-7"))
    assert (
        "1. B gearbox, CRITICAL: +12.5 K now (Oil sump), warm since 21 Jan. Visit now.\n"
        f"   {farm.farm.actions.critical}\n   Assigned to Ben. Work order WO-7.\n"
    ) in text_of(week)
    assert "Simulated farm" in text_of(week)


def test_what_is_closed_or_shelved_stays_in_sight_while_its_heat_lasts(farm):
    for turbine in "ABC":
        farm.alarm(turbine, "gearbox", (10, "warning"))
    farm.alarm("C", "generator", (10, "warning"), (40, "critical"))
    farm.alarm("A", "generator", (11, "warning"))
    notes = [
        answer("A", "gearbox", 10, 20, "closed", outcome="nothing_found"),
        answer("B", "gearbox", 10, 20, "shelved", until=at(50)),
        answer("C", "generator", 10, 20, "closed", outcome="sensor_fault"),
        event("A", "generator", 70.5),
    ]
    week = farm.week(*notes, day=42)
    handling = [(own.turbine, own.handling, own.needs_visit) for own in week.visits if own.component == "gearbox"]
    assert handling == [("C", "unanswered", True), ("A", "closed", False), ("B", "shelved", False)]
    for words in ("Closed as nothing found, still warm.", "Shelved until 20 Feb.", "Worse since ana closed it as a"):
        assert words in text_of(week)
    assert "Shelved" not in text_of(farm.week(*notes, day=49))
    assert "The repair of 11 Mar will end it." in text_of(farm.week(*notes))


def test_an_alarm_whose_alerts_have_gone_is_known_from_the_turbines_health(farm):
    with farm.source() as source:
        latest = source.history.turbine("simulated", "B")
        components = latest.components | {"gearbox": ComponentHealth("critical", True, to_datetime(at(-500)))}
        with source.history.transaction():
            newer = msgspec.structs.replace(latest, time=at(70), components=components)
            source.history.add_hours(newer, [at(70)], np.zeros((1, len(latest.signals), 7)))
        [week] = weeks_of(source, None, None).farms
    assert "1. B gearbox, CRITICAL: warm since 19 Aug 2022. Visit now." in text_of(week)
    assert week.changes == []


@pytest.mark.parametrize("pattern", ["{}" + "x" * 60, "x" * 60 + "{}", "x" * 60 + "{}" + "x" * 60])
def test_long_names_can_still_be_told_apart_on_paper(pattern, tmp_path):
    farm = MadeUp(tmp_path / "backtest", [pattern.format(name) for name in ("T01", "T02")], first_day=60)
    for turbine in farm.hours:
        farm.alarm(turbine, "gearbox", (65, "warning"))
    first, second = (item.subject for item in page_of(farm.week(), shortens=True).visits.items)
    assert ("T01" in first, "T02" in second, len(first) < 40) == (True, True, True)


def test_nothing_from_later_leaks_into_a_week(tmp_path):
    def week_of(farm, *notes):
        farm.alarm("A", "gearbox", (10, "warning"), *([(28, "critical"), (40, "normal")] if notes else []))
        farm.heat("A", "gearbox_oil", 4, since=10)
        for day in range(70 if notes else 28):
            farm.day("A", day, stopped=day, backdated={3: 50.0} if day == 29 else None)
        return msgspec.structs.replace(farm.week(*notes, day=24, prices=Prices(per_mwh=80)), later=None, cautions=[])

    then, now = MadeUp(tmp_path / "then"), MadeUp(tmp_path / "now")
    for turbine in then.hours:
        then.fall_silent(turbine, 28)
    now.heat("A", "gearbox_bearing", 30, since=28)
    now.heat("B", "transformer_winding", np.nan, since=28)
    now.sensor("B", "transformer_winding", 28)
    now.alarm("C", "gearbox", (28, "warning"), since=20)
    now.farm_wide("generator", 28)
    now.loss("A", 28)
    later = [answer("A", "gearbox", 10, 28, "closed", outcome="confirmed"), event("A", "gearbox", 26, typed=29)]
    mask = Mask("C", "gearbox_oil", at(20), by="ana", at=at(30))
    assert week_of(now, *later, event("C", "generator", 30), mask) == week_of(then)


def test_changes_are_from_where_each_component_stood_a_week_ago(farm):
    farm.alarm("A", "gearbox", (10, "watch"), (64, "warning"), (66, "critical"))
    farm.alarm("A", "generator", (65, "watch"))
    farm.alarm("B", "gearbox", (10, "warning"), (63, "normal"))
    farm.alarm("B", "generator", (64, "warning"), (66, "normal"))
    farm.alarm("C", "gearbox", (10, "critical"), (62.9, "warning"), (69, "watch"))
    farm.alarm("C", "generator", (10, "warning"))
    farm.sensor("C", "gearbox_oil", 67)
    farm.farm_wide("transformer", 65)
    notes = [event("B", "gearbox", 50, typed=63), answer("B", "gearbox", 10, 64, "closed", outcome="confirmed")]
    lines = text_of(farm.week(*notes)).partition("Changed since last week\n")[2].partition("\n\n")[0].splitlines()
    assert lines == [
        "- A gearbox: up from watch to critical, 7 Mar.",
        "- Most of the farm, transformer: new at warning, 6 Mar.",
        "- A generator: new at watch, 6 Mar.",
        "- B gearbox: repair logged, 20 Feb.",
        "- B generator: up to warning, and back to normal, 7 Mar.",
        "- C gearbox_oil: sensor found faulty, 8 Mar.",
        "- B gearbox: closed as confirmed, 5 Mar.",
        "- B gearbox: back to normal from warning, 4 Mar.",
        "- C gearbox: down from warning to watch, 10 Mar.",
    ]


@pytest.mark.parametrize("day", [None, 56])
def test_silent_turbines_blind_components_and_dead_sensors_are_listed(farm, day):
    farm.fall_silent("A", 40)
    farm.heat("B", "transformer_winding", np.nan, since=50)
    farm.sensor("C", "gearbox_oil", 45)
    farm.sensor("C", "generator_phase_1", 20)
    farm.sensor("C", "generator_phase_1", 25, "recovered")
    masks = [Mask("C", "generator_phase_2", at(30)), Mask("C", "generator_phase_3", at(30), at(35))]
    assert [(own.kind, own.turbine, own.name, own.cause) for own in farm.week(*masks, day=day).unmonitored] == [
        ("turbine", "A", None, "silent"),
        ("component", "B", "transformer", "no_sensor"),
        ("sensor", "B", "transformer_winding", "no_readings"),
        ("sensor", "C", "gearbox_oil", "dead"),
        ("sensor", "C", "generator_phase_2", "masked"),
    ]


def test_energy_is_valued_and_each_visit_has_its_stake(farm, tmp_path):
    (tmp_path / "costs.csv").write_text(COSTS)
    for day in range(68):
        farm.day("A", day, produced=20, stopped=2 * (day >= 61))
        farm.day("B", day, produced=9, derated=1)
    farm.loss("B", 30)
    farm.alarm("B", "gearbox", (10, "warning"))
    farm.alarm("B", "generator", (10, "watch"))
    prices = Prices(tmp_path / "costs.csv", 80, "EUR")
    text = text_of(farm.week(prices=prices))
    for words in (
        "Energy lost, 2 Mar to 8 Mar (UTC days)\n21.0 MWh lost (14.0 stopped, 7.0 derated), worth 1,680 EUR.",
        "The week before lost 7.0 MWh.",
        "33.3 % of the time is unknown.",
        "- B: 7.0 MWh lost (derated), worth 560 EUR. Still derated, since 31 Jan.",
        "At stake: 80,000 EUR (replacement 100,000, repair 20,000). Inspection: 5,000. A day stopped: 800 EUR.",
        "No cost is given for this component. A day stopped: 800 EUR.",
    ):
        assert words in text
    assert "Not accounted for yet: 2 days." in text_of(farm.week(day=63))
    assert not {"stake:", "worth", "stopped:"} & set(text_of(farm.week()).split())
    (tmp_path / "costs.csv").write_text(COSTS.replace("5000", "-5"))
    assert "No costs are shown:" in text_of(farm.week(prices=prices))


def test_a_week_runs_from_monday_to_monday_in_the_farms_zone():
    period = period_of("2024-03-31", "Europe/Berlin", parse_time("2025-01-01"))
    assert (iso(period.since), iso(period.until)) == ("2024-03-24T23:00:00Z", "2024-03-31T22:00:00Z")
    assert period_of("2024-03-31T22:30Z", "Europe/Berlin", parse_time("2025-01-01")).since == period.until


def test_weeks_lead_to_their_neighbours_as_far_as_the_records_reach(farm):
    for turbine in farm.hours:
        farm.fall_silent(turbine, 66.5)
    weeks = [farm.week(day=day) for day in (0, 59, 63, None)]
    wanted = [(None, 7), (49, 63), (56, None), (56, None)]
    assert [(own.earlier, own.later) for own in weeks] == [tuple(day and date_of(day) for day in own) for own in wanted]
    assert [text_of(own).partition("\n")[0] for own in weeks[2:]] == [
        "simulated (simulated): week 10 so far, 4 Mar to 7 Mar 2024, 12:00 UTC",
        "simulated (simulated): the seven days to 7 Mar 2024, 12:00 UTC",
    ]
    assert "The newest record is" in weeks[-1].cautions[0]


def test_the_route_shows_only_the_farms_that_the_asker_may_see(farm):
    with farm.source() as source:
        latest = source.history.turbine("simulated", "A")
        with source.history.transaction():
            other = msgspec.structs.replace(latest, farm="other", time=at(100))
            source.history.add_hours(other, [at(100) - HOUR, at(100)], np.zeros((2, len(latest.signals), 7)))
        source.context.farms["other"] = msgspec.structs.replace(farm.farm, name="other")
        assert [own.farm for own in VIEWS["week"](source.history, source.context, {}).farms] == ["other", "simulated"]
        earlier = VIEWS["week"](source.history, source.context, {"week": "2024-01-10"})
        assert ([own.farm for own in earlier.farms], len(earlier.left_out)) == (["simulated"], 1)
        assert VIEWS["week.html"](source.history, source.context, {}).text.count("<article") == 2
        limited = replace(source.context, visible=["simulated"])
        for view in ("week", "week.html"):
            assert "'other'" not in repr(VIEWS[view](source.history, limited, {"week": "2024-01-10"}))
            assert "other:" not in VIEWS["week.html"](source.history, limited, {}).text
            with pytest.raises(NotFound, match=r"no farm 'other'\. Known: simulated\."):
                VIEWS[view](source.history, limited, {"farm": "other"})


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_earlier_releases_history_is_read_and_left_as_it_is(farm, release, tmp_path):
    stored = (ROOT / "tests/released" / release / "history.sqlite").read_bytes()
    (tmp_path / "history ?#.sqlite").write_bytes(stored)
    history = HistoryStore(tmp_path / "history ?#.sqlite", read_only=True)
    with farm.source() as source:
        [week] = weeks_of(Source(history, source.context), None, None).farms
    assert {(own.turbine, own.stage) for own in week.visits} == {(a.turbine, a.stage) for a in history.open_alarms()}
    assert week.turbines == history.names("simulated") != []
    history.close()
    assert (tmp_path / "history ?#.sqlite").read_bytes() == stored


def test_the_command_prints_text_or_json_or_writes_a_page(farm, tmp_path):
    farm.alarm("A", "gearbox", (10, "warning"))
    (tmp_path / "costs.csv").write_text(COSTS)
    folder, prices = farm.write(), {"WINDWARDEN_COSTS": str(tmp_path / "costs.csv"), "WINDWARDEN_CURRENCY": "£"}
    assert "At stake: 80,000 £" in command("report", folder, env=prices).stdout
    answer = json.loads(command("report", folder, "--week=2024-01-03", "--json", "--out", tmp_path / "w.html").stdout)
    assert (answer["version"], answer["farms"][0]["monday"], answer["farms"][0]["visits"]) == (1, "2024-01-01", [])
    assert "No turbine needs a visit." in (tmp_path / "w.html").read_text()
    assert "did not account for production" in command("report", ROOT / "tests/released/0.2.0/backtest").stdout


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--week", "last"], "such as 2017-08-01, and 'last' is none"),
        (["--week", "9999-12-31"], "is none"),
        (["--week", "2023-12-31"], "is on record from 2024-01-01 to 2024-03-10"),
        (["--farm", "simulatd"], "Did you mean 'simulated'?"),
        (["--price", "nan"], "--price is what one MWh earns"),
        (["--currency", "euros, please"], "--currency is a code"),
        (["--costs", "none.csv"], "--costs: none.csv is not a file"),
        (["--costs", "alerts.jsonl"], "alerts.jsonl"),
        (["--out", "."], "--out names a file"),
    ],
)
def test_a_mistake_is_named(farm, arguments, said):
    error = command("report", ".", *arguments, ok=False, cwd=farm.write()).stderr
    assert (said in error, "Traceback" in error) == (True, False)


def test_it_loads_neither_torch_nor_numba():
    parts = "console.commands.report, console.week.sources, console.week.from_kafka, console.week.mail.mailer"
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {parts}; print(*sys.modules)"], text=True)
    assert {"jinja2", "numba", "torch"} & set(loaded.split()) == {"jinja2"}
