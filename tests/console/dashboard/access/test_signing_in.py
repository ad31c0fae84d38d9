"""Cookies, sessions, the limit on attempts, the proxy, and who gets in while Redis is away or emptied."""

import json
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import redis
from argon2 import PasswordHasher, extract_parameters

from console.accounts import credentials
from console.dashboard.access import attempts
from console.dashboard.access.farm_limits import limited
from console.dashboard.access.opening import open_gate
from console.dashboard.access.refusals import TooManyAttempts
from console.dashboard.context import Context
from console.dashboard.problems_view import problems_in_words
from console.options.dashboard import DashboardOptions
from scada.errors import InputError
from streams.redis.account_store import AccountStore
from streams.redis.connection import reaching_redis
from streams.settings import Services
from streams.watching.problems import Problem
from tests.console.dashboard.access.visitors import (
    BEHIND_PROXY,
    PASSWORD,
    PROXY,
    TOKEN,
    WITH_TOKEN,
    Client,
    add,
    administer,
    bearing,
    change,
    signed_in,
)
from tests.rig import Rig, free_port, get, in_own_loop, wait_for
from tests.small_farm import ROOT
from tests.watchers import dashboard

MASK = {"farm": "north", "turbine": "T1", "signal": "power", "by": "me"}
BACKTEST = ROOT / "tests/released/0.2.0/backtest"


@pytest.fixture(scope="module")
def system(stack, tmp_path_factory):
    rig = Rig(stack, tmp_path_factory.mktemp("signing-in"), None)
    with dashboard(*BEHIND_PROXY, "--proxy-role", "view", env=rig.env | WITH_TOKEN) as port:
        yield SimpleNamespace(rig=rig, port=port)
    rig.close()


def behind_the_proxy(port, address):
    return Client(port, PROXY, X_Forwarded_For=address)


def test_the_cookie_is_kept_from_scripts_and_is_secure_wherever_the_page_came_by_https(system):
    add(system.rig, "ann")
    cookie = Client(system.port).sign_in("ann").cookie
    assert (cookie["httponly"], cookie["samesite"], cookie["secure"]) == (True, "Lax", "")
    assert int(cookie["max-age"]) == 14 * 86400
    assert len(cookie.value) >= 43
    for headers in (
        {"X_Forwarded_Proto": "https"},
        {"Forwarded": "proto=https"},
        {"Origin": "https://wind.example", "Sec_Fetch_Site": "same-origin"},
    ):
        assert Client(system.port).ask("/api/sign-in", {"token": TOKEN}, **headers).cookie["secure"] is True


def test_a_sign_out_or_a_new_sign_in_ends_the_session_for_a_copy_of_its_cookie_too(system):
    add(system.rig, "bo")
    client, elsewhere = signed_in(system.port, "bo"), signed_in(system.port, "bo")
    first = client.copy()
    client.sign_in("bo")
    second = client.copy()
    assert (first.status, second.status) == (401, 200)
    client.ask("/api/sign-out", {})
    assert (client.status, second.status, elsewhere.status) == (401, 401, 200)


def test_a_change_of_role_farms_or_password_and_a_removal_count_from_the_next_request(system):
    rig = system.rig
    add(rig, "cy", "operate")
    client, elsewhere = signed_in(system.port, "cy"), signed_in(system.port, "cy")
    assert client.ask("/api/mask", MASK).status == 200
    change(rig, "cy", farms=["south"])
    assert client.ask("/api/mask", MASK).status == 403
    change(rig, "cy", role="view", farms=None)
    assert client.ask("/api/mask", MASK).status == 403

    assert client.ask("/api/password", {"current": "not my password", "new": "a calm at last"}).status == 400
    assert "at least 10" in client.ask("/api/password", {"current": PASSWORD, "new": "short"}).json["error"]
    assert client.ask("/api/password", {"current": PASSWORD, "new": "a calm at the caf\u00e9"}).status == 200
    assert (client.status, elsewhere.status, elsewhere.sign_in("cy").status) == (200, 401, 401)
    assert elsewhere.sign_in("cy", "a calm at the cafe\u0301").status == 200
    administer(rig, lambda accounts: accounts.remove("cy"))
    assert client.status == 401
    add(rig, "cy")
    assert client.status == 401, "the name's next owner is somebody else"


