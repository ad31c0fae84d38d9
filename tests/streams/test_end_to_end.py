import json
import shutil

import jsonschema
import numpy as np
import pytest

from scada.times import DAY, HOUR, iso
from tests.rig import message, messages_of, wait_for
from tests.small_farm import FARM_TEXT, ROOT, SPLIT, as_frame, changed, command


def valid(bodies, topic):
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / f"docs/schemas/{topic}.json").read_text()))
    for body in bodies:
        validator.validate(body)
    return bodies


def days(records, first, last):
    return {name: own.between(SPLIT + int(first * DAY), SPLIT + int(last * DAY)) for name, own in records.items()}


def test_the_stream_gives_the_backtests_alerts(rig, live, tmp_path):
    slowly = changed(live["S01"], ["generator_bearing_rear"], lambda v, days: v + days / 8)
    live = live | {
        "S01": changed(slowly, ["hydraulic_oil"], lambda v, days: v + 30 * np.minimum(8 * days, 1), SPLIT + 40 * DAY),
        "S03": changed(live["S03"], ["power"], lambda v, _: v / 1000, SPLIT + 30 * DAY),
        "S04": changed(live["S04"], ["generator_speed"], lambda v, _: v + 2000 * (v > 100), SPLIT + 40 * DAY),
    }
    as_frame(live).to_csv(tmp_path / "records.csv", index=False)
    entries = [(20, "fault"), (24, "repair"), (33, "")]
    lines = (f"S02,gearbox,{iso(SPLIT + day * DAY)},{kind}\n" for day, kind in entries)
    (tmp_path / "events.csv").write_text("".join(["turbine,component,time,kind\n", *lines]))
    worker = rig.worker(installed=True)
    command(
        "backtest", "records.csv", "--model", rig.model_folder, "--events", "events.csv", "--out", ".", cwd=tmp_path
    )
    expected = [json.loads(line) for line in (tmp_path / "alerts.jsonl").read_text().splitlines()]
    assert {"watch", "warning", "critical", "normal"} == {a["stage"] for a in expected if a["type"] == "alarm"}
    assert {"steady", "sudden"} <= {a["pattern"] for a in expected if a["type"] == "alarm"}
    cleared = [a["time"] for a in expected if (a["turbine"], a.get("stage")) == ("S02", "normal")]
    assert cleared == [iso(SPLIT + 24 * DAY), iso(SPLIT + 33 * DAY)]

    worker.ready()
    rig.command("event", "import", tmp_path / "events.csv")
    rig.command(
        "event", "add", "--turbine", "S02", "--component", "gearbox", "--time", iso(SPLIT + 22 * DAY), "--kind", "fault"
    )
    assert [e["kind"] for e in json.loads(rig.command("event", "list", "--json").stdout)] == [
        "fault",
        "fault",
        "repair",
        "repair",
    ]
    sent = messages_of(live)
    valid([json.loads(sent[0][1])], "scada")
    rig.send(sent)
    rig.drained()

    received = rig.read("alerts")
    assert len(received) == len(expected)
    assert rig.alerts() == {alert["id"]: alert for alert in valid(expected, "alerts")}
    for alert in received:
        body = json.loads(alert.value)
        assert (alert.key.decode(), dict(alert.headers)) == (
            f"simulated/{body['turbine']}",
            {"type": body["type"].encode()},
        )
    health = rig.bodies("health")
    assert len(health) == 4 * 45 * 24
    valid(health[::100], "health")
    valid(rig.bodies("hourly")[:3], "hourly")

    assert worker.metric("records_total") == len(sent)
    assert worker.metric("reread_messages_total") == 0, "Faust should have delivered everything"
    assert worker.metric("scoring_seconds_count") > 0
    assert worker.metric("model_info", farm="simulated", model=expected[0]["model"], simulated="true") == 1
    assert worker.metric("alarm_stage", turbine="S02", component="gearbox") == 0
    assert worker.metric("unscored_hours", turbine="S03") < 48 < worker.metric("unscored_hours", turbine="S04")
    assert worker.metric("component_monitored", turbine="S04") == 0
    assert 0 <= worker.metric("last_record_age_seconds", turbine="S01") < 180
    assert worker.metric("anomaly_concentration", turbine="S01") is not None
    wait_for(lambda: worker.metric("consumer_lag") == 0, "the lag to vanish")
    wait_for(lambda: (rig.committed("scada"), rig.committed("hourly")) == (len(sent), len(health)), "offsets", 20)
    documented = (ROOT / "docs/metrics.md").read_text()
    for name in {s.name for s in worker.samples() if s.name.startswith("windwarden_")}:
        assert name.endswith(("_created", "_bucket", "_sum", "_count")) or f"`{name}`" in documented
    assert worker.get("/healthz")[0] == 200

    printed = rig.command("alerts", "--idle", 2).stdout
    assert "CRITICAL  [simulated] S02 gearbox:" in printed
    assert worker.stop() == 0


