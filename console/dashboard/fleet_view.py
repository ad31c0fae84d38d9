"""The answer of `/api/fleet`."""

import heapq
import time
from collections.abc import Sequence
from typing import Any

from console.backtest.silence import has_fallen_silent
from console.dashboard.context import Context
from console.dashboard.history.store import HistoryStore, Latest
from console.dashboard.open_alarms import about_farm_change, open_alarms
from console.dashboard.problems_view import problems_in_words, state_under
from console.dashboard.sensors_view import sensors_out_of_use
from console.inputs.live_models import LiveModel
from console.output.models import model_in_words, trial_in_words
from console.pages.production.lasting import lasting_in
from monitor.output.alerts import STAGES
from monitor.output.health import ComponentHealth
from scada.messages import turbine_key
from scada.times import DAY, HOUR, iso

SILENT_SECONDS = 3 * HOUR
TREND_DAYS = 7
_WORTH_A_LOOK = 10
# What still rises is ranked by where it will be in half a week.
_TREND_WEIGHT = 0.5


def fleet(history: HistoryStore, context: Context) -> dict[str, Any]:
    turbines = [
        own for own in history.turbines() if context.shows(own.farm) and not context.is_left_over(own.farm, own.turbine)
    ]
    farms = [_farm(name, [t for t in turbines if t.farm == name], history, context) for name in _farm_names(turbines)]
    alarms = open_alarms(history, context, turbines)
    alarms.sort(key=_place)
    shelved = {(alarm["farm"], alarm["turbine"], alarm["component"]) for alarm in alarms if alarm["shelved"]}
    changes = [change for farm in farms for change in history.open_farm_changes(farm["name"])]
    return {
        "live": context.live,
        "problems": problems_in_words(context),
        "farms": farms,
        "alarms": alarms,
        "farm_changes": changes,
        "about_farm_changes": {change.id: about_farm_change(context, change) for change in changes},
        "lasting_losses": [
            own
            for own in lasting_in(history.production.open_findings())
            if context.shows(own.farm) and not context.is_left_over(own.farm, own.turbine)
        ],
        "sensors": [
            {"farm": own.farm, "turbine": own.turbine, "signals": signals}
            for own in turbines
            if (signals := sensors_out_of_use(history, context, own))
        ],
        "missing": list(context.missing.values()),
        "worth_a_look": _worth_a_look(farms, shelved),
        "models": [_model(own) for own in context.models if context.shows(own.farm)],
    }


def _place(alarm: dict[str, Any]) -> tuple[object, ...]:
    is_set_aside = bool(alarm["shelved"] or alarm["closed"])
    return is_set_aside, -STAGES.index(alarm["stage"]), alarm["acknowledged"] is not None, alarm["since"]


def _model(standing: LiveModel) -> dict[str, Any]:
    candidate = standing.overview.life.candidate
    words = {
        "current": model_in_words(standing.overview.current),
        "candidate": candidate and model_in_words(candidate.model),
        "trial": trial_in_words(standing) if candidate else [],
    }
    return standing.plain() | {"words": words}


def _farm_names(turbines: Sequence[Latest]) -> list[str]:
    return list(dict.fromkeys(turbine.farm for turbine in turbines))


def _farm(name: str, turbines: Sequence[Latest], history: HistoryStore, context: Context) -> dict[str, Any]:
    newest = max(turbine.time for turbine in turbines)
    rows = []
    for turbine in turbines:
        unseen = "silent" if _is_silent(turbine, newest, context) else state_under(context, name, turbine.turbine)
        states = {component: _state(health, unseen) for component, health in turbine.components.items()}
        nearness = {component: near for component, near in turbine.nearness.items() if states.get(component) in STAGES}
        before = history.nearness(name, turbine.turbine, turbine.time // DAY - TREND_DAYS)
        trend = {
            component: round(near - before[component], 2) for component, near in nearness.items() if component in before
        }
        rows.append(
            {"name": turbine.turbine, "time": iso(turbine.time), "states": states, "nearness": nearness, "trend": trend}
        )
    components = dict.fromkeys(component for turbine in turbines for component in turbine.components)
    about = {"name": name, "simulated": turbines[0].simulated, "timezone": context.timezone(name)}
    return about | {"components": list(components), "turbines": rows}


def _state(health: ComponentHealth, unseen: str | None) -> str:
    """An open alarm stays in sight while Windwarden cannot watch, but `normal` does not."""
    if unseen == "silent" or (unseen and health.stage == "normal"):
        return unseen
    return health.stage if health.monitored else "unmonitored"


def _is_silent(turbine: Latest, newest: int, context: Context) -> bool:
    if not turbine.arrived:
        return has_fallen_silent(turbine.time, newest)
    interval = context.intervals.get(turbine_key(turbine.farm, turbine.turbine), 0)
    return time.time() - turbine.arrived > max(SILENT_SECONDS + interval, context.overdue or 0)


def _worth_a_look(farms: Sequence[dict[str, Any]], shelved: set[tuple[str, str, str]]) -> list[dict[str, Any]]:
    cells = (
        (farm["name"], turbine, component)
        for farm in farms
        for turbine in farm["turbines"]
        for component, state in turbine["states"].items()
        if state in STAGES and (state != "normal" or component in turbine["nearness"])
        if (farm["name"], turbine["name"], component) not in shelved
    )

    def urgency(cell: tuple[str, dict[str, Any], str]) -> tuple[int, float]:
        _, turbine, component = cell
        nearness, rise = turbine["nearness"].get(component, 0), max(turbine["trend"].get(component, 0), 0)
        return STAGES.index(turbine["states"][component]), nearness + _TREND_WEIGHT * rise

    return [
        {"farm": farm, "turbine": turbine["name"], "component": component, "stage": turbine["states"][component]}
        | {"nearness": turbine["nearness"].get(component), "trend": turbine["trend"].get(component)}
        for farm, turbine, component in heapq.nlargest(_WORTH_A_LOOK, cells, key=urgency)
    ]
