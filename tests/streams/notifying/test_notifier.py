import asyncio
import signal
from datetime import UTC, datetime

import msgspec
import pytest

from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange
from scada.errors import InputError
from scada.handling import Handling
from scada.operator_notes import Notes
from streams.notifying.receivers import receivers_of
from streams.notifying.wording import compose
from streams.redis.connection import connect
from streams.redis.note_store import NoteStore
from streams.settings import Services
from tests.receivers import mail_server, web_server
from tests.rig import free_port, get, wait_for
from tests.small_farm import command

WHEN = datetime(2024, 3, 1, tzinfo=UTC)
ODD = "<b>T&1</b> [x](y) @everyone"
SECRET = "s3cr3t-t0ken"
HEADING = {"version": 1, "farm": "north", "time": WHEN, "since": WHEN, "model": "m", "simulated": False}
CHANGE = {"component": "main_bearing", "previous_stage": "normal", "signals": []}


def alarm(turbine, stage="warning"):
    words = {"message": f"{turbine} is at {stage}.", "action": "Look at it.", "outlook": None, "confirmed_by": []}
    return Alarm(id=f"{turbine} {stage}", turbine=turbine, stage=stage, **HEADING, **CHANGE, **words)


def send(rig, *alerts, topic="alerts"):
    rig.send([(alert.id.encode(), msgspec.json.encode(alert)) for alert in alerts], topic)


def shelve(rig, turbine):
    async def add():
        services = Services(redis=rig.stack.redis, prefix=rig.prefix)
        shelf = Handling(turbine, "main_bearing", "shelved", int(WHEN.timestamp()), "warning", 2**32, "parts", "me", 1)
        async with connect(services) as client:
            await NoteStore(client, services).add("north", Notes(handling=(shelf,)))

    asyncio.run(add())


def test_each_receiver_keeps_its_own_place_through_an_outage_and_a_restart(rig, tmp_path):
    def start():
        options = ["--metrics-port", port, "--dashboard-url", "https://wind.example/"]
        notifier = rig.start("alerts", *options, env={"WINDWARDEN_NOTIFY_FILE": str(tmp_path / "urls")})
        wait_for(lambda: get(f"http://127.0.0.1:{port}/readyz")[0] == 200, lambda: notifier.log)
        return notifier

    port = free_port()
    rig.create_topics()
    send(rig, alarm("Old"))
    shelve(rig, "Shelved")
    with mail_server() as post, web_server() as hook:
        (tmp_path / "urls").write_text(f"# on duty\n{post.url}\njson://me:{SECRET}@{hook.address}/{SECRET}\n")
        hook.status = 503
        first = start()
        rig.send([(b"k", b"no alert")], "alerts")
        send(rig, alarm("Mild", "watch"), alarm("Shelved"), alarm(ODD), alarm(ODD), alarm("Worst", "critical"))
        send(rig, FarmChange(id="f", stage="warning", message="All are warm.", **HEADING, **CHANGE), topic="fleet")
        wait_for(lambda: post.mails and hook.tries >= 2, lambda: first.log)
        [mail] = post.mails
        assert (mail["Subject"], mail.get_content_type()) == (
            "CRITICAL: north Worst main bearing, and 2 more",
            "text/plain",
        )
        assert f"{ODD} is at warning. Look at it.\nhttps://wind.example/#farm=north&turbine=%3Cb%3ET%261" in post.text()
        assert "All are warm." in post.text()
        assert not any(name in post.text() for name in ("Old", "Mild", "Shelved"))
        assert 'windwarden_receiver_up{receiver="2 (JSON)"} 0' in get(f"http://127.0.0.1:{port}/metrics")[1]
        assert first.stop(signal.SIGTERM) == 0

        send(rig, alarm("Shelved", "critical"))
        hook.status = 200
        second = start()
        wait_for(lambda: len(post.mails) == 2 and hook.bodies, lambda: second.log)
        assert post.mails[1]["Subject"] == "CRITICAL: north Shelved main bearing"
        [body] = hook.bodies
        assert body["title"].endswith("and 3 more")
        assert "@\u200beveryone" in body["message"]
    assert "did not take its message" in first.log
    assert SECRET not in first.log + second.log


def test_a_burst_fills_a_few_messages_with_the_worst_first_and_counts_the_rest():
    burst = [*(alarm(f"T{number}") for number in range(50)), alarm("Worst", "critical")]
    first, last = (compose(burst, dashboard="http://d/", room=800, is_last=is_last) for is_last in (False, True))
    assert max(len(first.body), len(last.body)) <= 800
    assert first.body.count("Look at it.") == len(first.covers) > 2
    assert first.covers[0].turbine == "Worst"
    assert len(last.covers) == 51
    assert last.body.endswith(f"And {51 - len(first.covers)} warning more: http://d/")


def test_a_name_begins_no_line():
    message = compose([alarm("T1\r\nBcc: x")], dashboard="http://d/", room=10, is_last=False)
    assert (message.title.count("\n"), message.body.count("\n")) == (0, 2)


@pytest.mark.parametrize(
    ("url", "escaped"), [("json://{}/?format=html", "&lt;b&gt;T&amp;1"), ("json://{}/?format=markdown", r"\[x\]\(y\)")]
)
def test_names_stay_text_where_a_receiver_reads_markup(url, escaped):
    with web_server() as hook:
        [receiver] = receivers_of([url.format(hook.address)])
        assert receiver.send("title", ODD, "warning") is None
    assert escaped in hook.bodies[0]["message"]


def test_a_receiver_keeps_its_identity_when_its_password_changes():
    old, other = receivers_of([f"mailto://me:old@mail.example.com?to={to}@example.com" for to in ("a", "b")])
    [new] = receivers_of(["mailto://me:new@mail.example.com?to=a@example.com"])
    assert new.identity == old.identity != other.identity


def test_a_wrong_url_and_a_failed_test_are_told_without_the_secret():
    with pytest.raises(InputError, match="Receiver 1 is no URL") as refusal:
        receivers_of([f"nowhere://{SECRET}"])
    with web_server() as hook:
        urls = [f"json://{address}/{SECRET}" for address in (hook.address, f"127.0.0.1:{free_port()}")]
        done = command("alerts", "--test", env={"WINDWARDEN_NOTIFY": " ".join(urls)}, ok=False)
    assert "Receiver 1 (JSON) has taken" in done.stdout
    assert "Receiver 2 (JSON) did not take" in done.stderr
    assert SECRET not in f"{refusal.value} {done.stdout} {done.stderr}"
