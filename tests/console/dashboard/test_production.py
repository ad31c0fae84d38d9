"""What the dashboard makes of the messages of wind.production, with days whose figures can be added up by hand."""

import shutil
from contextlib import closing
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from console.dashboard.context import Context, NotFound
from console.dashboard.fleet_view import fleet
from console.dashboard.history.from_backtest import load_backtest, load_production
from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore, Latest
from console.dashboard.production_view import production
from console.pages.production.curve import power_curve
from monitor.output.alerts import Sender
from monitor.output.production import Curve, Day, Loss, Losses, Points, Stop
from scada.errors import InputError
from scada.times import DAY, HOUR, iso, to_datetime
from tests.small_farm import FARM, ROOT, SPLIT

LIVE = Context(True, {}, {}, [])


def heading(turbine, number, *subject):
    return Sender(FARM, turbine, "model").heading(SPLIT + number * DAY, *subject)


def day(turbine, number, states="." * 144, **more):
    figures = {"produced_mwh": 10.0, "lost_mwh": Losses(), "stopped_hours": 0, "unknown_hours": 0, "stops": []}
    points = Points([number + slot / 1000 for slot in range(144)], [500.0] * 144, states)
    rest = {"backdated_mwh": {}, "deficit": 0.0, "points": points, "reference": Curve([0, 10], [0, 2000])}
    return Day(**heading(turbine, number, "day"), **figures | rest | more)


def loss(turbine, number, state, since, kind="derated"):
    told = {"kind": kind, "state": state, "since": to_datetime(SPLIT + since * DAY), "lost_mwh": 1.0}
    return Loss(**heading(turbine, number, kind, state), **told, message=f"{state} on day {number}")


def send(history, *messages, sent=1):
    sent = {"topic": "wind.production", "partition": 0, "offset": 0, "timestamp": 1000 * sent}
    store(history, [SimpleNamespace(value=msgspec.json.encode(own), **sent) for own in messages], "wind.health")


def shown(history, turbine=None, since=None, until=None, days=None, context=LIVE):
    span = (None if number is None else int(SPLIT + number * DAY) for number in (since, until))
    return msgspec.to_builtins(production(history, context, FARM.name, turbine, *span, days))


@pytest.fixture
def history(tmp_path):
    with closing(HistoryStore(tmp_path / "history")) as history:
        with history.transaction():
            for name in "ABC":
                latest = Latest(FARM.name, name, SPLIT + 100 * DAY, None, True, {}, {"a": "c"}, [], [])
                history.add_hours(latest, [latest.time], np.zeros((1, 1, 7)))
        yield history


def test_the_farms_table_adds_up_and_missing_days_are_unknown_time(history):
    stop = Stop(to_datetime(SPLIT + 18 * HOUR), to_datetime(SPLIT + DAY), 2.0, "unknown", None)
    rest = replace(stop, end=to_datetime(SPLIT + 30 * HOUR), lost_mwh=3.0, cause="fault", text="<b>Trip")
    send(history, day("A", 0, stops=[stop], lost_mwh=Losses(stopped=2), stopped_hours=6))
    send(history, day("A", 1, stops=[rest], lost_mwh=Losses(stopped=3, iced=5), stopped_hours=6), day("B", 1))
    answer = shown(history)
    assert answer["table"]["rows"] == [
        ["A", "20.0", "5.0", "0.0", "5.0", "0.0", "75.0 %", "66.7 %", "0.0 %"],
        ["B", "10.0", "0.0", "0.0", "0.0", "0.0", "100.0 %", "100.0 %", "50.0 %"],
        ["C", *["unknown"] * 7, "100.0 %"],
        ["Farm", "30.0", "5.0", "0.0", "5.0", "0.0", "83.3 %", "75.0 %", "50.0 %"],
    ]
    assert answer["panel"]["stops"]["rows"] == [["A", "2024-01-01 18:00", "12.0 h", "5.0", "fault", "<b>Trip"]]
    assert "simulated records only" in answer["panel"]["notes"][-1]
    assert shown(history, days=1) == shown(history, since=1.5, until=1.6) != answer
    with pytest.raises(InputError, match="on record from 2024-01-01"):
        shown(history, since=5)
    with pytest.raises(NotFound):
        shown(history, "D")


