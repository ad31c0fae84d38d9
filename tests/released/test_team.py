"""What a team has stored beside a running farm must open in every later release.

Each release from 0.3.0 on keeps it in its folder `team`: answers to alarms, accounts, a status log, the books of
production, a model's life with its trial, and what has been sent to whom. `test_released.py` says how to add a release.
"""

import gzip
import json
import shutil
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from console.accounts.credentials import digest
from console.dashboard.access import memory as sessions
from console.week.mail import memory as weekly_mail
from models.bundle import load_model, save_model
from models.life.folder import roll_back
from models.life.record import Act
from scada.times import DAY, HOUR, iso
from streams.notifying import memory as notifications
from streams.redis.connection import reaching_redis
from streams.redis.model_store import ModelStore
from streams.settings import Services
from tests.console.dashboard.access.visitors import Client, add, bearing, signed_in
from tests.receivers import web_server
from tests.released.freezing import HERE, NEW, RELEASES, fill_redis, read_packed, redis_copy, start_anew, write_packed
from tests.rig import free_port, get, in_own_loop, messages_of, wait_for
from tests.small_farm import SPLIT, as_frame, changed, retrained

CUT = SPLIT + 16 * DAY
CONVERTER_TRIP = (SPLIT + 5 * DAY, SPLIT + 6 * DAY)  # of S01
SERVICE = (CUT + 6 * HOUR, CUT + 12 * HOUR)  # on S03. It is logged before the freeze, and takes place after it
MAILED = datetime.fromtimestamp(CUT, UTC)
GEARBOX = ("--turbine", "S02", "--component", "gearbox")
GEAR_OIL = "Gear oil temperature high"
VIEWS = {"past", "neighbours", "siblings"}
WITH_TEAM = sorted((RELEASES | NEW) - {"0.1.0", "0.2.0"})


def dashboard(rig, folder):
    port = free_port()
    running = rig.start("dashboard", "--port", port, "--history", folder / "history.sqlite")
    wait_for(lambda: get(f"http://127.0.0.1:{port}/")[0] == 200, lambda: running.log)
    return running, port


def listed(rig, *command):
    return json.loads(rig.command(*command, "--json").stdout)


def publish(rig, records, folder):
    as_frame({name: own.between(SPLIT, CUT) for name, own in records.items()}).to_csv(folder / "days.csv", index=False)
    (folder / "status.csv").write_text(
        "Turbine,Time,End,Message\n"
        f"S01,{iso(CONVERTER_TRIP[0])},{iso(CONVERTER_TRIP[1])},Converter tripped\n"
        f"S02,{iso(CUT - DAY)},{iso(CUT - DAY + HOUR)},{GEAR_OIL}\n"
        f"S03,{iso(SERVICE[0])},{iso(SERVICE[1])},Maintenance\n"
    )
    rig.command("publish", folder / "days.csv", "--status", folder / "status.csv", "--farm", folder / "model/farm.toml")
    rig.drained()


def do_the_weeks_work(rig):
    for arguments in (
        ("alarm", "assign", *GEARBOX, "--to", "Gearbox crew", "--work-order", "WO-1"),
        ("alarm", "close", *GEARBOX, "--outcome", "confirmed", "--reason", "Metal in the filter"),
        ("event", "add", "--turbine", "S01", "--component", "hydraulic", "--time", iso(CUT + 30 * DAY)),
    ):
        rig.command(*arguments, "--by", "operator")
    [wrong] = listed(rig, "logbook", "list", "--turbine", "S01")
    rig.command("logbook", "withdraw", "--turbine=S01", "--id", wrong["id"], "--reason=Wrong turbine", "--by=operator")


def freeze(rig, ailing, scratch, folder):
    stopped = changed(ailing["S01"], ["power", "generator_speed"], lambda values, _: values * 0, *CONVERTER_TRIP)
    records = ailing | {"S01": stopped}
    model_folder = shutil.copytree(rig.model_folder, scratch / "model")
    for name, offset in (("second", 0.1), ("third", 0.2)):
        save_model(retrained(load_model(model_folder), offset), scratch / name)
    for action in (("try", scratch / "second"), ("promote", "--force"), ("try", scratch / "third")):
        rig.command("model", *action, model_folder, "--by", "operator")

    with web_server() as receiver:
        worker = rig.worker(models=[model_folder]).ready()
        page, port = dashboard(rig, scratch)
        notify = f"--notify=json://{receiver.address}/alarms"
        notifier = rig.start("alerts", notify, "--state", scratch)
        publish(rig, records, scratch)
        wait_for(lambda: any(title.startswith("CRITICAL") for title in receiver.titles()), lambda: notifier.log)
        do_the_weeks_work(rig)
        rig.command("model", "renew", "--once", "--model", model_folder, notify)
        add(rig, "operator", "operate", ["simulated"])
        key = add(rig, "maintenance system", sign_in="key")
        client = signed_in(port, "operator")
        for name in records:
            route = f"/api/turbine?farm=simulated&turbine={name}"
            wait_for(lambda route=route: client.ask(route).json.get("last") == iso(CUT - HOUR), lambda: page.log)
        folder.mkdir()
        rig.command("backup", folder / "backup.json")
        assert [part.stop() for part in (notifier, page, worker)] == [0, 0, 0]

    weekly_mail.Memory(folder / "weekly-mail.json", ["office"], SPLIT).note_sent("office", "simulated", MAILED)
    shutil.copytree(model_folder, folder / "model", ignore=shutil.ignore_patterns(".*"))
    for name in ("history.sqlite", "history.sqlite-access"):
        (folder / f"{name}.gz").write_bytes(gzip.compress((scratch / name).read_bytes(), mtime=0))
    following = messages_of({name: own.between(CUT, CUT + 2 * DAY) for name, own in records.items()})
    stored = {
        "redis": redis_copy(rig),
        "following": [(name.decode(), value.decode()) for name, value in following],
        "key": key,
        "cookie": client.headers["Cookie"].partition("=")[2],
        "critical_alert": next(alert["id"] for alert in rig.bodies("alerts") if alert.get("stage") == "critical"),
        "trial_hours": listed(rig, "model", "show")["models"][0]["trial"]["hours"],
    }
    write_packed(folder / "stream.json.gz", stored)
    start_anew(rig)


