"""`report` on the running system: from Kafka, from the dashboard's history, and as `up`'s weekly mail."""

import json

from scada.times import DAY, iso
from tests.receivers import mail_server
from tests.rig import messages_of, wait_for
from tests.small_farm import SPLIT
from tests.watchers import call, dashboard


def test_kafka_and_the_history_give_the_dashboards_week(rig, live, tmp_path):
    def report(*options):
        [week] = json.loads(rig.command("report", "--json", "--price=80", *options).stdout)["farms"]
        return week | {"cautions": [text[:20] for text in week["cautions"]]}

    assert "No worker has served a farm yet" in rig.command("report", ok=False).stderr
    end, history = SPLIT + 23 * DAY, tmp_path / "history.sqlite"
    rig.worker()
    rig.send(messages_of({"S01": live["S01"].between(None, SPLIT + 2 * DAY), "S02": live["S02"].between(None, end)}))
    rig.drained()
    rig.command("alarm", "assign", "--turbine=S02", "--component=gearbox", "--to=Ben", "--work-order=WO-7")
    week = report()
    [visit] = week["visits"]
    assert (visit["stage"], visit["assignee"], visit["work_order"]) == ("critical", "Ben", "WO-7")
    assert (week["until"], visit["heat"]["excess"] > 5, week["energy"]["produced_mwh"] > 0) == (iso(end), True, True)
    assert [(own["turbine"], own["cause"]) for own in week["unmonitored"]] == [("S01", "silent")]

    with dashboard("--history", history, "--price=80", env=rig.env) as port:

        def shown():
            status, answer = call(port, "/api/week")
            return status == 200 and answer["farms"][0] | {"cautions": week["cautions"]}

        wait_for(lambda: shown() == week, lambda: f"{shown()}\n{week}", 60)
        assert report("--history", history) == week
        earlier = f"--week={iso(SPLIT + 10 * DAY)}"
        assert report(earlier) == report(earlier, "--history", history)

    rig.delete_records("health")
    lacking = report()
    assert (lacking["visits"][0]["heat"]["measure"], lacking["cautions"][-1]) == (
        *("as its last alert said", "Kafka no longer hold"),
    )
    assert (lacking["unmonitored"], lacking["track_record"]["results"]) == (
        *(week["unmonitored"], week["track_record"]["results"]),
    )

    memory = tmp_path / "weekly-mail.json"
    with mail_server() as post:
        options = [f"--history={history}", "--mail-at=mon", f"--mail-memory={memory}"]
        part = rig.start("report", *options, env={"WINDWARDEN_WEEKLY_TO": post.url})
        wait_for(memory.exists, lambda: part.log)
        assert (part.stop(), post.mails, part.log) == (0, [], "")
