"""`windwarden user`, and accounts in backups."""

import json
import os
import pty
import select
import subprocess

import pytest

from console.accounts.credentials import digest, is_password
from streams.redis.backups import read_backup
from tests.console.dashboard.access.visitors import PASSWORD, add, administer, change
from tests.processes import WINDWARDEN
from tests.rig import Rig
from tests.small_farm import FARM_TEXT


@pytest.fixture
def rig(stack, tmp_path):
    """With no model."""
    rig = Rig(stack, tmp_path, None)
    yield rig
    rig.close()


def listed(rig):
    return {own.name: (own.role, own.farms) for own in administer(rig, lambda accounts: accounts.listed())}


def hash_of(rig, name):
    return administer(rig, lambda accounts: accounts.find(name)).hash


def test_accounts_are_added_listed_changed_and_removed(rig, tmp_path):
    rig.redis.hset(f"{rig.prefix}:farms", "simulated", FARM_TEXT)
    (file := tmp_path / "password").write_bytes(f"\ufeff{PASSWORD}\r\n".encode())
    added = rig.command("user", "add", "Ann", "--role", "administer", "--password-file", file, "--by", "root")
    assert added.stdout == "Added Ann, who may administer all farms.\n"
    assert is_password(PASSWORD, hash_of(rig, "ann"))
    program = rig.command("user", "add", "cmms", "--key", "--farm", "simulated", "--farm", "simulatd")
    assert "No worker serves farm 'simulatd'. Did you mean 'simulated'?" in program.stderr
    assert hash_of(rig, "cmms") == digest(program.stdout.strip())
    key = rig.command("user", "key", "cmms").stdout.strip()
    assert hash_of(rig, "cmms") == digest(key) != digest(program.stdout.strip())

    rig.command("user", "change", "cmms", "--role", "operate")
    assert listed(rig)["cmms"] == ("operate", ("simulatd", "simulated"))
    rig.command("user", "change", "cmms", "--all-farms")
    ann, cmms = json.loads(rig.command("user", "list", "--json").stdout)
    assert list(ann) == ["name", "role", "farms", "sign_in", "changed_at", "changed_by"]
    assert (ann["changed_by"], cmms["role"], cmms["farms"], cmms["sign_in"]) == ("root", "operate", None, "key")
    rig.command("user", "remove", "cmms")
    [_, row] = rig.command("user", "list").stdout.splitlines()
    assert row.split()[:4] == ["Ann", "administer", "all", "password"]
    assert not rig.redis.exists(f"{rig.prefix}:format"), "workers would take an emptied Redis for a restored one"


def test_a_password_is_typed_unseen_or_comes_through_a_pipe(rig):
    terminal, its_end = pty.openpty()
    streams = {"stdin": its_end, "stdout": its_end, "stderr": its_end, "start_new_session": True}
    shown = b""
    with subprocess.Popen([WINDWARDEN, "user", "add", "ann"], env=os.environ | rig.env, **streams) as typing:
        os.close(its_end)
        # What is typed before a prompt's last space is thrown away.
        for prompt, reply in ((b"Password: ", PASSWORD), (b"confirmation: ", PASSWORD), (b"Added ann", "")):
            while prompt not in shown:
                if not select.select([terminal], [], [], 120)[0]:
                    typing.kill()
                    pytest.fail(f"{prompt} did not follow {shown}")
                shown += os.read(terminal, 1000)
            os.write(terminal, f"{reply}\n".encode())
    os.close(terminal)
    assert (typing.returncode, PASSWORD.encode() in shown) == (0, False)
    assert is_password(PASSWORD, hash_of(rig, "ann"))
    subprocess.run(
        [WINDWARDEN, "user", "password", "ann"], input=b"a calm at last\n", env=os.environ | rig.env, check=True
    )
    assert is_password("a calm at last", hash_of(rig, "ann"))


def test_bad_input_is_refused_with_its_cause(rig, tmp_path):
    add(rig, "ann")
    for name, content in {"short": b"short", "empty": b"", "latin": b"caf\xe9 au lait", "own": b"Maintenance"}.items():
        (tmp_path / name).write_bytes(content)
    refusals = {
        "at least 10 characters": ["add", "bo", "--password-file", tmp_path / "short"],
        "holds no password": ["add", "bo", "--password-file", tmp_path / "empty"],
        "not in UTF-8": ["add", "bo", "--password-file", tmp_path / "latin"],
        "too easy to guess": ["add", "maintenance", "--password-file", tmp_path / "own"],
        "an account 'ANN' already": ["add", "ANN"],
        "name is empty": ["add", " ", "--proxy"],
        "invisible character": ["add", "ann\u200b", "--proxy"],
        "holds a slash": ["add", "bo", "--proxy", "--farm", "north/farm.toml"],
        "Choose one": ["add", "bo", "--proxy", "--key"],
        "Did you mean 'ann'?": ["remove", "anne"],
        "Give --role": ["change", "ann"],
    }
    for cause, arguments in refusals.items():
        assert cause in rig.command("user", *arguments, ok=False).stderr
    assert list(listed(rig)) == ["ann"]


def test_a_damaged_account_may_see_nothing_and_a_newer_one_is_refused(rig):
    rig.redis.hset(f"{rig.prefix}:accounts", "ann", b'{"version": 1, "name": "ann", "ro')
    assert listed(rig) == {"ann": ("view", ())}
    rig.redis.hset(f"{rig.prefix}:accounts", "bo", b'{"version": 2}')
    assert "newer than this release reads" in rig.command("user", "list", ok=False).stderr


def test_a_backup_is_private_and_brings_the_accounts_back_but_undoes_no_later_change(rig, tmp_path):
    for name in ("ann", "bo", "cy", "di"):
        add(rig, name, "operate")
    (earlier := tmp_path / "earlier.json").touch()
    earlier.chmod(0o644)
    assert "4 accounts" in rig.command("backup", earlier).stdout
    (file := tmp_path / "password").write_text("a calm at last")
    rig.command("user", "password", "ann", "--password-file", file)
    administer(rig, lambda accounts: accounts.remove("bo"))
    change(rig, "cy", role="view", farms=["south"])
    rig.command("backup", later := tmp_path / "later.json")
    assert {file.stat().st_mode & 0o777 for file in (earlier, later)} == {0o600}
    assert read_backup(later).version == 1

    def check_the_changes_stand():
        assert listed(rig) == {"ann": ("operate", None), "cy": ("view", ("south",)), "di": ("operate", None)}
        assert is_password("a calm at last", hash_of(rig, "ann"))

    assert "after the backup, and stay so: 'ann', 'bo', 'cy'." in rig.command("restore", earlier).stdout
    check_the_changes_stand()
    rig.redis.delete(f"{rig.prefix}:accounts")
    assert "Redis lacks its accounts" in rig.command("backup", later, ok=False).stderr
    assert "as the backup has them: 'ann', 'bo', 'cy', 'di'." in rig.command("restore", earlier).stdout
    assert "are removed, as the backup has them: 'bo'." in rig.command("restore", later).stdout
    check_the_changes_stand()
