from types import SimpleNamespace

import pytest

from scada.times import DAY
from tests.console.dashboard.access.visitors import BEHIND_PROXY, TOKEN, WITH_TOKEN, add, bearing
from tests.rig import Rig, messages_of, wait_for
from tests.small_farm import FARM_TEXT, SPLIT
from tests.watchers import dashboard


@pytest.fixture(scope="module")
def two_farms(stack, model_folder, live, tmp_path_factory):
    """A running system with an alarm on S02 of `simulated`, and the same on Z02 of `south`. It takes every way in."""
    rig = Rig(stack, tmp_path_factory.mktemp("two-farms"), model_folder, partitions=1)
    try:
        worker = rig.worker().ready()
        rig.send(messages_of({"S02": live["S02"].between(SPLIT, SPLIT + 27 * DAY)}))
        rig.drained()
        worker.stop()
        for topic in ("health", "alerts", "production"):
            rig.send([(b"south/Z02", _of_the_south(own.value)) for own in rig.read(topic)], topic=topic)
        rig.redis.hset(f"{rig.prefix}:farms", "south", FARM_TEXT.replace('name = "simulated"', 'name = "south"'))
        for role in ("view", "operate", "administer"):
            add(rig, role, role)
            add(rig, f"{role} here", role, ["simulated"])
            add(rig, f"{role} there", role, ["south"])
        with dashboard(*BEHIND_PROXY, env=rig.env | WITH_TOKEN) as port:
            ask = bearing(port, TOKEN).ask
            wait_for(lambda: [a["stage"] for a in ask("/api/fleet").json["alarms"]] == ["critical"] * 2, "the alarms")
            wait_for(lambda: ask("/api/production?farm=south").json.get("turbines"), "the production")
            yield SimpleNamespace(rig=rig, port=port)
    finally:
        rig.close()


def _of_the_south(message):
    renamed = message.replace(b'"farm":"simulated"', b'"farm":"south"').replace(b"S02", b"Z02")
    return renamed.replace(b'"id":"', b'"id":"z')
