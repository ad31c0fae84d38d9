"""The logbook in Redis, through the commands and under requests that come at once."""

import asyncio
import json

import pytest

from scada.times import iso
from streams.redis.backups import read_backup
from streams.redis.operator_actions import ChosenFarm, OperatorActions
from tests.rig import in_own_loop
from tests.small_farm import FARM, FARM_TEXT, ROOT, SPLIT


def listed(rig, what):
    return json.loads(rig.command(what, "list", "--json").stdout)


def test_entries_at_one_time_all_stay_and_a_withdrawn_one_does_not_come_back(rig, tmp_path):
    (farm := tmp_path / "farm.toml").write_text(FARM_TEXT)
    lines = [f"S01,gearbox,{iso(SPLIT)},{rest}" for rest in ("repair,new bearing", "fault,noise")]
    (file := tmp_path / "events.csv").write_text("\n".join(["turbine,component,time,kind,remarks", *lines]))
    where = ["--farm", farm, "--turbine", "S01"]
    rig.command("event", "import", file, "--farm", farm, "--by", "ann")
    rig.command(
        "event", "add", *where, "--component", "gearbox", "--time", iso(SPLIT), "--remarks", "oil", "--by", "bo"
    )
    events = {event["remarks"]: event for event in listed(rig, "event")}
    assert {text: event["by"] for text, event in events.items()} == {"new bearing": "ann", "noise": "ann", "oil": "bo"}

    rig.command("logbook", "withdraw", *where, "--id", events["noise"]["id"], "--reason", "was S02", "--by", "cy")
    assert "had 2 of them already" in rig.command("event", "import", file, "--farm", farm).stdout
    before = listed(rig, "logbook")
    assert [entry["withdrawn"]["reason"] for entry in before if entry["withdrawn"]] == ["was S02"]
    assert len(before) == 4

    # After a loss, `up` imports its files again before anybody restores the backup.
    rig.command("backup", tmp_path / "backup.json")
    rig.redis.delete(*rig.redis.scan_iter(f"{rig.prefix}:*"))
    rig.command("event", "import", file, "--farm", farm)
    rig.command("restore", tmp_path / "backup.json")
    assert {entry["id"] for entry in listed(rig, "logbook")} == {entry["id"] for entry in before}
    assert {event["remarks"] for event in listed(rig, "event")} == {"new bearing", "oil"}


def test_clicks_at_once_store_one_entry_and_different_entries_all_stay(rig):
    chosen = ChosenFarm(FARM.name, FARM)

    async def scenario():
        async with rig.worker_clients() as (services, client, _):
            actions = OperatorActions(client, services)

            def mask(reason):
                return actions.add_mask(chosen, "S01", "gearbox_oil", start=SPLIT, end=None, reason=reason, by="ann")

            def repair():
                return actions.add_event(chosen, "S01", "gearbox", when=None, end=None, remarks="", by="ann")

            await asyncio.gather(*map(mask, ["loose", "loose", "wet", "loose"]), repair(), repair())
            await actions.end_mask(chosen, "S01", "gearbox_oil", end=SPLIT, by="bo")
            await mask("loose")
            return (await actions.notes.logbooks_by_farm())[FARM.name]

    book = in_own_loop(scenario())
    assert [entry.kind for entry in book.entries if entry.subject == "gearbox_oil"] == [
        "mask",
        "mask",
        "unmask",
        "mask",
    ]
    assert {(mask.reason, mask.end) for mask in book.notes.masks} == {("loose", SPLIT), ("wet", SPLIT), ("loose", None)}
    assert len(book.events) == 1


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_earlier_releases_backup_comes_back_whole_and_mends_a_damaged_note(rig, release, tmp_path):
    file = ROOT / "tests/released" / release / "backup.json"
    [event] = read_backup(file).farms["simulated"].events
    rig.redis.hset(f"{rig.prefix}:notes:simulated/S02", f"event:{event.time}:{event.component}", "?")
    rig.command("restore", file)
    rig.command("backup", tmp_path / "again.json")
    assert read_backup(tmp_path / "again.json").farms == read_backup(file).farms
    assert rig.redis.hlen(f"{rig.prefix}:notes:simulated/S02") == 3
