"""The dashboard's routes."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import msgspec
from aiohttp import web
from redis.exceptions import RedisError

from console.dashboard.access.account_routes import AccountRoutes
from console.dashboard.access.farm_limits import limited
from console.dashboard.access.gate import VISITOR, Gate
from console.dashboard.access.session_routes import session_routes
from console.dashboard.actions import ACTIONS, perform, read_action
from console.dashboard.context import Context, NotFound
from console.dashboard.guard import failure, guard, is_loopback
from console.dashboard.history.store import HistoryStore
from console.dashboard.views import VIEWS, Download
from console.pages.rendering import asset, served_assets
from scada.errors import Conflict, Doubt, InputError
from streams.redis.operator_actions import OperatorActions

_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class Dashboard:
    """`actions` is None for a backtest, where there is nothing to act on."""

    def __init__(
        self, history: HistoryStore, context: Callable[[], Awaitable[Context]], actions: OperatorActions | None
    ) -> None:
        self._history = history
        self._context = context
        self._actions = actions

    def app(self, gate: Gate) -> web.Application:
        app = web.Application(middlewares=[guard(gate), _errors], client_max_size=64 * 1024)
        app.add_routes(
            [
                web.get("/", self._asset),
                web.get("/assets/{name}", self._asset),
                *(web.get(f"/api/{name}", partial(self._view, name)) for name in VIEWS),
                *(web.post(f"/api/{name}", partial(self._act, name)) for name in ACTIONS),
                *session_routes(gate),
                *AccountRoutes(gate.roster.store).routes(),
            ]
        )
        return app

    async def _asset(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "dashboard.html")
        if name not in served_assets():
            raise NotFound(f"There is no {name!r}.")
        return _unless_known(request, asset(name).encode(), _CONTENT_TYPES[PurePath(name).suffix])

    async def _view(self, name: str, request: web.Request) -> web.Response:
        visitor = request[VISITOR]
        context = limited(await self._context(), visitor.rights.farms)
        if visitor.trouble:
            context = replace(context, problems=[*context.problems, visitor.trouble])
        answer = await asyncio.to_thread(VIEWS[name], self._history, context, request.query)
        if not isinstance(answer, Download):
            return _unless_known(request, msgspec.json.encode(answer), "application/json")
        disposition = {"Content-Disposition": f'attachment; filename="{answer.name}"'}
        return web.Response(text=answer.text, content_type=answer.content_type, headers=disposition)

    async def _act(self, name: str, request: web.Request) -> web.Response:
        if self._actions is None:
            return failure(409, "This is a backtest. Actions need the running system.")
        visitor, action = request[VISITOR], read_action(name, await request.read())
        visitor.rights.need_farm(action.farm)
        # The usual refusal would list the farms that are served.
        served = {} if visitor.rights.farms is None else await self._actions.notes.farms()
        if served and action.farm not in served:
            raise InputError(f"No worker serves farm {action.farm!r}.")
        signed = msgspec.structs.replace(action, by=visitor.name or action.by)
        return web.json_response(await perform(signed, self._actions, self._history))


@web.middleware
async def _errors(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotFound as error:
        return failure(404, str(error))
    except Doubt as error:
        return web.json_response({"error": str(error), "question": True}, status=409)
    except Conflict as error:
        return failure(409, str(error))
    except (InputError, msgspec.MsgspecError, UnicodeError) as error:
        return failure(400, str(error))
    except RedisError:
        return failure(503, "Redis does not answer, so this was not saved. Try again.")


def _unless_known(request: web.Request, body: bytes, content_type: str) -> web.Response:
    """The page asks every few seconds, and mostly nothing has changed."""
    tag = f'"{hashlib.sha256(body).hexdigest()[:24]}"'
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers={"ETag": tag})
    response = web.Response(body=body, content_type=content_type, charset="utf-8", headers={"ETag": tag})
    if not is_loopback(request.remote or ""):  # a phone is far away, and a large fleet's answer is long
        response.enable_compression()
    return response