def test_a_mask_applies_to_the_next_hour_and_can_be_ended(rig, live):
    records = {"S01": live["S01"]}
    worker = rig.worker().ready()
    where = ["--turbine", "S01", "--signal", "hydraulic_oil"]
    rig.send(messages_of(days(records, 0, 1)))
    rig.drained()
    assert "Did you mean 'hydraulic_oil'?" in rig.command("mask", "add", *where[:3], "hydraulic_oyl", ok=False).stderr
    rig.command("mask", "add", *where, "--reason", "loose wire", "--by", "night shift")
    rig.send(messages_of(days(records, 1, 2)))
    rig.drained()
    assert worker.metric("signal_masked", turbine="S01", signal="hydraulic_oil") == 1
    assert worker.metric("component_monitored", turbine="S01", component="hydraulic") == 0
    rig.command("mask", "end", *where)
    rig.send(messages_of(days(records, 2, 3)))
    rig.drained()

    assert [hour["signals"]["hydraulic_oil"]["masked"] for hour in rig.bodies("health")] == [False] * 24 + [
        True
    ] * 24 + [False] * 24
    [mask] = json.loads(rig.command("mask", "list", "--json").stdout)
    assert (mask["start"], mask["end"]) == (iso(SPLIT + DAY), iso(SPLIT + 2 * DAY))
    assert (mask["reason"], mask["by"]) == ("loose wire", "night shift")


def test_an_automatic_mask_is_listed_and_a_person_can_overrule_it(rig, live):
    worker, records = rig.worker().ready(), {"S03": live["S03"]}
    rig.send(messages_of(days(records, 8, 14)))
    rig.drained()
    [mask] = json.loads(rig.command("mask", "list", "--json").stdout)
    assert (mask["signal"], mask["reason"], mask["by"]) == ("transformer_winding", "stuck", "sensor checks")
    assert "30 days" in rig.command("mask", "end", "--turbine", "S03", "--signal", "transformer_winding").stdout
    rig.send(messages_of(days(records, 14, 18)))
    rig.drained()
    assert worker.metric("masked_signals") == 0
    assert [alert["state"] for alert in rig.bodies("alerts") if alert["type"] == "sensor"] == ["faulty", "recovered"]


def test_one_worker_serves_two_farms_and_goes_on_after_rubbish(rig, live, tmp_path):
    second = shutil.copytree(rig.model_folder, tmp_path / "second")
    (second / "farm.toml").write_text(FARM_TEXT.replace('name = "simulated"', 'name = "second"'))
    worker = rig.worker("--silence", 2, models=[rig.model_folder, second]).ready()
    # The last hour lacks two records, so only silence can close it.
    records = {"S01": live["S01"].between(None, SPLIT + 3 * HOUR - 1200)}
    as_frame(records).to_csv(tmp_path / "records.csv", index=False)
    rig.send([(b"simulated/S01", b"{broken"), message("S01", iso(SPLIT), {"power": 1}, "third")])
    for folder in (rig.model_folder, second):
        rig.command("publish", tmp_path / "records.csv", "--farm", folder / "farm.toml")

    wait_for(lambda: worker.metric("hours_total") == 6, "three hours of each farm")
    assert sorted(hour["farm"] for hour in rig.bodies("health")) == ["second"] * 3 + ["simulated"] * 3
    rejected = {entry["reason"]: entry for entry in valid(rig.bodies("rejected"), "rejected")}
    assert rejected.keys() == {"json", "unknown_farm"}
    assert (rejected["json"]["value"], rejected["json"]["origin"]["topic"]) == ("{broken", f"{rig.prefix}.scada")
    assert worker.metric("records_rejected_total", reason="json") == 1


@pytest.mark.parametrize("arguments", ["--help", "mask list", "alerts --idle 0.1"])
def test_light_commands_do_not_import_torch(rig, arguments):
    done = rig.command(*arguments.split(), env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not {"numba", "torch"} & imported
