"""The weekly mail, to a real mail server. Times are in days from a Monday, and the records end on day 70."""

import json
from contextlib import nullcontext
from datetime import time
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from typer.testing import CliRunner

from console.cli import application
from console.week.mail.letter import message_of
from console.week.mail.mailer import Mailer
from console.week.mail.schedule import Schedule
from console.week.week import weeks_of
from scada.errors import InputError
from scada.times import HOUR, iso, parse_time
from streams.notifying.receivers import receivers_of
from tests.console.week.made_up import MadeUp, at
from tests.receivers import mail_server, web_server
from tests.small_farm import FARM_TEXT

DUE = at(70) + 6 * HOUR  # 07:00 in Berlin
MINUTE = 60


@pytest.fixture
def source(tmp_path):
    in_berlin = FARM_TEXT.replace('timezone = "UTC"', 'timezone = "Europe/Berlin"')
    farm = MadeUp(tmp_path / "backtest", ["A", "<b>Ä</b>"], in_berlin, first_day=55)
    farm.alarm("<b>Ä</b>", "gearbox", (66, "critical"))
    with farm.source() as source:
        yield source


@pytest.fixture
def post():
    with mail_server() as post:
        yield post


@pytest.fixture
def start(source, tmp_path):
    def start(urls, now=DUE - HOUR, when="mon", opened=lambda: nullcontext(source)):
        options = {"dashboard": "http://127.0.0.1:8050/", "memory": tmp_path / "weekly-mail.json", "now": now}
        mailer = Mailer(opened, receivers_of(urls), Schedule.parse(when), **options)
        mailer.look(now)
        return mailer

    return start


def test_it_goes_out_at_its_hour_with_the_page_and_once_through_restarts(start, post):
    mailer = start([post.url])
    mailer.look(DUE - 1)
    assert post.mails == []
    mailer.look(DUE)
    [mail] = post.mails
    assert mail["Subject"] == "The week at simulated (simulated): 1 of 2 turbines needs a visit"
    text = mail.get_body(["plain"]).get_content()
    assert "1. <b>Ä</b> gearbox, CRITICAL" in text
    assert text.split()[-1] == "http://127.0.0.1:8050/#view=week&farm=simulated"
    [page] = mail.iter_attachments()
    assert page.get_filename() == "week-simulated-2024-03-11.html"
    assert "&lt;b&gt;Ä&lt;/b&gt; gearbox" in page.get_payload(decode=True).decode()

    mailer.look(DUE + HOUR)
    start([post.url], DUE + 2 * HOUR).look(DUE + 4 * HOUR)
    moved = start([post.url], DUE + 5 * HOUR, "friday 16:30")
    moved.look(at(76))
    assert len(post.mails) == 1
    moved.look(at(82))
    assert len(post.mails) == 2


def test_a_service_for_short_texts_gets_the_worst_and_the_link(source):
    space = SimpleNamespace(room=520, size=lambda text, _: len(text))
    body = message_of(weeks_of(source, None, None).farms[0], "http://127.0.0.1/", space).body
    assert (len(body) <= space.room, "CRITICAL" in body, "Track record" in body) == (True, True, False)
    assert body.endswith("The dashboard has the rest: http://127.0.0.1/#view=week&farm=simulated")


def test_a_new_receiver_waits_for_the_next_mail(start, post):
    mailer = start([post.url], DUE + 1)
    mailer.look(at(76))
    assert post.mails == []
    mailer.look(at(78))
    assert len(post.mails) == 1


def test_after_downtime_one_mail_goes_out_once_the_records_have_caught_up(start, post, source):
    start([post.url])
    back, latest = at(95), source.history.turbine("simulated", "A")
    mailer = start([post.url], back)
    for minutes, hour in ((4, at(80)), (8, at(90)), (12, back - HOUR)):
        assert post.mails == []
        with source.history.transaction():
            newer = msgspec.structs.replace(latest, time=hour)
            source.history.add_hours(newer, [hour], np.zeros((1, len(latest.signals), 7)))
        mailer.look(back + minutes * MINUTE)
    mailer.look(back + 2 * HOUR)
    [mail] = post.mails
    assert "the seven days to 5 Apr 2024" in mail.get_body(["plain"]).get_content()