def test_a_wrong_password_and_an_unknown_name_are_answered_and_limited_alike(system):
    add(system.rig, "di")
    key = add(system.rig, "a program", sign_in="key")
    guesser = behind_the_proxy(system.port, "192.0.2.1")
    answers = {name: [guesser.sign_in(name, "a wrong guess") for _ in range(6)] for name in ("di", "nobody")}
    assert [(own.status, own.text) for own in answers["di"]] == [(own.status, own.text) for own in answers["nobody"]]
    assert [own.status for own in answers["di"]] == [401] * 5 + [429]
    assert 0 < int(answers["di"][-1].headers["Retry-After"]) <= 900
    assert guesser.sign_in("DI").status == 429
    assert guesser.sign_in("di", X_Forwarded_For="192.0.2.99, 192.0.2.1:4711").status == 429
    assert guesser.sign_in("a program", key).text == answers["di"][0].text
    assert behind_the_proxy(system.port, "192.0.2.2").sign_in("di").status == 200

    def guess(number):
        return Client(system.port, "127.0.0.3").sign_in("di", "wrong", X_Forwarded_For=f"192.0.2.{number}").status

    with ThreadPoolExecutor(8) as at_once:
        assert sorted(at_once.map(guess, range(8))) == [401] * 5 + [429] * 3


def test_an_unknown_name_costs_one_hash_like_a_known_one(monkeypatch):
    stored, made = credentials.new_credential("password", "ann", PASSWORD).hash, []
    hashing = PasswordHasher.hash
    monkeypatch.setattr(PasswordHasher, "hash", lambda *arguments: made.append(hashing(*arguments)))
    assert not credentials.is_password(PASSWORD, None)
    assert [extract_parameters(own) for own in made] == [extract_parameters(stored)]
    assert stored.startswith("$argon2id$")


def test_guessing_from_many_addresses_or_at_many_names_is_slowed_and_locks_nobody_else_out(monkeypatch):
    monkeypatch.setattr(attempts, "is_password", lambda given, stored: given == stored)

    async def guesses(pairs, innocent):
        limit = attempts.Attempts()
        assert not any([await limit.is_password(address, name, "wrong", "right") for address, name in pairs])
        with pytest.raises(TooManyAttempts):
            await limit.is_password(*pairs[0], "right", "right")
        assert await limit.is_password(*innocent, "right", "right")

    in_own_loop(guesses([(f"192.0.2.{number}", "ann") for number in range(30)], ("192.0.2.200", "ann")))
    in_own_loop(guesses([("192.0.2.1", f"name {number}") for number in range(30)], ("192.0.2.1", "ann")))
    in_own_loop(guesses([(f"2001:db8::{number}", "ann") for number in range(5)], ("2001:db8:1::1", "ann")))


def test_guessing_the_token_is_limited_but_a_stale_token_shuts_nobody_out(system):
    def status(secret, address="192.0.2.10"):
        return behind_the_proxy(system.port, address).ask("/api/fleet", Authorization=f"Bearer {secret}").status

    key = add(system.rig, "another program", sign_in="key")
    assert {status("the former token \N{EN DASH} stale") for _ in range(20)} == {401}
    assert status(TOKEN) == 200
    assert {status(f"guess {number}") for number in range(9)} == {401}
    assert (status(TOKEN), status(TOKEN, "192.0.2.11"), status(key)) == (429, 200, 200)
    assert behind_the_proxy(system.port, "192.0.2.10").ask("/api/sign-in", {"token": TOKEN}).status == 429


