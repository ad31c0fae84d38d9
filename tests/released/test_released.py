"""What a release stored must open in every later one. Each folder here was written by the release it is named for.

To add the current release, run this file once with WINDWARDEN_FREEZE=1. Never rewrite a released folder.
"""

import base64
import gzip
import json
import os
import shutil
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pytest

from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore
from scada.times import DAY, iso
from tests.rig import messages_of, wait_for
from tests.small_farm import SPLIT

HERE = Path(__file__).parent
# In the middle of an hour, so that a window is open.
CUT = SPLIT + 22 * DAY + 1800


def text(raw):
    return base64.b64encode(raw).decode()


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
    readers = {
        b"string": lambda key: text(rig.redis.get(key)),
        b"set": lambda key: list(map(text, rig.redis.smembers(key))),
        b"hash": lambda key: {text(field): text(value) for field, value in rig.redis.hgetall(key).items()},
    }
    keys = {
        key.decode().partition(":")[2]: readers[rig.redis.type(key)](key)
        for key in rig.redis.scan_iter(f"{rig.prefix}:*")
    }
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
    (folder / "stream.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode(), mtime=0))
    worker.stop()
    rig.prefix = rig.env["WINDWARDEN_TOPIC_PREFIX"] = f"{rig.prefix}b"


RELEASES = {path.name for path in HERE.iterdir() if (path / "model").is_dir()}
NEW = {version("windwarden")} - RELEASES if os.environ.get("WINDWARDEN_FREEZE") else set()


@pytest.mark.parametrize("release", sorted(RELEASES | NEW))
def test_a_worker_carries_on_from_a_released_model_and_state(rig, live, release, tmp_path):
    folder = HERE / release
    if release in NEW:
        freeze(rig, live, folder)
    stored, raw = json.loads(gzip.decompress((folder / "stream.json.gz").read_bytes())), base64.b64decode
    for name, value in stored["redis"].items():
        key = f"{rig.prefix}:{name}"
        if isinstance(value, dict):
            rig.redis.hset(key, mapping={raw(field): raw(item) for field, item in value.items()})
        elif isinstance(value, list):
            rig.redis.sadd(key, *map(raw, value))
        else:
            rig.redis.set(key, raw(value))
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

    assert "1 masks and 1 events" in rig.command("restore", folder / "backup.json").stdout
    with closing(HistoryStore(Path(shutil.copy(folder / "history.sqlite", tmp_path)))) as history:
        assert [alarm.stage for alarm in history.alarms()] == ["watch", "warning", "critical"]
        assert len(history.hours("simulated", "S02", "gearbox_oil", 0, CUT)[0]) == 48
