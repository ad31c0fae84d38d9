"""Clients of the dashboard that keep their cookie, and accounts for them."""

import http.client
import json
from dataclasses import dataclass
from email.message import Message
from functools import cache
from http.cookies import SimpleCookie

from msgspec import UNSET

from console.accounts.administration import Administration
from console.accounts.credentials import new_credential
from streams.redis.account_store import AccountStore
from streams.redis.connection import reaching_redis
from streams.settings import Services
from tests.rig import in_own_loop

TOKEN = "a-token-of-some-length"
PASSWORD = "gusts of 25 m/s"
PROXY = "127.0.0.2"
WITH_TOKEN = {"WINDWARDEN_DASHBOARD_TOKEN": TOKEN}
BEHIND_PROXY = ["--trusted-proxy", PROXY, "--proxy-header", "X-Forwarded-User"]


@dataclass
class Answer:
    status: int
    text: str
    headers: Message

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def cookie(self):
        [morsel] = SimpleCookie(self.headers["Set-Cookie"]).values()
        return morsel


class Client:
    """It calls from `source`, an address of loopback, and sends `headers` each time."""

    def __init__(self, port, source="127.0.0.1", **headers):
        self.port, self.source, self.headers = port, source, headers

    def ask(self, path, body=None, method=None, **more):
        named = {"Content_Type": "application/json"} | self.headers | more
        headers = {name.replace("_", "-"): value.encode() for name, value in named.items()}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, source_address=(self.source, 0))
        sent = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request(method or ("GET" if body is None else "POST"), path, sent, headers)
        response = connection.getresponse()
        answer = Answer(response.status, response.read().decode("utf-8-sig"), response.headers)
        connection.close()
        if "Set-Cookie" in answer.headers:
            self.headers["Cookie"] = f"{answer.cookie.key}={answer.cookie.value}"
        return answer

    def sign_in(self, name, password=PASSWORD, **more):
        return self.ask("/api/sign-in", {"name": name, "password": password}, **more)

    @property
    def status(self):
        return self.ask("/api/fleet").status

    def copy(self):
        return Client(self.port, self.source, **self.headers)


def signed_in(port, name, password=PASSWORD):
    client = Client(port)
    assert client.sign_in(name, password).status == 200
    return client


def bearing(port, secret):
    return Client(port, Authorization=f"Bearer {secret}")


def administer(rig, work):
    async def session():
        services = Services(redis=rig.env["WINDWARDEN_REDIS"], prefix=rig.prefix)
        async with reaching_redis(services) as client:
            return await work(Administration(AccountStore(client, services), "test"))

    return in_own_loop(session())


@cache
def _hashed_once():
    return new_credential("password", "anybody", PASSWORD)


def add(rig, name, role="view", farms=None, sign_in="password"):
    """Quicker than the command, which has its own tests. Returns the key, if it has one."""
    credential = _hashed_once() if sign_in == "password" else new_credential(sign_in, name)
    administer(rig, lambda accounts: accounts.add(name, role, farms, credential))
    return credential.key


def change(rig, name, role=UNSET, farms=UNSET):
    administer(rig, lambda accounts: accounts.change(name, role=role, farms=farms))
