"""A backup never replaces a good one with less, and is never left half written."""

import errno
import os

import pytest
from msgspec.structs import replace

from scada.errors import InputError
from scada.events import Event
from scada.handling import Handling
from scada.logbook.book import Logbook
from scada.masks import Mask
from streams.redis.backups import Backup, lost_notes, read_backup, write_backup
from tests.small_farm import FARM, ROOT, SPLIT

MASK = Mask("S01", "gearbox_oil", SPLIT, at=100)
ENDED = replace(MASK, end=SPLIT + 3600, ended_by="ann", ended_at=200)
EVENT = Event("S01", "gearbox", SPLIT)
SHELF = Handling("S01", "gearbox", "shelved", SPLIT, "warning", 900, "crane booked", "ann", 300)


def backup_of(farm="simulated", **notes):
    return Backup(1, {farm: Logbook(**notes)})


def test_after_a_loss_of_all_data_the_good_backup_stays_until_it_is_restored_or_given_up(rig, tmp_path):
    file = tmp_path / "notes.json"
    write_backup(file, backup_of(masks=(MASK,), events=(EVENT,)))
    good = file.read_bytes()
    rig.redis.set(f"{rig.prefix}:format", 1)  # what a worker leaves when Kafka is as empty as Redis
    refusal = rig.command("backup", file, ok=False).stderr
    assert "Redis lacks 2 of its logbook entries, on 'simulated/S01'" in refusal
    assert "--force" in refusal
    assert file.read_bytes() == good

    (spare := tmp_path / "spare.json").write_bytes(good)
    assert "holds no logbook entries" in rig.command("backup", spare, "--force").stderr
    assert read_backup(spare).farms == {}

    rig.command("restore", file)
    rig.command("mask", "add", "--farm", "simulated", "--turbine", "S02", "--signal", "gearbox_oil")
    assert "2 masks and 1 event" in rig.command("backup", file).stdout


def test_a_file_that_is_no_backup_of_this_release_is_not_replaced(rig, tmp_path):
    rig.redis.set(f"{rig.prefix}:format", 1)
    (file := tmp_path / "notes.json").write_text('{"version": 2, "farms": {}}')
    assert "not a backup that this release reads" in rig.command("backup", file, ok=False).stderr
    assert '"version": 2' in file.read_text()
    assert "not an ordinary file" in rig.command("backup", tmp_path, "--force", ok=False).stderr
    file.write_text("")
    rig.command("backup", file)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (backup_of(masks=(MASK,)), backup_of(masks=(replace(MASK, start=1), replace(MASK, start=2)))),
        (backup_of(masks=(MASK,), events=(EVENT,)), backup_of(events=(EVENT,))),
        (backup_of(events=(EVENT,)), backup_of(events=(replace(EVENT, kind="inspection"),))),
        (backup_of(events=(EVENT,)), backup_of("other", events=(EVENT,))),
        (backup_of(trusted=(MASK,)), backup_of(masks=(MASK,))),
        (backup_of(handling=(SHELF,)), backup_of()),
        (backup_of(masks=(ENDED,)), backup_of(masks=(MASK,))),
        (backup_of(masks=(MASK,)), backup_of(masks=(replace(MASK, at=300),))),
        (backup_of(events=(EVENT,)), backup_of(events=(replace(EVENT, kind="fault", remarks="not yet mended"),))),
    ],
    ids=["more but others", "logbook alone", "kind", "farm", "trust", "shelf", "end", "entered again", "same time"],
)
def test_any_note_that_is_gone_is_a_loss(earlier, later):
    assert lost_notes(earlier, later, {}) == {"simulated/S01": 1}


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (backup_of(masks=(MASK,)), backup_of(masks=(ENDED,))),
        (backup_of(masks=(ENDED,)), backup_of(masks=(ENDED,))),
        (backup_of(events=(EVENT,)), backup_of(events=(replace(EVENT, by="bo", at=300, imported=True),))),
        (backup_of(handling=(SHELF,)), backup_of(handling=(replace(SHELF, since=SPLIT - 3600),))),
        (backup_of(events=(replace(EVENT, turbine="WTG 1"),)), backup_of(events=(EVENT,))),
    ],
    ids=["ended", "unchanged", "imported again", "the alarm began earlier", "renamed"],
)
def test_a_note_that_people_have_changed_is_no_loss(earlier, later):
    assert not lost_notes(earlier, later, {"simulated": replace(FARM, renamed={"WTG 1": "S01"})})


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_earlier_releases_backup_is_guarded_too(release):
    earlier = read_backup(ROOT / "tests/released" / release / "backup.json")
    assert lost_notes(earlier, Backup(1, {}), {}) == {"simulated/S02": 3}


def test_a_full_disk_leaves_the_earlier_backup_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_backup(file := tmp_path / "notes.json", backup_of(masks=(MASK,)))
    (tmp_path / ".notes.json.draft-of-a-killed-run").write_text('{"vers')
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"notes\.json could not be written.*No space left"):
        write_backup(file, backup_of(masks=(ENDED,)))
    assert list(tmp_path.iterdir()) == [file]
    assert read_backup(file) == backup_of(masks=(MASK,))


def test_a_link_stays_a_link_and_a_private_file_private(tmp_path):
    (target := tmp_path / "on-the-share.json").touch(0o600)
    (link := tmp_path / "notes.json").symlink_to(target)
    write_backup(link, backup_of(masks=(MASK,)))
    assert read_backup(target) == backup_of(masks=(MASK,))
    assert target.stat().st_mode & 0o777 == 0o600