@pytest.mark.parametrize("body", [b"", b"[]", b'{"name": "ann"}', b'{"token": 1}', b'{"token": "\\ud800"}', b"\xff"])
def test_a_malformed_sign_in_is_refused_with_its_cause(system, body):
    answer = Client(system.port).ask("/api/sign-in", body)
    assert (answer.status, list(answer.json)) == (400, ["error"])


def test_the_proxy_names_an_account_or_a_guest_but_never_one_who_was_removed(system):
    def session(name, **more):
        return Client(system.port, PROXY, X_Forwarded_User=name, **more).ask("/api/session")

    assert session("Åse").json == {"name": "Åse", "role": "view", "farms": None, "sign_in": "proxy"}
    add(system.rig, "åse", "operate", ["south"], "proxy")
    assert session("Åse", Authorization="Bearer the-providers-own").json["farms"] == ["south"]
    assert Client(system.port).sign_in("åse", "").status == 401
    administer(system.rig, lambda accounts: accounts.remove("åse"))
    assert [session(name).status for name in ("Åse", " ", "a" * 201)] == [403, 401, 400]
    assert session("guest", x_forwarded_user="ann").status == 400


def test_a_proxy_that_only_adds_tls_signs_nobody_in_and_a_session_expires():
    with dashboard(BACKTEST, "--trusted-proxy", PROXY, "--session-days", 2 / 86400, env=WITH_TOKEN) as port:
        assert Client(port, PROXY, X_Forwarded_User="ann").ask("/api/fleet").json["sign_in"] == ["token"]
        client = Client(port)
        assert client.ask("/api/sign-in", {"token": TOKEN}).cookie["max-age"] == "2"
        wait_for(lambda: client.status == 401, "the session to expire")


