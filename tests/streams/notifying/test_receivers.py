"""What each kind of service is sent, through Apprise to servers on loopback."""

from dataclasses import dataclass

import msgspec
import pytest

from scada.errors import InputError
from streams.notifying.notices import notice_of
from streams.notifying.receivers import receivers_of
from streams.notifying.wording import Message, compose
from tests.alerts import ODD, SECRET, alarm, sensor, warm
from tests.receivers import web_server

DASHBOARD = "http://d-1.example/"


@dataclass
class Characters:
    room: int
    is_split: bool = True

    def size(self, text, _):
        return len(text)


def message_of(alarms, space, is_last=False):
    return compose([notice_of(own, DASHBOARD) for own in alarms], dashboard=DASHBOARD, space=space, is_last=is_last)


def test_a_burst_fills_a_few_messages_with_the_worst_first_and_counts_the_rest():
    burst = [*(alarm(f"T{number}") for number in range(50)), alarm("Worst", "critical")]
    first, last = (message_of(burst, Characters(800), is_last) for is_last in (False, True))
    assert max(len(first.body), len(last.body)) <= 800
    assert first.body.count("Look at it.") == len(first.covers) > 2
    assert first.covers[0].id == "Worst critical"
    assert len(last.covers) == 51
    assert last.body.endswith(f"And {51 - len(first.covers)} warning more: {DASHBOARD}")


def test_the_short_form_leads_and_the_full_text_follows_only_where_there_is_room():
    short = [
        "WARNING: north T1 main bearing, 2024-03-01 00:00 UTC",
        "8.7 K too warm (Main bearing temperature), since 1 Mar 2024. Look at it.",
        f"{DASHBOARD}#farm=north&turbine=T1&component=main_bearing",
    ]
    *lines, full = message_of([warm("T1")], Characters(1000)).body.splitlines()
    assert lines == short
    assert full.startswith("In full: T1 main bearing: Main bearing temperature (Rbt_avg) is running 8.7 K above")
    assert message_of([warm("T1")], Characters(300)).body.splitlines() == short

    burst = message_of([warm(f"T{number}") for number in range(4)], Characters(1000))
    assert (len(burst.covers), burst.body.count("In full"), len(burst.body) <= 1000) == (4, 1, True)


def test_a_sensors_notice_has_its_label_and_the_name_by_which_to_mask_it():
    message = message_of(
        [msgspec.structs.replace(sensor("T1", "Git_avg"), labels={"Git_avg": "Gearbox inlet"})], Characters(1000)
    )
    assert message.title == "SENSOR: north T1 Gearbox inlet"
    assert "T1: Gearbox inlet (Git_avg) is dead." in message.body
    assert message.body.endswith("signal=Git_avg")


def test_a_name_begins_no_line():
    message = message_of([alarm("T1\r\nBcc: x")], Characters(10))
    assert (message.title.count("\n"), message.body.count("\n")) == (0, 2)


@pytest.mark.parametrize(
    ("url", "escaped"), [("json://{}/?format=html", "&lt;b&gt;T&amp;1"), ("json://{}/?format=markdown", r"\[x\]\(y\)")]
)
def test_names_stay_text_where_a_receiver_reads_markup(url, escaped):
    with web_server() as hook:
        [receiver] = receivers_of([url.format(hook.address)])
        assert receiver.send(Message("title", ODD, "warning")) is None
    assert escaped in hook.bodies[0]["message"]


@pytest.mark.parametrize("name", ["T", "Große Höhe", "風車" * 20])
def test_ntfy_gets_under_4096_bytes_in_one_piece_with_the_link(name):
    burst = [alarm(f"{name}{number}") for number in range(60)]
    endless = msgspec.structs.replace(alarm("T1"), message=name * 5000)
    with web_server() as hook:
        [receiver] = receivers_of([f"ntfy://{hook.address}/wind"])
        for alarms in (burst, [endless]):
            assert receiver.send(message_of(alarms, receiver.markup, is_last=True)) is None
    assert [1500 < len(body["message"].encode()) < 4096 for body in hook.bodies] == [True, True]
    assert hook.bodies[0]["message"].endswith(f"warning more: {DASHBOARD}")
    assert hook.bodies[1]["message"].endswith(f"...\n{DASHBOARD}#farm=north&turbine=T1&component=main_bearing")


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_teams_gets_names_as_text_and_a_link_that_is_one():
    long = msgspec.structs.replace(alarm("[x](y) _1_"), action="<at>boss</at> " + "Look. " * 200)
    with web_server(tls=True) as hook:
        [receiver] = receivers_of([f"workflows://{hook.address}/flow/{SECRET}?verify=no"])
        assert receiver.send(message_of([long], receiver.markup)) is None
    [card] = [body["attachments"][0]["content"] for body in hook.bodies]
    title, body = (block["text"] for block in card["body"])
    assert title == r"WARNING: north \[x\]\(y\) \_1\_ main bearing"
    where = "farm=north&turbine=%5Bx%5D%28y%29%20_1_&component=main_bearing"
    assert body.endswith(f"\n\n[Open the dashboard]({DASHBOARD}#{where})")
    assert "[x](y)" not in body
    assert "entities" not in card["msteams"], "it calls nobody"


@pytest.mark.parametrize(
    "url", ["https://firm.webhook.office.com/webhookb2/{}", "https://outlook.office.com/webhook/{}", "msteams://a/b/{}"]
)
def test_a_retired_teams_connector_is_refused_with_the_cure(url):
    with pytest.raises(InputError, match=r"Receiver 1 is an Office 365 connector.*Workflows") as refusal:
        receivers_of([url.format(SECRET)])
    assert SECRET not in str(refusal.value)


def test_a_webhook_may_take_longer_than_apprise_waits_by_itself():
    with web_server() as hook:
        hook.delay = 4.5
        [receiver] = receivers_of([f"json://{hook.address}"])
        assert receiver.send(Message("title", "body", "warning")) is None


def test_a_second_try_sends_only_the_pieces_and_addressees_that_are_missing():
    with web_server() as hook:
        ntfy, split = receivers_of([f"ntfy://{hook.address}/one/two", f"json://{hook.address}"])
        for receiver, body, refuses in (
            (ntfy, "body", lambda body: body["topic"] == "two"),
            (split, "a" * 40_000 + "end", lambda body: "end" in body["message"]),
        ):
            hook.bodies, hook.refuses = [], refuses
            message = Message("title", body, "warning")
            reached = receiver.send(message).reached
            hook.refuses = None
            assert receiver.send(message, reached) is None
            assert [refuses(body) for body in hook.bodies] == [False, True]


def test_a_receiver_keeps_its_identity_when_its_password_changes():
    old, other = receivers_of([f"mailto://me:old@mail.example.com?to={to}@example.com" for to in ("a", "b")])
    [new] = receivers_of(["mailto://me:new@mail.example.com?to=a@example.com"])
    assert new.identity == old.identity != other.identity