def test_a_receiver_that_is_down_is_tried_again_and_holds_up_no_other(start, post, caplog):
    with web_server() as hook:
        hook.status, urls = 503, [f"json://{hook.address}/secret-path", post.url]
        mailer = start(urls)
        mailer.look(DUE)
        mailer.look(DUE + MINUTE)
        assert (hook.tries, len(post.mails)) == (2, 1)
        mailer, hook.status = start(urls, DUE + HOUR), 200
        mailer.look(DUE + 2 * HOUR)
        mailer.look(DUE + 3 * HOUR)
        assert (len(hook.bodies), len(post.mails)) == (1, 1)
        assert ("CRITICAL" in hook.bodies[0]["message"], hook.bodies[0]["attachments"]) == (True, [])
    assert ("did not take the weekly mail" in caplog.text, "secret-path" in caplog.text) == (True, False)


def test_an_addressee_who_is_refused_gets_it_later_and_the_others_once(start, post):
    post.unknown.add("boss@example.com")
    mailer = start([post.url.replace("duty@example.com", "duty@example.com,boss@example.com")])
    mailer.look(DUE)
    post.unknown.clear()
    for hours in (1, 2):
        mailer.look(DUE + hours * HOUR)
    assert [address for address, _ in post.got] == ["duty@example.com", "boss@example.com"]


def test_it_waits_while_the_system_cannot_be_asked(start, post, source):
    answers = [nullcontext(source), None, nullcontext(source)]

    def opened():
        if not (answer := answers.pop(0)):
            raise InputError("Redis does not answer.")
        return answer

    mailer = start([post.url], opened=opened)
    mailer.look(DUE)
    assert post.mails == []
    mailer.look(DUE + MINUTE)
    assert len(post.mails) == 1


def test_a_damaged_memory_begins_anew_and_a_newer_one_is_refused(start, post, tmp_path):
    (tmp_path / "weekly-mail.json").write_text("{")
    start([post.url]).look(DUE)
    assert (len(post.mails), json.loads((tmp_path / "weekly-mail.json").read_text())["version"]) == (1, 1)
    (tmp_path / "weekly-mail.json").write_text('{"version": 2}')
    with pytest.raises(InputError, match="newer than this release"):
        start([post.url])


@pytest.mark.parametrize(
    ("when", "now", "due"),
    [
        ("mon", "2024-04-01T04:59Z", "2024-03-25T06:00:00Z"),
        ("mon", "2024-04-01T05:00Z", "2024-04-01T05:00:00Z"),
        ("Sunday 2:30", "2024-04-01", "2024-03-31T01:30:00Z"),
        ("sun 02:30", "2024-10-27T01:00Z", "2024-10-27T00:30:00Z"),
    ],
)
def test_it_is_due_by_the_farms_clocks(when, now, due):
    assert iso(int(Schedule.parse(when).last_due(parse_time(now), "Europe/Berlin").timestamp())) == due
    assert Schedule.parse(str(Schedule(4, time(16, 30)))) == Schedule(4, time(16, 30))


NOTIFIED, OWN = "json://127.0.0.1/notified", "json://127.0.0.1/own"


@pytest.fixture
def plan_of(tmp_path, monkeypatch):
    """What `up` would run with these options."""
    (tmp_path / "model.json").touch()
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    plans = []
    monkeypatch.setattr("console.up.plan.carry_out", lambda plan, _: plans.append(plan))
    monkeypatch.setattr("console.commands.up.start_logging", lambda _: None)

    def plan_of(*options):
        CliRunner().invoke(application("up"), ["up", f"--model={tmp_path}", *options], catch_exceptions=False)
        return {part.name: part.arguments for stage in plans[0].stages for part in stage}, plans[0].environment

    return plan_of


@pytest.mark.parametrize(
    ("options", "readers"),
    [
        ([], ""),
        (["--weekly=fri 16"], NOTIFIED),
        ([f"--weekly-to={OWN}"], OWN),
        (["--weekly=fri", "--weekly-to", OWN], OWN),
    ],
)
def test_up_mails_the_week_only_if_asked(plan_of, options, readers):
    parts, environment = plan_of(f"--notify={NOTIFIED}", "--price=80", *options)
    assert (environment["WINDWARDEN_WEEKLY_TO"], "weekly-mail" in parts) == (readers, bool(readers))
    assert all("--price=80.0" in parts[name] for name in parts.keys() & {"dashboard", "weekly-mail"})
    assert "json://" not in str(parts)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--weekly=mon"], "--weekly needs a receiver"),
        (["--weekly=mon 25:00", f"--notify={NOTIFIED}"], "--weekly takes a day"),
        (["--weekly-to=nowhere"], "--weekly-to: Receiver 1 is no URL"),
        ([f"--costs={__file__}"], "test_mail.py"),
    ],
)
def test_up_names_a_mistake_before_anything_starts(plan_of, options, said):
    with pytest.raises(InputError, match=said):
        plan_of(*options)
