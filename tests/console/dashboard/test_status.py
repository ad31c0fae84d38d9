"""What the dashboard makes of the messages of wind.status."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from console.dashboard.context import Context
from console.dashboard.history.from_stream import store, store_waiting
from console.dashboard.history.store import HistoryStore, Latest
from console.dashboard.status_view import status
from console.dashboard.turbine_view import series
from console.explanation.explain import explain
from monitor.output.health import ComponentHealth
from scada.farm import parse_farm
from scada.times import DAY, HOUR
from streams.messages.status import Status, encode_status
from tests.small_farm import FARM, FARM_TEXT, SPLIT

END = SPLIT + 100 * DAY
HOT = [(hours, f"Gearbox oil temperature too high: {80 + hours}.5 °C") for hours in (1, 1.5, 30)]
LOG = [*HOT, (2, "Gearbox oil cooler 2, gear: 58 °C"), (3, "Transformer too hot"), (4, "Zork 12")]
LOG += [(10.5, "Maintenance"), (12.5, "Turbine in operation")]


def send(history, log, farms, turbine="S01"):
    where = {"topic": "wind.status", "partition": 0, "offset": 0, "timestamp": 2**42}
    values = [encode_status(Status(FARM.name, turbine, int(SPLIT + hours * HOUR), text)) for hours, text in log]
    messages = [SimpleNamespace(key=f"{FARM.name}/{turbine}".encode(), value=own, **where) for own in [*values, b"{"]]
    store(history, messages, "wind.health", farms)


def context(farm=FARM):
    return Context(True, {farm.name: farm}, {}, [])


def counted(history, farm=FARM, which="kinds"):
    answer = status(history, context(farm), farm.name, "S01", "gearbox", END - DAY, None)
    return [(kind.count, kind.text) for kind in answer[which]]


@pytest.fixture
def history(tmp_path):
    with closing(HistoryStore(tmp_path / "history")) as history:
        components = {"gearbox": ComponentHealth("normal", True, None)}
        latest = Latest(FARM.name, "S01", END, None, True, components, {"gearbox_oil": "gearbox"}, [], [])
        with history.transaction():
            history.add_hours(latest, [SPLIT, END], np.zeros((2, 1, 7)))
        yield history


def test_entries_are_counted_by_kind_once_each_and_without_the_chatter(history):
    send(history, LOG + LOG, {FARM.name: FARM})
    assert counted(history) == [(3, HOT[-1][1])]
    assert counted(history, which="others") == [(1, "Transformer too hot")]
    [row] = series(history, context(), FARM.name, "S01", "gearbox_oil", None, SPLIT + 3 * DAY)["status"]["gearbox"]
    assert (row["times"], row["counts"]) == ([SPLIT + HOUR, SPLIT + 30 * HOUR], [2, 1])
    explained = explain(history, context(), FARM.name, "S01", "gearbox", None, SPLIT + 29 * HOUR)
    assert explained.summary[-1] == f"The controller's log has “{HOT[1][1]}” 2 times on 1 Jan 2024."
    assert explained.service_hours == 3
    history.prune(99)
    assert counted(history) == [(1, HOT[-1][1])]


def test_entries_wait_until_their_farm_is_described_and_follow_a_changed_farm_toml(history):
    send(history, LOG, {})
    send(history, [(40, HOT[0][1])], {}, turbine="new name")
    assert counted(history) == []
    store_waiting(history, {FARM.name: FARM}, retention_days=30)
    assert (counted(history), history.status.has_waiting()) == ([(3, HOT[-1][1])], False)
    changes = '[renamed]\n"new name" = "S01"\n[status]\nzork = { category = "warning", component = "gearbox" }'
    assert counted(history, parse_farm(f"{FARM_TEXT}\n{changes}")) == [(4, HOT[0][1]), (1, "Zork 12")]
