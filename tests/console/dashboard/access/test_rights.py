"""Every route against every role, another farm's user, nobody, the token, a key and the proxy; also in Chromium."""

import json
import time
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from console.dashboard.access.opening import open_gate
from console.dashboard.actions import ACTIONS
from console.dashboard.server import Dashboard
from console.dashboard.views import VIEWS
from console.options.dashboard import DashboardOptions
from tests.console.dashboard.access.visitors import PASSWORD, PROXY, TOKEN, Client, add, bearing, change, signed_in
from tests.console.dashboard.browser import ODD, PHONE, barriers, shot
from tests.rig import in_own_loop, wait_for

ROLES = ["view", "operate", "administer"]
PUBLIC = {"/", "/assets/{name}", "/api/sign-in", "/api/sign-out"}
HERE = {"farm": "simulated", "turbine": "S02"}
GEARBOX = {"component": "gearbox"}
# What each action needs beside its turbine, in an order in which all of them succeed.
BODIES = {
    "acknowledge": GEARBOX,
    "shelve": GEARBOX | {"until": "2099-01-01", "reason": "crane booked"},
    "unshelve": GEARBOX,
    "assign": GEARBOX | {"assignee": "the crew"},
    "close": GEARBOX | {"outcome": "confirmed"},
    "mask": {"signal": "hydraulic_oil"},
    "unmask": {"signal": "hydraulic_oil"},
    "repair": GEARBOX | {"kind": "inspection"},
    "withdraw": {"id": "none", "reason": "a slip"},
}


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    """Method and path, from the application's router."""

    async def listed():
        async with open_gate(DashboardOptions(), tmp_path_factory.mktemp("routes") / "history", None) as gate:
            return [
                (own.method, own.resource.canonical) for own in Dashboard(None, None, None).app(gate).router.routes()
            ]

    found = in_own_loop(listed())
    assert {f"/api/{name}" for name in (*VIEWS, *ACTIONS)} | PUBLIC <= {path for _, path in found}
    assert set(BODIES) == set(ACTIONS), "give the new action a body above"
    return [(method, path) for method, path in found if path not in PUBLIC]


@pytest.fixture(scope="module")
def query(two_farms):
    """All that any view needs."""
    [alarm] = bearing(two_farms.port, TOKEN).ask(f"/api/turbine?{urlencode(HERE)}").json["alarms"]
    return HERE | GEARBOX | {"signal": "gearbox_oil", "id": alarm["id"]}


def verdict(client, method, path, query):
    """200 if it was let through. An action is for a turbine with an impossible name, so that nothing is stored."""
    if method != "POST":
        return client.ask(f"{path}?{urlencode(query)}", method=method).status
    name = path.removeprefix("/api/")
    body = {"farm": "simulated", "turbine": "\n", "by": "me"} | BODIES[name] if name in ACTIONS else {}
    status = client.ask(path, body).status
    return 200 if status == 400 else status


def expected(method, path, role, *, has_farm=True, has_password=False):
    if path == "/api/password":
        return 200 if has_password else 403
    is_of_accounts = path.startswith("/api/users")
    needed = "administer" if is_of_accounts else "operate" if method == "POST" else "view"
    names_the_farm = method != "POST" or not is_of_accounts
    return 200 if ROLES.index(role) >= ROLES.index(needed) and (has_farm or not names_the_farm) else 403


def check(client, routes, query, role, **facts):
    found = {route: verdict(client, *route, query) for route in routes}
    assert found == {route: expected(*route, role, **facts) for route in routes}


@pytest.mark.parametrize("farms", ["", " here", " there"], ids=["all farms", "this farm", "another farm"])
@pytest.mark.parametrize("role", ROLES)
def test_every_route_against_each_role_by_password_and_by_proxy(two_farms, routes, query, role, farms):
    has_farm = farms != " there"
    check(signed_in(two_farms.port, role + farms), routes, query, role, has_farm=has_farm, has_password=True)
    once = [(method, path) for method, path in routes if method != "HEAD"]
    check(Client(two_farms.port, PROXY, X_Forwarded_User=role + farms), once, query, role, has_farm=has_farm)


