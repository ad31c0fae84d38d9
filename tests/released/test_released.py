"""What a release stored must open in every later one. Each folder here was written by the release it is named for.

To add the current release, run this folder's tests once with WINDWARDEN_FREEZE=1. Never rewrite a released folder.
"""

import json
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from console.dashboard.context import Context
from console.dashboard.fleet_view import fleet
from console.dashboard.history.from_backtest import load_backtest, load_production
from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore
from scada.times import DAY, iso
from streams.folder.listing import Signature
from streams.folder.progress import Progress
from tests.released.freezing import HERE, NEW, RELEASES, fill_redis, read_packed, redis_copy, start_anew, write_packed
from tests.rig import messages_of, wait_for
from tests.small_farm import FARM, SPLIT, as_frame, command

# In the middle of an hour, so that a window is open.
CUT = SPLIT + 22 * DAY + 1800


def freeze(rig, live, folder):
    shutil.copytree(rig.model_folder, folder / "model")
    worker = rig.worker().ready()
    rig.send(messages_of({"S02": live["S02"].between(None, CUT)}))
    rig.drained()
    rig.command("mask", "add", "--turbine", "S02", "--signal", "hydraulic_oil", "--reason", "loose", "--by", "operator")
    rig.command(
        "event", "add", "--turbine", "S02", "--component", "transformer", "--time", iso(CUT + DAY), "--by", "operator"
    )
    rig.command("alarm", "acknowledge", "--turbine", "S02", "--component", "gearbox", "--by", "operator")
    rig.command("backup", folder / "backup.json")
    keys = redis_copy(rig)
    with closing(HistoryStore(folder / "history.sqlite")) as history:
        store(history, [*rig.read("health")[-48:], *rig.read("alerts")], f"{rig.prefix}.health")

    following = messages_of({"S02": live["S02"].between(CUT, SPLIT + 24 * DAY)})
    rig.send(following)
    rig.drained()
    hours = rig.bodies("health")[-48:]
    stored = {
        "redis": keys,
        "following": [value.decode() for _, value in following],
        "first": hours[0],
        "last": hours[-1],
    }
    write_packed(folder / "stream.json.gz", stored)
    worker.stop()
    start_anew(rig)


def freeze_files(live, folder):
    records = {"S02": live["S02"].between(None, CUT)}
    with tempfile.TemporaryDirectory() as scratch:
        as_frame(records).to_csv(f"{scratch}/records.csv", index=False)
        command("backtest", f"{scratch}/records.csv", "--model", folder / "model", "--out", folder / "backtest")
    (folder / "backtest/report.html").unlink()  # nothing reads it back
    with closing(Progress(folder / "follow.sqlite")) as progress:
        progress.take("day.csv", Signature(1, 2, 3), {"S02": live["S02"].between(None, SPLIT + DAY)}, FARM)
        list(progress.records(FARM.name))
        progress.acknowledged(100)


@pytest.mark.parametrize("release", sorted(RELEASES | NEW))
def test_a_worker_carries_on_from_a_released_model_and_state(rig, live, release, tmp_path):
    folder = HERE / release
    if release in NEW:
        freeze(rig, live, folder)
        freeze_files(live, folder)
    stored = read_packed(folder / "stream.json.gz")
    fill_redis(rig, stored["redis"])
    [alarm] = json.loads(rig.command("alarm", "list", "--json").stdout)
    assert (alarm["component"], alarm["stage"], alarm["acknowledged_by"]) == ("gearbox", "critical", "operator")

    rig.worker(models=[folder / "model"]).ready()
    wait_for(lambda: rig.offset("scada") == rig.offset("hourly") == 0, "the worker to notice that the topics are new")
    rig.send([(b"simulated/S02", value.encode()) for value in stored["following"]])
    rig.drained()
    hours = rig.bodies("health")
    assert len(hours) == 48
    for hour, then in ((hours[0], stored["first"]), (hours[-1], stored["last"])):
        assert (hour["time"], hour["model"], hour["masked"]) == (then["time"], then["model"], ["hydraulic_oil"])
        assert hour["components"]["gearbox"]["stage"] == "critical"
        for name, signal in then["signals"].items():
            assert {key: hour["signals"][name][key] for key in signal} == pytest.approx(signal, abs=0.05)

    assert "1 mask and 1 event" in rig.command("restore", folder / "backup.json").stdout
    with closing(HistoryStore(Path(shutil.copy(folder / "history.sqlite", tmp_path)))) as history:
        assert [alarm.stage for alarm in history.alarms()] == ["watch", "warning", "critical"]
        assert len(history.hours("simulated", "S02", "gearbox_oil", 0, CUT)[0]) == 48


@pytest.mark.parametrize("release", sorted((RELEASES | NEW) - {"0.1.0"}))
def test_a_released_backtest_opens_and_a_follower_carries_on(live, release, tmp_path):
    with closing(HistoryStore(tmp_path / "history")) as history:
        load_backtest(HERE / release / "backtest", history)
        [worst, *_] = fleet(history, Context(False, {}, {}, []))["worth_a_look"]
        assert (worst["component"], worst["stage"], worst["nearness"] > 1) == ("gearbox", "critical", True)
        assert len(history.scored("simulated", "gearbox_oil", "S02", 0, CUT).with_load().time) > 200
        load_production(HERE / release / "backtest", history)
        assert bool(history.production.span("simulated", "S02")) == (release != "0.2.0")

    with closing(Progress(Path(shutil.copy(HERE / release / "follow.sqlite", tmp_path)))) as progress:
        assert progress.files() == {"day.csv": (1, 2, 3)}
        progress.take("two days.csv", None, {"S02": live["S02"].between(None, SPLIT + 2 * DAY)}, FARM)
        assert [record.time for record in progress.records(FARM.name)] == list(range(SPLIT, SPLIT + 2 * DAY, 600))[100:]
