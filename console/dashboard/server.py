"""The dashboard's routes."""

import asyncio
import hashlib
import re
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
from aiohttp import web
from redis.exceptions import RedisError

from console.dashboard import turbine_view
from console.dashboard.actions import ACTIONS
from console.dashboard.context import Context, NotFound, plain
from console.dashboard.evidence import evidence
from console.dashboard.fleet_view import fleet
from console.dashboard.guard import failure, guard, is_loopback
from console.dashboard.history.store import HistoryStore
from console.dashboard.production_view import production
from console.dashboard.status_view import status
from console.explanation.explain import explain
from console.inputs.times import time_option
from console.output.alarm_csv import COLUMNS, alarm_line, csv_line
from console.pages.rendering import asset
from monitor.output.alerts import Alarm
from monitor.output.fleet import FarmChange
from scada.errors import InputError
from streams.redis.operator_actions import OperatorActions

_SCRIPTS = (
    "plotly",
    "elements",
    "charts",
    "diagnosis",
    "printing",
    "period",
    "actions",
    "explain",
    "models",
    "fleet",
    "turbine",
    "production",
    "production-view",
    "dashboard",
)
_ASSETS = {"dashboard.html": "text/html", "style.css": "text/css"} | {
    f"{name}.js": "text/javascript" for name in _SCRIPTS
}


class Dashboard:
    """`actions` is None for a backtest, where there is nothing to act on."""

    def __init__(
        self, history: HistoryStore, context: Callable[[], Awaitable[Context]], actions: OperatorActions | None
    ) -> None:
        self._history = history
        self._context = context
        self._actions = actions

    def app(self, token: str | None) -> web.Application:
        app = web.Application(middlewares=[guard(token), _errors], client_max_size=64 * 1024)
        app.add_routes(
            [
                web.get("/", self._asset),
                web.get("/assets/{name}", self._asset),
                web.get("/api/fleet", self._fleet),
                web.get("/api/turbine", self._turbine),
                web.get("/api/series", self._series),
                web.get("/api/diagnosis", self._diagnosis),
                web.get("/api/explain", self._explain),
                web.get("/api/status", self._status),
                web.get("/api/production", self._production),
                web.get("/api/evidence", self._evidence),
                web.get("/api/alarms.csv", self._export),
                web.post(f"/api/{{action:{'|'.join(ACTIONS)}}}", self._act),
            ]
        )
        return app

    async def _asset(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "dashboard.html")
        if name not in _ASSETS:
            raise NotFound(f"There is no {name!r}.")
        return _unless_known(request, asset(name).encode(), _ASSETS[name])

    async def _fleet(self, request: web.Request) -> web.Response:
        return await self._view(request, fleet)

    async def _turbine(self, request: web.Request) -> web.Response:
        return await self._view(request, turbine_view.turbine, *_required(request, "farm", "turbine"))

    async def _series(self, request: web.Request) -> web.Response:
        span = (time_option(name, request.query.get(name), "UTC") for name in ("since", "until"))
        return await self._view(request, turbine_view.series, *_required(request, "farm", "turbine", "signal"), *span)

    async def _diagnosis(self, request: web.Request) -> web.Response:
        until = time_option("until", request.query.get("until"), "UTC")
        return await self._view(
            request, turbine_view.diagnosis, *_required(request, "farm", "turbine", "signal"), until
        )

    async def _explain(self, request: web.Request) -> web.Response:
        span = (time_option(name, request.query.get(name), "UTC") for name in ("since", "at"))
        return await self._view(request, explain, *_required(request, "farm", "turbine", "component"), *span)

    async def _status(self, request: web.Request) -> web.Response:
        span = (time_option(name, request.query.get(name), "UTC") for name in ("since", "until"))
        return await self._view(request, status, *_required(request, "farm", "turbine", "component"), *span)

    async def _production(self, request: web.Request) -> web.Response:
        span = (time_option(name, request.query.get(name), "UTC") for name in ("since", "until"))
        days = request.query.get("days")
        if days is not None and not re.fullmatch(r"[1-9][0-9]{0,4}", days):
            raise InputError("`days` is a whole number from 1 to 99999.")
        subject = (*_required(request, "farm"), request.query.get("turbine"))
        return await self._view(request, production, *subject, *span, days and int(days))

    async def _evidence(self, request: web.Request) -> web.Response:
        subject = _required(request, "farm", "turbine", "id")
        page = await asyncio.to_thread(evidence, self._history, await self._context(), *subject)
        return web.Response(
            text=page, content_type="text/html", headers={"Content-Disposition": 'attachment; filename="evidence.html"'}
        )

    async def _view(self, request: web.Request, view: Callable[..., Any], *arguments: object) -> web.Response:
        answer = await asyncio.to_thread(view, self._history, await self._context(), *arguments)
        return _unless_known(request, msgspec.json.encode(answer), "application/json")

    async def _export(self, request: web.Request) -> web.Response:
        """Farm-wide changes only if asked for: a program may rely on a turbine in every row."""
        if (with_fleet := request.query.get("fleet", "false")) not in ("true", "false"):
            raise InputError("`fleet` is either true or false.")
        alarms: list[Alarm | FarmChange] = [*await asyncio.to_thread(self._history.alarms)]
        if with_fleet == "true":
            alarms += await asyncio.to_thread(self._history.farm_changes)
            alarms.sort(key=lambda alarm: alarm.time)
        text = "\ufeff" + csv_line(COLUMNS) + "".join(map(alarm_line, alarms))  # the mark tells Excel that it is UTF-8
        return web.Response(
            text=text, content_type="text/csv", headers={"Content-Disposition": 'attachment; filename="alarms.csv"'}
        )

    async def _act(self, request: web.Request) -> web.Response:
        if self._actions is None:
            return failure(409, "This is a backtest. Actions need the running system.")
        action = msgspec.json.decode(await request.read(), type=ACTIONS[request.match_info["action"]])
        notes = await action.apply(self._actions, await self._actions.choose_farm(action.farm))
        return web.json_response(
            {kind: list(map(plain, own)) for kind, own in msgspec.structs.asdict(notes).items() if own}
        )


@web.middleware
async def _errors(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotFound as error:
        return failure(404, str(error))
    except (InputError, msgspec.MsgspecError, UnicodeError) as error:
        return failure(400, str(error))
    except RedisError:
        return failure(503, "Redis does not answer, so this was not saved. Try again.")


def _required(request: web.Request, *names: str) -> list[str]:
    if missing := [name for name in names if name not in request.query]:
        raise InputError(f"The query needs {' and '.join(missing)}.")
    return [request.query[name] for name in names]


def _unless_known(request: web.Request, body: bytes, content_type: str) -> web.Response:
    """The page asks every few seconds, and mostly nothing has changed."""
    tag = f'"{hashlib.sha256(body).hexdigest()[:24]}"'
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers={"ETag": tag})
    response = web.Response(body=body, content_type=content_type, charset="utf-8", headers={"ETag": tag})
    if not is_loopback(request.remote or ""):  # a phone is far away, and a large fleet's answer is long
        response.enable_compression()
    return response
