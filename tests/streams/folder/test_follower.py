import signal
from collections import Counter

from scada.times import DAY, HOUR
from tests.rig import free_port, get, wait_for
from tests.small_farm import FARM_TEXT, SPLIT, as_frame


def test_nightly_files_that_end_within_an_hour_survive_a_kill_and_split_nothing(rig, live, undisturbed, tmp_path):
    def drop(name, since, until):
        for turbine in ("S01", "S02"):
            as_frame({turbine: live[turbine].between(since, until)}).to_csv(
                folder / f"{turbine}-{name}.csv", index=False
            )

    def follower():
        options = ["--farm", "farm.toml", "--state", "state", "--wait", 0.3, "--metrics-port", port]
        return rig.start("publish", folder, "--follow", *options)

    def published():
        return rig.end("scada")

    folder, port, night, end = tmp_path / "exports", free_port(), SPLIT + 12 * DAY + HOUR // 2, SPLIT + 13 * DAY
    folder.mkdir()
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    (folder / "broken.csv").write_text("no,table\nat,all\n")
    drop("history", None, night)
    rig.create_topics()
    worker, first = rig.worker("--silence", 1), follower()
    wait_for(published, "the first records")
    first.stop(signal.SIGKILL)
    second = follower()
    wait_for(
        lambda: (
            'windwarden_file_unreadable{farm="simulated",file="broken.csv"} 1'
            in get(f"http://127.0.0.1:{port}/metrics")[1]
        ),
        "",
    )
    assert "broken.csv has no column" in second.log
    assert (
        "Another follower"
        in rig.command(
            "publish",
            folder,
            "--follow",
            "--farm",
            tmp_path / "farm.toml",
            "--state",
            tmp_path / "state",
            "--metrics-port",
            free_port(),
            ok=False,
        ).stderr
    )
    wait_for(lambda: len({m.value for m in rig.read("scada")}) == 2 * (12 * 144 + 3), "the history")
    worker.ready()
    rig.drained()
    wait_for(lambda: worker.metric("last_record_age_seconds", turbine="S01") > 3, "the worker's --silence to pass")
    assert worker.metric("delivery_interval_seconds", turbine="S01") == DAY

    before = published()
    drop("night", night - 3 * DAY, end)
    wait_for(lambda: published() >= before + 2 * 141, "the night's records")
    rig.drained()
    assert second.stop() == 0
    copies = Counter(message.value for message in rig.read("scada"))
    assert (len(copies), published() - before) == (2 * 13 * 144, 2 * 141)
    assert len(rig.read("rejected")) <= copies.total() - len(copies) <= 200
    assert rig.alerts() == undisturbed({name: live[name].between(None, end) for name in ("S01", "S02")})
    assert all(not hour["masked"] for hour in rig.bodies("health") if hour["time"].startswith("2024-01-13T00"))