def test_the_day_that_was_sent_last_counts_in_whatever_order_it_is_read(history):
    first, revised = day("A", 0), day("A", 0, "d" * 144, produced_mwh=7.0, revised=True)
    for message, sent in ((first, 1), (revised, 2), (first, 1)):
        send(history, message, sent=sent)
    answer = shown(history, "A")
    assert answer["turbines"]["A"]["produced_mwh"] == 7
    assert list(answer["panel"]["curve"]["states"]) == ["derated"]


def test_misdated_withdrawn_and_damaged_days_do_not_stretch_the_period(history, caplog):
    send(history, day("A", 0), day("A", 900), loss("A", 900, "begun", 900), day("B", 800), day("C", 5, "."), "text")
    with history.transaction():
        history.void(FARM.name, "A", SPLIT + 900 * DAY, 2)
    send(history, day("A", 901))
    send(history, day("B", 800, "?" * 144, unknown_hours=24, revised=True), sent=3)
    assert shown(history)["until"] == iso(SPLIT + DAY)
    assert fleet(history, LIVE)["lasting_losses"] == []
    assert caplog.text.count("skipped offset") == 2


def test_underperformance_that_is_found_later_is_booked_and_coloured_from_its_start(history):
    second = to_datetime(SPLIT + DAY).date()
    send(history, day("A", 0), day("A", 1, "s" * 44 + "." * 100), day("A", 9, backdated_mwh={second: 1.5}))
    answer = shown(history, "A", until=2)
    assert answer["turbines"]["A"]["lost_mwh"]["underperforming"] == 1.5
    counts = {state: cloud["records"] for state, cloud in answer["panel"]["curve"]["states"].items()}
    assert counts == {"normal": 144, "stopped": 44, "underperforming": 100}
    send(history, day("A", 10, backdated_mwh={second: -1.5}))
    assert "underperforming" not in shown(history, "A", until=2)["panel"]["curve"]["states"]


def test_a_loss_shows_in_each_period_that_it_touches_and_outlasts_the_retention_while_it_lasts(history):
    send(history, *(day("A", number) for number in (0, 50, 99)))
    send(history, loss("A", 3, "begun", 1), loss("A", 5, "ended", 1), loss("A", 8, "begun", 7))
    assert [own["messages"] for own in shown(history, until=4)["lasting"]] == [["begun on day 3", "ended on day 5"]]
    history.prune(30)
    answer = shown(history)
    assert answer["since"] == iso(SPLIT + 99 * DAY)
    assert [(own["since"], own["ended"]) for own in answer["lasting"]] == [(iso(SPLIT + 7 * DAY), None)]
    assert len(history.production.findings(FARM.name, "A")) == len(fleet(history, LIVE)["lasting_losses"]) == 1


def test_thinning_keeps_a_rare_state_and_spreads_over_the_period():
    days = [day("A", number, ("i" if number == 40 else "?") + "." * 143) for number in range(100)]
    states = power_curve(days, most=300).states
    assert (states["iced"].wind, states["normal"].records, len(states["normal"].wind)) == ([40], 14_300, 300)
    assert {int(wind) for wind in states["normal"].wind} == set(range(100))


def test_without_production_the_cause_is_named(history):
    assert "on record yet" in shown(history)["no_production"]
    for known in ({"no_production": {FARM.name: "Why."}}, {"missing": {"production": "Why."}}):
        assert shown(history, context=Context(True, {}, {}, [], **known))["no_production"] == "Why."


def test_what_earlier_releases_stored_opens_and_takes_production(tmp_path):
    released = ROOT / "tests/released/0.2.0"
    with closing(HistoryStore(tmp_path / "scratch")) as history:
        load_backtest(released / "backtest", history)
        assert "An earlier release wrote this backtest" in load_production(released / "backtest", history)
    with closing(HistoryStore(shutil.copy(released / "history.sqlite", tmp_path))) as history:
        send(history, day("S02", 0))
        assert shown(history)["turbines"]["S02"]["produced_mwh"] == 10
        assert len(history.alarms()) == 3