@pytest.fixture(params=WITH_TEAM)
def frozen(request, rig, tmp_path):
    """Puts the release's files into the test's folder and its keys into Redis. Returns what else it has noted."""
    folder = HERE / request.param / "team"
    if request.param in NEW and not folder.exists():
        (tmp_path / "scratch").mkdir()
        freeze(rig, request.getfixturevalue("ailing"), tmp_path / "scratch", folder)
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for packed in tmp_path.glob("history.*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    stored = read_packed(folder / "stream.json.gz")
    fill_redis(rig, stored["redis"])
    return stored


def assert_holds_the_weeks_work(entries):
    assert sorted((entry["turbine"], entry["kind"], bool(entry["withdrawn"])) for entry in entries) == [
        ("S01", "repair", True),
        ("S01", "withdrawal", False),
        ("S02", "assigned", False),
        ("S02", "closed", False),
    ]


def test_the_dashboard_admits_the_team_and_shows_its_work(rig, frozen, tmp_path):
    with closing(sessions.Memory(tmp_path / "history.sqlite")) as memory:
        assert json.loads(memory.sessions()[digest(frozen["cookie"])])["session"]["name"] == "operator"
        assert len(memory.accounts()) == 2
    _, port = dashboard(rig, tmp_path)
    assert (Client(port).status, bearing(port, frozen["key"]).status) == (401, 200)
    client = signed_in(port, "operator")
    visitor = client.ask("/api/session").json
    assert (visitor["role"], visitor["farms"]) == ("operate", ["simulated"])

    [alarm] = client.ask("/api/alarms").json["alarms"]
    assert (alarm["stage"], alarm["state"], alarm["outcome"]) == ("critical", "closed", "confirmed")
    assert (alarm["assignee"], alarm["work_order"]) == ("Gearbox crew", "WO-1")
    assert_holds_the_weeks_work(client.ask("/api/logbook?farm=simulated").json["entries"])
    gearbox = "farm=simulated&turbine=S02&component=gearbox"
    assert [kind["text"] for kind in client.ask(f"/api/status?{gearbox}").json["kinds"]] == [GEAR_OIL]
    views = client.ask(f"/api/explain?{gearbox}").json["signals"][0]["workings"]["views"]
    assert {name for name, view in views.items() if view["heat"] > view["threshold"]} == VIEWS
    trip, *_ = client.ask("/api/production?farm=simulated").json["turbines"]["S01"]["stops"]
    assert (trip["start"], trip["cause"], trip["lost_mwh"] > 10) == (iso(CONVERTER_TRIP[0]), "fault", True)


def test_a_worker_carries_on_with_the_trial_the_status_log_and_the_books(rig, frozen, tmp_path):
    rig.worker(models=[tmp_path / "model"]).ready()
    wait_for(lambda: rig.offset("scada") == rig.offset("hourly") == 0, "the worker to notice that the topics are new")
    rig.send([(name.encode(), value.encode()) for name, value in frozen["following"]])
    rig.drained()

    assert {alert["type"] for alert in rig.bodies("alerts")} == {"concentration"}, "no alarm is raised again"
    hours = [hour for hour in rig.bodies("health") if hour["turbine"] == "S03"]
    assert [hour["time"] for hour in hours if hour.get("unscored") == "no_readings"] == [
        iso(time) for time in range(*SERVICE, HOUR)
    ]
    # The farm's state held these days open.
    booked = {(day["turbine"], day["time"]) for day in rig.bodies("production") if day.get("produced_mwh")}
    assert booked >= {(name, iso(CUT - DAY)) for name in ("S01", "S02", "S03")}
    [shown] = listed(rig, "model", "show")["models"]
    assert shown["trial"]["hours"] > frozen["trial_hours"] > 100
    assert [entry["action"] for entry in shown["history"]] == ["put on trial", "promoted", "put on trial"]
    roll_back(tmp_path / "model", Act("operator", CUT), None)
    assert load_model(tmp_path / "model").id == shown["former"][0]["id"]


def test_what_was_sent_is_remembered_and_the_backup_is_whole(rig, frozen, tmp_path):
    async def remembered():
        services = Services(redis=rig.stack.redis, prefix=rig.prefix)
        async with reaching_redis(services) as client:
            memory = notifications.Memory(services, client, tmp_path, ["a receiver in place of the frozen one"])
            await memory.load()
            return memory.state, await ModelStore(client, services).renewal("simulated")

    notifier, renewal = in_own_loop(remembered())
    [told] = notifier.receivers.values()
    assert frozen["critical_alert"] in told.sent
    assert list(renewal.told.values()) == [3]  # entries of the model's history
    mailed = weekly_mail.Memory(tmp_path / "weekly-mail.json", ["office"], SPLIT)
    assert [mailed.owes("office", "simulated", MAILED + timedelta(weeks=later)) for later in (0, 1)] == [False, True]

    accounts = listed(rig, "user", "list")
    start_anew(rig)
    rig.command("restore", tmp_path / "backup.json")
    assert [account["name"] for account in accounts] == ["maintenance system", "operator"]
    assert listed(rig, "user", "list") == accounts
    assert_holds_the_weeks_work(listed(rig, "logbook", "list"))
