"""A candidate on trial beside a running worker, and people who decide about it."""

import json
import shutil

import msgspec
import numpy as np
import pytest

from models.bundle import load_model, save_model
from models.life.folder import put_on_trial
from models.life.record import Act
from monitor.engine.monitor import Monitor
from monitor.fleet.state import decode_fleet
from monitor.production.state import ProductionState
from scada.farm import parse_farm
from scada.hours import Records, resample
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, iso
from streams.agents.wiring import scoring_agent
from streams.messages.envelopes import Incoming
from streams.messages.hourly import hour_messages
from streams.metrics.collector import Metrics
from streams.redis.model_store import decode_trial
from streams.served_farms import ServedFarms
from tests.rig import in_own_loop, message, messages_of, wait_for
from tests.small_farm import FARM, FARM_TEXT, QUICK, SPLIT, retrained, watch_farm
from training.train import train


@pytest.fixture
def folder(model_folder, tmp_path):
    return shutil.copytree(model_folder, tmp_path / "model")


def days(records, first, last):
    return {name: own.between(SPLIT + first * DAY, SPLIT + last * DAY) for name, own in records.items()}


def shown(rig):
    [model] = json.loads(rig.command("model", "show", "--json").stdout)["models"]
    return model


def test_a_trial_changes_no_byte_and_alarms_survive_promotion_and_rollback(
    rig, folder, model, monitor, ill_model, ailing, tmp_path
):
    def send(first, last):
        rig.send(messages_of(days(ailing, first, last)))
        rig.drained()

    def standing():
        listed = (rig.command(name, "list", "--json").stdout for name in ("alarm", "mask"))
        return list(map(json.loads, listed))

    worker = rig.worker(models=[folder])
    save_model(ill_model, tmp_path / "ill")
    mask = Mask("S01", "hydraulic_oil", SPLIT + 2 * DAY)
    rig.command(
        "mask", "add", "--farm", "simulated", "--turbine", "S01", "--signal", mask.signal, "--start", iso(mask.start)
    )
    worker.ready()
    send(0, 20)
    rig.command("alarm", "acknowledge", "--turbine", "S02", "--component", "gearbox", "--by", "Ann")
    before = standing()
    assert [(alarm["turbine"], alarm["stage"]) for alarm in before[0]] == [("S02", "critical")]

    rig.command("model", "try", tmp_path / "ill", "--by", "Bo")
    wait_for(lambda: worker.metric("candidate_info", model=ill_model.id), lambda: worker.log)
    assert "no scored hour yet" in rig.command("model", "promote", ok=False).stderr
    send(20, 45)
    outcomes, _ = watch_farm(monitor, days(ailing, 0, 45), Notes(masks=(mask,)))
    alerts = [alert for outcome in outcomes.values() for alert in outcome.alerts]
    health = [hour for own in outcomes.values() for hour in own.health.messages([own.sender] * len(own.health.time))]
    for topic, expected in (("alerts", alerts), ("health", health)):
        assert sorted(sent.value for sent in rig.read(topic)) == sorted(map(msgspec.json.encode, expected))
    assert {own["model"] for own in rig.bodies("production")} == {model.id}
    on_trial = decode_trial(rig.redis.hget(f"{rig.prefix}:hourly:states:/simulated", ""), (model.id, ill_model.id))
    assert decode_fleet(on_trial.fleet).production == ProductionState()
    trial = shown(rig)["trial"]
    assert (trial["verdict"], trial["hours"] >= trial["hours_needed"]) == ("worse", True)
    assert "hides an open alarm: S02's gearbox is at critical" in rig.command("model", "promote", ok=False).stderr

    for action, then, span in ((["promote", "--force"], ill_model, (45, 60)), (["rollback"], model, (60, 70))):
        rig.command("model", *action, "--by", "Cy")
        wait_for(lambda then=then: worker.metric("model_info", model=then.id), lambda: worker.log)
        send(*span)
        assert standing() == before
    assert {hour["model"] for hour in rig.bodies("health") if hour["time"] == iso(SPLIT + 60 * DAY - HOUR)} == {
        ill_model.id
    }
    assert not [own for own in rig.alerts().values() if own["type"] == "alarm" and own["time"] >= iso(SPLIT + 20 * DAY)]
    assert not rig.redis.exists(f"{rig.prefix}:hourly:states:/simulated")
    assert [(entry["by"], entry["action"]) for entry in shown(rig)["history"]] == [
        ("Bo", "put on trial"),
        ("Cy", "promoted"),
        ("Cy", "rolled back"),
    ]


def test_a_signal_that_is_added_while_the_worker_runs_is_stored_and_a_candidate_is_tried_on_it(
    rig, folder, ailing, undisturbed
):
    text = FARM_TEXT + '\n[signals.main_bearing]\ncomponent = "main_bearing"\nunit = "°C"\n'
    farm = parse_farm(text)
    records = {name: Records(own.time, np.hstack([own.values, own.values[:, 7:8]])) for name, own in ailing.items()}
    hours = {name: resample(own, farm) for name, own in days(records, -30, 0).items()}
    candidate = train(hours, text, Notes(), QUICK)
    worker = rig.worker(models=[folder]).ready()
    (folder / "farm.toml").write_text(text, encoding="utf-8")
    put_on_trial(candidate, folder, Act("Ann", 0))
    wait_for(lambda: worker.metric("candidate_info"), lambda: worker.log)
    sent = days(records, 0, 5)["S01"]
    rows = zip(sent.time.tolist(), sent.values.tolist(), strict=True)
    rig.send([message("S01", iso(time), dict(zip(farm.names, row, strict=True))) for time, row in rows])
    rig.drained()
    assert all(hour["values"]["main_bearing"] for hour in rig.bodies("hourly"))
    assert rig.alerts() == undisturbed({"S01": days(ailing, 0, 5)["S01"]})
    assert "Only the candidate has learned 'main_bearing'." in shown(rig)["trial"]["reasons"]


def test_a_candidate_that_fails_is_set_aside_and_the_current_model_goes_on(rig, folder, model, past, monkeypatch):
    put_on_trial(retrained(model), folder, Act("Ann", 0))
    served = ServedFarms([folder], load_model, None)
    monkeypatch.setattr(served.candidates["simulated"], "advance", lambda _: 1 / 0)
    values = hour_messages(FARM, "S01", past["S01"][:30])
    messages = [Incoming("hourly", 0, offset, b"simulated/S01", value) for offset, value in enumerate(values)]

    async def score():
        async with rig.worker_clients() as clients:
            _, scoring = scoring_agent(*clients, served, Metrics(served))
            return await scoring(messages)

    result = in_own_loop(score())[0]
    assert sum(sent.topic == "health" for sent in result.outbox) == 30
    assert list(result.turbines) == ["simulated/S01", "/simulated", "//simulated"]
    assert (served.candidates, "ZeroDivisionError" in served.overviews["simulated"].problem) == ({}, True)


@pytest.mark.parametrize("damaged", ["candidate/weights.safetensors", "life.json"])
def test_a_damaged_candidate_or_history_stops_no_worker(folder, model, damaged):
    put_on_trial(retrained(model), folder, Act("Ann", 0))
    (folder / damaged).write_bytes(b"?")
    served = ServedFarms([folder], load_model, None)
    assert isinstance(served.monitors["simulated"], Monitor)
    assert (served.candidates, f"{damaged} is damaged" in served.overviews["simulated"].problem) == ({}, True)
