import base64
import gzip
import json
import re
from contextlib import closing
from dataclasses import replace

import msgspec
import pandas as pd
import pytest

from console.backtest.run import run_backtest
from console.dashboard.context import Context
from console.dashboard.evidence import evidence
from console.dashboard.fleet_view import fleet
from console.dashboard.history.from_backtest import load_backtest, load_production
from console.dashboard.history.store import HistoryStore
from console.dashboard.turbine_view import diagnosis
from monitor.engine.monitor import Job, Monitor
from scada.hours import resample
from scada.operator_notes import Notes
from scada.times import DAY, iso
from tests.small_farm import FARM, ROOT, SPLIT, as_frame, changed, command, with_limit

SINCE, END = SPLIT + 3 * DAY, SPLIT + 10 * DAY


@pytest.fixture(scope="module")
def backtest(model_folder, live, tmp_path_factory):
    """Both exports end with the record of a full hour. S02 turns in conditions that training never met."""
    folder = tmp_path_factory.mktemp("backtest")
    records = {
        "S01": live["S01"],
        "S02": changed(live["S02"], ["generator_speed"], lambda v, _: v + 2000 * (v > 100), SINCE + DAY),
    }
    as_frame({name: own.between(None, END + 1) for name, own in records.items()}).to_csv(folder / "a.csv", index=False)
    done = command("backtest", "a.csv", "--model", model_folder, "--since", iso(SINCE), "--out", ".", cwd=folder)
    return folder, done.stderr


def states_on_the_dashboard(folder, tmp_path):
    with closing(HistoryStore(tmp_path / "history.sqlite")) as history:
        farm, notes = load_backtest(folder, history)
        [shown] = fleet(history, Context(False, {farm.name: farm}, {farm.name: notes}, []))["farms"]
    return [set(turbine["states"].values()) for turbine in shown["turbines"]]


def test_only_the_turbine_that_is_not_scored_ends_unmonitored(backtest, tmp_path):
    folder, printed = backtest
    assert re.findall(r"(\w+) ends unmonitored", printed) == ["S02"]
    cells = re.findall(r'class="stage (\w+)" href="#charts" data-turbine="(\w+)"', (folder / "report.html").read_text())
    assert cells == [("normal", "S01")] * len(FARM.components) + [("unmonitored", "S02")] * len(FARM.components)
    assert states_on_the_dashboard(folder, tmp_path) == [{"normal"}, {"unmonitored"}]


def test_a_folder_of_the_first_release_that_ends_on_the_full_hour_is_monitored(backtest, tmp_path):
    folder, _ = backtest
    summary = json.loads((folder / "backtest.json").read_text())
    del summary["endings"]
    (tmp_path / "backtest.json").write_text(json.dumps(summary))
    for name in ("health.parquet", "alerts.jsonl"):
        (tmp_path / name).symlink_to(folder / name)
    assert states_on_the_dashboard(tmp_path, tmp_path)[0] == {"normal"}


def test_an_alarm_that_names_no_signal_has_its_plots_and_a_folder_with_no_loads_says_so(model, live, tmp_path):
    """A reading at its limit before any hour is scored."""
    monitor, records = Monitor(with_limit(model, "gearbox_oil", 10)), live["S01"].between(None, SPLIT + 2 * DAY)
    job = Job("S01", resample(records, FARM))
    [alarm] = run_backtest(monitor, [job], Notes(), tmp_path, progress=lambda _: None, done=lambda _: None)
    assert alarm.signals == []
    assert (tmp_path / "report.html").read_text().count("<details") == 1
    [packed] = re.findall(r'"text/plain">(.*?)</script></details>', (tmp_path / "report.html").read_text())
    plots = json.loads(gzip.decompress(base64.b64decode(packed)))
    assert plots["after_alarm"]
    scored = pd.read_parquet(tmp_path / "health.parquet").query("signal == 'gearbox_oil'").anomaly.count()
    assert len(plots["recent"]["residual"]) == scored > 1

    (tmp_path / "conditions.parquet").unlink()
    with closing(HistoryStore(tmp_path / "history.sqlite")) as history:
        context = Context(False, {FARM.name: load_backtest(tmp_path, history)[0]}, {}, [])
        assert diagnosis(history, context, FARM.name, "S01", "gearbox_oil", None)["recent"] is None
        assert [cell["nearness"] for cell in fleet(history, context)["worth_a_look"]] == [None]
        assert alarm.action in evidence(history, context, FARM.name, "S01", alarm.id)


@pytest.mark.parametrize(
    ("first_day", "last_day", "overlaps"), [(-365, 0, False), (-365, 1, True), (1, 365, True), (2, 365, False)]
)
def test_the_report_says_that_it_overlaps_training_only_if_it_does(
    model, live, tmp_path, first_day, last_day, overlaps
):
    training = msgspec.structs.replace(model.training, since=SPLIT + first_day * DAY, until=SPLIT + last_day * DAY)
    job = Job("S01", resample(live["S01"].between(None, SPLIT + 2 * DAY), FARM))
    monitor = Monitor(replace(model, training=training))
    run_backtest(monitor, [job], Notes(), tmp_path, progress=lambda _: None, done=lambda _: None)
    assert ("overlaps the training period" in (tmp_path / "report.html").read_text()) == overlaps


def test_a_model_of_an_earlier_release_is_said_to_need_retraining_wherever_production_would_be(backtest, tmp_path):
    old = ROOT / "tests/released/0.2.0/model"
    done = command("backtest", backtest[0] / "a.csv", "--model", old, "--until", iso(SINCE), "--out", tmp_path)
    with closing(HistoryStore(tmp_path / "history.sqlite")) as history:
        on_the_dashboard = load_production(tmp_path, history)
    for text in (done.stderr, (tmp_path / "report.html").read_text(), on_the_dashboard):
        assert "needs retraining" in text


def test_since_is_scored_from_its_first_hour(backtest):
    health = pd.read_parquet(backtest[0] / "health.parquet")
    assert health.time.min().timestamp() == SINCE
    assert health[health.time < health.time.min() + pd.Timedelta(hours=12)].anomaly.notna().any()
