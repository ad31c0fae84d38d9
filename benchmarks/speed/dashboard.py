"""How the dashboard's answers grow with the fleet. The history is made up, with every tenth turbine in alarm."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, median_seconds
from benchmarks.speed.release import RELEASE
from console.dashboard import turbine_view
from console.dashboard.context import Context
from console.dashboard.fleet_view import fleet
from console.dashboard.history.store import HistoryStore, Latest
from console.pages.series import QUANTITIES
from console.week.page.forms import as_html
from console.week.standing import Source
from console.week.week import weeks_of
from monitor.output.alerts import Alarm, Excess, Sender
from monitor.output.health import ComponentHealth
from scada import simulation
from scada.farm import parse_farm
from scada.times import DAY, HOUR, to_datetime
from tests.watchers import call, dashboard

_FARM = parse_farm(simulation.farm_text())
_HOURS = range(simulation.START, simulation.START + 90 * DAY, HOUR)


def history_of(path: Path, turbines: int) -> HistoryStore:
    history, random = HistoryStore(path), np.random.default_rng(0)
    with history.transaction():
        for number in range(turbines):
            name = f"T{number:03}"
            components = dict.fromkeys(_FARM.components, ComponentHealth("normal", True, None))
            daily = {hour: {c: round(random.random(), 2) for c in components} for hour in _HOURS[23::24]}
            if number % 10 == 0:
                history.add_alert(alarm := _alarm(name))
                components["gearbox"] = ComponentHealth("warning", True, alarm.since)
            latest = Latest(_FARM.name, name, _HOURS[-1], None, True, components, _FARM.owners, [], [])
            latest.nearness = daily[_HOURS[-1]]
            history.add_hours(latest, _HOURS, random.random((len(_HOURS), len(_FARM.owners), len(QUANTITIES))))
            history.add_conditions(latest, _HOURS, random.random(len(_HOURS)).tolist(), daily)
    return history


def _alarm(turbine: str) -> Alarm:
    raised = _HOURS[-500]
    return Alarm(
        **Sender(_FARM, turbine, "none").heading(raised),
        component="gearbox",
        stage="warning",
        previous_stage="normal",
        since=to_datetime(raised),
        signals=[Excess(name, 5, "K", 0.8) for name in ("gearbox_oil", "gearbox_bearing")],
        message="It runs warm.",
        action="Look at it.",
        outlook=None,
        confirmed_by=[],
        pattern="steady",
    )


def _turbine_page(history: HistoryStore, context: Context) -> None:
    turbine_view.turbine(history, context, _FARM.name, "T020")
    turbine_view.series(history, context, _FARM.name, "T020", "gearbox_oil", None, None)
    turbine_view.diagnosis(history, context, _FARM.name, "T020", "gearbox_oil", None)


def _weekly_report(history: HistoryStore) -> None:
    context = Context(live=False, farms={_FARM.name: _FARM}, notes={}, problems=[])
    as_html(weeks_of(Source(history, context), _FARM.name, None).farms)


def _opening_seconds(bench: Bench, history: Path, environments: Sequence[Mapping[str, str]]) -> list[list[float]]:
    """For each environment's dashboard: how long `/api/fleet` takes, and the page until it shows every turbine."""
    with bench.installation(200) as rig, ExitStack() as stack:
        ports = []
        for number, environment in enumerate(environments):
            copy = shutil.copy(history, history.with_suffix(f".{number}"))
            ports.append(stack.enter_context(dashboard("--history", copy, env=rig.env | environment)))
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium-headless-shell"))

        def open_page(port: int) -> None:
            with closing(browser.new_page()) as page:
                page.goto(f"http://127.0.0.1:{port}/", wait_until="commit")
                page.wait_for_function("() => document.querySelectorAll('#farms tbody tr').length === 500")

        answers = median_seconds(*(partial(call, port, "/api/fleet") for port in ports), repeats=51)
        return [answers, median_seconds(*(partial(open_page, port) for port in ports), repeats=5)]


def measure(bench: Bench) -> Iterator[Figure]:
    histories = [history_of(bench.scratch / f"{turbines}.sqlite", turbines) for turbines in (50, 500)]
    # With a new context no alarm's figures are known, as after each new hour.
    for what, view, most in (("fleet view", fleet, 12), ("turbine view", _turbine_page, 1.5)):
        works = [partial(lambda h, view=view: view(h, Context(False, {}, {}, [])), history) for history in histories]
        few, many = (1000 * own for own in median_seconds(*works, repeats=9))
        measured = f"{many / few:.1f} times; {many:.0f} and {few:.0f} ms"
        yield Figure(f"The {what} of 500 turbines against 50", measured, f"{most} times", many <= most * few)
    few, many = median_seconds(*(partial(_weekly_report, history) for history in histories), repeats=9)
    yield Figure("The weekly report of 500 turbines against 50", f"{many / few:.1f} times; {many:.2f} and {few:.2f} s")
    histories[-1].close()
    timed = _opening_seconds(bench, bench.scratch / "500.sqlite", [bench.release.environment, {}])
    for what, (then, now) in zip(("`/api/fleet`", "The fleet page in Chromium"), timed, strict=True):
        measured = f"{now / then:.0%} of release {RELEASE}; {1000 * now:.0f} and {1000 * then:.0f} ms"
        yield Figure(f"{what}, with 500 turbines", measured, "No slower", now <= then)