@contextmanager
def own_redis(stack, folder, port):
    options = ["--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen([stack.facts("redis")["program"], *options], cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            with redis.Redis(port=port, protocol=2) as client:
                wait_for(lambda: _answers(client), "Redis")
            yield server
        finally:
            server.send_signal(signal.SIGKILL)


def _answers(client):
    try:
        return client.ping()
    except redis.ConnectionError:
        return False


def test_the_dashboard_stays_closed_and_shows_its_banner_while_redis_is_away_or_emptied(rig, tmp_path):
    def start(env=None):
        server = rig.start("dashboard", "--port", port, "--history", tmp_path / "history", env=env)
        wait_for(lambda: get(f"http://127.0.0.1:{port}/")[0], lambda: server.log)
        return server

    def banner(client):
        return " ".join(client.ask("/api/fleet").json["problems"])

    port, redis_port, backup = free_port(), free_port(), tmp_path / "backup.json"
    rig.env["WINDWARDEN_REDIS"] = f"redis://127.0.0.1:{redis_port}"
    server, stranger = start(), Client(port)
    assert "accounts cannot be checked" in banner(stranger), "Redis has never said whether there are any"
    assert stranger.ask("/api/session").json["farms"] == []
    assert stranger.ask("/api/logbook?farm=north").status == 503
    with own_redis(rig.stack, tmp_path, redis_port):
        assert stranger.ask("/api/mask", MASK).status == 200
        add(rig, "ann", "operate")
        assert stranger.status == 401
        ann, leaving = signed_in(port, "ann"), signed_in(port, "ann")
        rig.command("backup", backup)
    assert "Redis at" in banner(ann)
    assert (stranger.status, stranger.sign_in("ann").status, ann.ask("/api/mask", MASK).status) == (401, 503, 503)
    copied = leaving.copy()
    leaving.ask("/api/sign-out", {})
    server.stop()
    kept = b"".join(file.read_bytes() for file in tmp_path.glob("history-access*"))
    assert b"ann" in kept
    assert b"argon2" not in kept
    assert ann.headers["Cookie"].partition("=")[2].encode() not in kept
    assert (tmp_path / "history-access").stat().st_mode & 0o077 == 0

    server, by_token = start(WITH_TOKEN), Client(port)
    assert by_token.ask("/api/sign-in", {"token": TOKEN}).status == 200
    assert "Redis at" in banner(by_token)
    assert "Redis at" in banner(ann)
    server.stop()
    with own_redis(rig.stack, tmp_path, redis_port):
        server = start()
        assert "Redis has lost the accounts" in banner(ann)
        assert (stranger.status, copied.status, by_token.status, ann.ask("/api/mask", MASK).status) == (*[401] * 3, 503)
        assert "windwarden restore" in stranger.sign_in("ann").json["error"]
        rig.command("restore", backup)
        assert ann.ask("/api/mask", MASK).status == 200
        assert "last account" in rig.command("user", "remove", "ann").stderr
        assert (stranger.status, stranger.ask("/api/fleet", Host="elsewhere.example").status) == (200, 403)
    assert "Warning" not in server.log


def test_another_host_needs_a_token_an_account_or_a_proxy(rig, tmp_path, monkeypatch):
    async def is_open(has_redis=True, **options):
        services = Services(redis=rig.stack.redis, prefix=rig.prefix)
        async with reaching_redis(services) as client:
            store = AccountStore(client, services) if has_redis else None
            async with open_gate(DashboardOptions(**options), tmp_path / str(time.time_ns()), store) as gate:
                return gate.is_open(gate.roster.last)

    single_sign_on = {"trusted_proxy": [PROXY], "proxy_header": "Remote-User"}
    assert in_own_loop(is_open())
    assert not in_own_loop(is_open(host="0.0.0.0", **single_sign_on))
    assert not in_own_loop(is_open(False, proxy_role="view", **single_sign_on))
    for options in ({"host": "0.0.0.0"}, {"trusted_proxy": [PROXY]}, {"has_redis": False} | single_sign_on):
        with pytest.raises(InputError, match="nobody could"):
            in_own_loop(is_open(**options))
    add(rig, "ann")
    assert not in_own_loop(is_open(host="0.0.0.0"))
    monkeypatch.setenv("WINDWARDEN_DASHBOARD_TOKEN", TOKEN)
    assert not in_own_loop(is_open(False, host="0.0.0.0"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"proxy_header": "Remote-User"}, "needs --trusted-proxy"),
        ({"trusted_proxy": ["proxy.example"]}, "no address or network"),
        ({"trusted_proxy": ["0.0.0.0/0"]}, "trust everybody"),
        ({"trusted_proxy": [PROXY], "proxy_header": "Remote-User: ann"}, "name of an HTTP header"),
        ({"trusted_proxy": [PROXY], "proxy_role": "view"}, "needs --proxy-header"),
        ({"session_days": 0}, "above 0"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        DashboardOptions(**options).secrets()


def test_the_flags_that_up_passes_on_start_the_same_dashboard():
    options = DashboardOptions(trusted_proxy=[f"::1, {PROXY}"], proxy_header="Remote-User", proxy_role="operate")
    with dashboard(BACKTEST, *(flag for flag in options.flags() if not flag.startswith("--port"))) as port:
        assert Client(port, PROXY, Remote_User="ann").ask("/api/session").json["role"] == "operate"
        assert (Client(port, Remote_User="ann").status, bearing(port, "").status) == (401, 401)


def test_the_banner_of_one_farms_user_names_nothing_of_another():
    def problem(key, title, cause, farm=None):
        return Problem(key=key, title=title, cause=cause, farm=farm, patience=0, calm=0)

    watched = [
        problem("export/north", "the export of north has stopped", "Check it.", "north"),
        problem("export/south", "the export of south has stopped", "Check it.", "south"),
        problem("folder/127.0.0.1:9466/file/a.csv", "the file a.csv of north cannot be used", "Why."),
        problem("worker", "the worker is not working", "It failed on north/T01."),
        problem("disk", "the disk is full", "It has 1 MB left."),
    ]
    told = problems_in_words(limited(Context(True, {}, {}, [], watched=watched), ["south"]))
    assert "north" not in json.dumps(told)
    titles = ["The export of south has stopped", "The worker is not working", "The disk is full"]
    assert [text.partition(".")[0] for text in told] == titles
    assert told[-1].endswith("1 MB left.")