def test_every_route_against_the_token_and_a_key(two_farms, routes, query):
    check(bearing(two_farms.port, TOKEN), routes, query, "operate")
    browser = Client(two_farms.port)
    browser.ask("/api/sign-in", {"token": TOKEN})
    check(browser, routes, query, "operate")
    for farm in ("simulated", "south"):
        key = add(two_farms.rig, f"program of {farm}", "operate", [farm], "key")
        check(bearing(two_farms.port, key), routes, query, "operate", has_farm=farm == "simulated")


def test_every_route_against_those_who_have_not_signed_in(two_farms, routes, query):
    port = two_farms.port
    strangers = [
        (Client(port), 401),
        (bearing(port, "not-the-token-at-all"), 401),
        (Client(port, Cookie=f"windwarden_{port}=made-up"), 401),
        (Client(port, X_Forwarded_User="administer", X_Forwarded_For=PROXY), 401),
        (Client(port, PROXY), 401),
        (Client(port, PROXY, X_Forwarded_User="nobody we know"), 403),
    ]
    for client, status in strangers:
        assert {verdict(client, *route, query) for route in [*routes, ("GET", "/api/to-come")]} == {status}
        assert client.ask("/").status == client.ask("/assets/access.js").status == 200


def test_no_other_site_can_use_a_browsers_cookie_on_any_route(two_farms, routes):
    client = signed_in(two_farms.port, "administer")
    attempts = [
        {"Origin": "https://elsewhere.example"},
        {"Origin": f"http://127.0.0.1:{two_farms.port + 1}"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
        {"Sec_Fetch_Site": "cross-site", "Origin": f"http://127.0.0.1:{two_farms.port}"},
        {"Content_Type": "text/plain"},
    ]
    for path in ["/api/sign-in", "/api/sign-out", *(path for method, path in routes if method == "POST")]:
        assert [client.ask(path, {}, **headers).status for headers in attempts] == [403] * 5 + [415], path
    answer = client.ask("/api/fleet", Origin="https://elsewhere.example")
    assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (200, None)


def test_no_answer_tells_of_another_farm(two_farms, routes):
    rig, client, everybody = two_farms.rig, signed_in(two_farms.port, "operate there"), bearing(two_farms.port, TOKEN)
    rig.redis.hset(f"{rig.prefix}:set_aside", "simulated/S02", json.dumps({"since": time.time(), "cause": "Why."}))
    wait_for(lambda: "set aside" in str(everybody.ask("/api/fleet").json["problems"]), "the problem")
    own = {"farm": "south", "turbine": "Z02", "signal": "gearbox_oil"} | GEARBOX
    for path in (path for method, path in routes if method == "GET"):
        for asked in ({}, own, own | {"turbine": "S01"}, {"fleet": "true"}):
            text = client.ask(f"{path}?{urlencode(asked)}").text
            assert not any(word in text for word in ("S02", '"farm":"simulated"', "simulated,", "of simulated")), path
        for twice in ("farm=south&farm=simulated", "farm=simulated&farm=south", "farm=", "farm=nowhere"):
            assert client.ask(f"{path}?{twice}&turbine=S02").status == 403
    rig.redis.delete(f"{rig.prefix}:set_aside")
    fleet = client.ask("/api/fleet").json
    assert ([farm["name"] for farm in fleet["farms"]], len(fleet["alarms"]), fleet["models"]) == (["south"], 1, [])
    assert everybody.ask("/api/fleet").json["models"]
    assert "Z02" in client.ask("/api/alarms.csv").text

    twice = b'{"farm": "south", "turbine": "S02", "signal": "power", "farm": "simulated"}'
    assert client.ask("/api/mask?farm=south", twice).status == 403
    key = add(rig, "early bird", "operate", ["planned"], "key")
    refusal = bearing(two_farms.port, key).ask("/api/mask", {"farm": "planned", "turbine": "T1", "signal": "power"})
    assert refusal.json == {"error": "No worker serves farm 'planned'."}


def test_an_administrator_of_one_farm_cannot_widen_any_rights(two_farms):
    client = signed_in(two_farms.port, "administer there")
    listed = client.ask("/api/users")
    assert {tuple(user["farms"]) for user in listed.json["users"]} == {("south",)}
    assert "argon2" not in listed.text
    new = {"name": "visitor", "sign_in": "key", "farms": ["south"]}
    key = client.ask("/api/users/add", new).json["key"]
    refused = [
        ("add", {"name": "wide", "password": PASSWORD}),
        ("add", {"name": "wide", "password": PASSWORD, "farms": ["south", "simulated"]}),
        ("change", {"name": "visitor", "farms": None}),
        ("change", {"name": "visitor", "farms": ["simulated"]}),
        ("change", {"name": "ADMINISTER there", "farms": None}),
        ("change", {"name": "administer there", "password": "taken over at last"}),
        ("change", {"name": "administer", "password": "taken over at last"}),
        ("change", {"name": "view here", "farms": ["south"]}),
        ("remove", {"name": "view"}),
        ("remove", {"name": "administer there"}),
    ]
    assert {client.ask(f"/api/users/{verb}", body).status for verb, body in refused} == {403}
    assert client.ask("/api/users/add", new | {"name": "Administer"}).status == 409
    assert client.ask("/api/users/change", {"name": "visitor", "farms": []}).status == 400
    assert "Did you mean 'view there'?" in client.ask("/api/users/remove", {"name": "view her"}).json["error"]
    changed = client.ask("/api/users/change", {"name": "visitor", "role": "operate"}).json
    assert (changed["role"], changed["farms"], changed["changed_by"]) == ("operate", ["south"], "administer there")
    assert bearing(two_farms.port, key).status == 200
    assert client.ask("/api/users/remove", {"name": "visitor"}).status == 200
    assert bearing(two_farms.port, key).status == 401


def sign_in(page, name, password=PASSWORD):
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_label("Password", exact=True).fill(password)
    page.keyboard.press("Enter")


def check_both_widths(page, name):
    wide = page.viewport_size
    for size, suffix in ((PHONE, "-phone"), (wide, "")):
        page.set_viewport_size(size)
        wait_for(lambda size=size: page.evaluate("document.documentElement.scrollWidth") <= size["width"], "a fit", 10)
        assert barriers(page) == []
        shot(page, name + suffix)


def test_a_link_leads_through_the_sign_in_and_nothing_stays_after_the_sign_out(two_farms, page, tmp_path):
    add(two_farms.rig, ODD, "view", ["simulated"])
    link = f"http://127.0.0.1:{two_farms.port}/#{urlencode(HERE)}"
    page.goto(link)
    sign_in(page, ODD, "not my password")
    expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
    check_both_widths(page, "sign-in")
    page.set_viewport_size(PHONE)
    sign_in(page, ODD)
    expect(page.get_by_role("heading", name="S02: gearbox")).to_be_focused()
    expect(page.locator("header")).to_contain_text(f"{ODD} (view)")
    assert page.evaluate("[signedInName(), document.cookie, document.documentElement.scrollWidth]") == [ODD, "", 375]
    mask = page.get_by_role("button", name="Mask a sensor")
    expect(mask).to_be_hidden()
    expect(page.get_by_role("link", name="Accounts")).to_be_hidden()
    change(two_farms.rig, ODD, role="operate")
    expect(mask).to_be_visible()

    (mail := tmp_path / "mail.html").write_text(f'<a href="{link}">The alarm</a>')
    page.goto(mail.as_uri())
    page.get_by_role("link").click()
    expect(page.get_by_role("heading", name="S02: gearbox")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert "S02" not in page.content() + page.url
    assert page.context.cookies() == []

    page.get_by_label("Token", exact=True).fill(TOKEN.replace("-", "\N{EN DASH}"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("This token is wrong. It holds a character")
    page.get_by_label("Token", exact=True).fill(f"{TOKEN} ")
    page.keyboard.press("Enter")
    expect(page.locator("#farms")).to_contain_text("Z02")
    assert page.evaluate("signedInName()") is None
    # What a new tab has of this one is its cookies.
    tab = page.context.browser.new_context(storage_state=page.context.storage_state()).new_page()
    tab.goto(link)
    expect(tab.get_by_role("heading", name="S02: gearbox")).to_be_visible()


def test_an_administrator_manages_accounts_on_the_page_until_removed(two_farms, page):
    def save(news):
        page.get_by_role("button", name="Save").dblclick()
        expect(page.locator("#account-news")).to_contain_text(news)

    add(two_farms.rig, "chief", "administer")
    page.goto(f"http://127.0.0.1:{two_farms.port}/#view=accounts")
    sign_in(page, "Chief")
    expect(page.locator("#account-list")).to_contain_text("view there may view south")
    page.get_by_role("button", name="Add an account").click()
    page.get_by_label("Name", exact=True).fill("Åse")
    page.get_by_label("Password, of").fill(PASSWORD)
    page.get_by_label("All farms").uncheck()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#accounts").get_by_role("alert")).to_contain_text("at least one farm")
    page.get_by_role("checkbox", name="south").check()
    check_both_widths(page, "accounts")
    save("Added Åse.")
    colleague = signed_in(two_farms.port, "åse")
    assert colleague.ask("/api/session").json["farms"] == ["south"]

    page.get_by_role("button", name="Change Åse").click()
    page.get_by_label("Role").select_option("operate")
    page.get_by_label("Signs in with").select_option("key")
    save("Copy this key now")
    program = bearing(two_farms.port, page.locator("#account-news code").inner_text())
    assert program.ask("/api/session").json == {"name": "Åse", "role": "operate", "farms": ["south"], "sign_in": "key"}
    page.get_by_role("button", name="Remove Åse").click()
    page.get_by_role("button", name="Remove the account").click()
    expect(page.locator("#account-list")).not_to_contain_text("Åse")
    assert (colleague.status, program.status) == (401, 401)

    page.get_by_role("link", name="Change password").click()
    page.get_by_label("Current password").fill(PASSWORD)
    for label in ("New password, of", "again"):
        page.get_by_label(label).fill("a calm at long last")
    page.keyboard.press("Enter")
    expect(page.locator("#password")).to_contain_text("Your password is changed")
    check_both_widths(page, "password")
    assert Client(two_farms.port).sign_in("chief", "a calm at long last").status == 200

    assert signed_in(two_farms.port, "administer").ask("/api/users/remove", {"name": "chief"}).status == 200
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert "view there" not in page.content()


def test_every_action_carries_the_signed_in_name(two_farms):
    port, client, stored = two_farms.port, signed_in(two_farms.port, "OPERATE HERE"), []
    for name, body in BODIES.items():
        last = {"id": stored[-1]} if name == "withdraw" else {}
        answer = client.ask(f"/api/{name}", HERE | body | last | {"by": "somebody else"})
        assert answer.status == 200, answer.text
        stored.append(answer.json["id"])
    book = client.ask("/api/logbook?farm=simulated")
    assert {entry["by"] for entry in book.json["entries"]} == {"operate here"}
    assert "somebody else" not in book.text

    def masked_by(client, signal, **by):
        return client.ask("/api/mask", HERE | {"signal": signal} | by).json["masks"][0]["by"]

    key = add(two_farms.rig, "work orders", "operate", ["simulated"], "key")
    assert masked_by(bearing(port, key), "power") == "work orders"
    assert masked_by(Client(port, PROXY, X_Forwarded_User="operate"), "gearbox_oil", by="me") == "operate"
    assert masked_by(bearing(port, TOKEN), "gearbox_bearing", by="night shift") == "night shift"
    assert "Give your name" in bearing(port, TOKEN).ask("/api/mask", HERE | {"signal": "power"}).json["error"]
