"""Both agents in the test's own process, on real servers, so that a test decides where each batch ends."""

import asyncio
import json
from collections import Counter

import msgspec

from monitor.output.alerts import STAGES
from monitor.state.stored import columns_of, decode_state
from scada.windows import DEFAULT_GRACE
from streams.agents.wiring import resample_agent, scoring_agent
from streams.messages.envelopes import Delivery
from streams.metrics.collector import Metrics
from streams.redis.set_aside import SetAsideStore
from tests.small_farm import as_json, watch_farm


class Stream:
    def __init__(self, rig, served, services, client, kafka):
        self.rig, self.kafka, self.metrics = rig, kafka, Metrics(served)
        self.resample, self.resampling = resample_agent(services, client, kafka, served, self.metrics, DEFAULT_GRACE)
        self.score, self.scoring = scoring_agent(services, client, kafka, served, self.metrics)
        self.set_aside = SetAsideStore(client, services)

    async def take(self, *batches):
        """Each through both agents. A revision that is put off until the input pauses is not made."""
        for messages in batches:
            await self.score_at_once(messages)

    async def score_at_once(self, *batches):
        """Resamples them one by one and scores them together, as happens when scoring has fallen behind."""
        for messages in batches:
            self.rig.send(messages)
            await self._catch_up(self.resample)
        await self._catch_up(self.score)

    async def pause(self):
        """As the watchdog does, until no revision waits."""
        await self.scoring.poll()
        while True:
            for partition, end in (await self._ends(self.score)).items():
                await self.score.when_caught_up(partition, end, lambda p=partition: self.scoring.revise_due(p))
            if not self.rig.awaits_revision():
                return
            await asyncio.sleep(0.05)

    async def _catch_up(self, agent):
        await agent.process({p: Delivery([], end) for p, end in (await self._ends(agent)).items()})

    async def _ends(self, agent):
        return dict(enumerate(await self.kafka.ends(agent.topic, range(self.rig.partitions))))


def stands_as_in_a_backtest(rig, monitor, records, notes=None, *, health_of=(), once=True):
    """The guarantee for late and corrected records. Returns the published alerts."""
    outcomes, changes = watch_farm(monitor, records, notes)
    states = rig.redis.hgetall(f"{rig.prefix}:hourly:states:simulated")
    assert {name.decode(): state for name, state in states.items()} == {n: own.state for n, own in outcomes.items()}

    health = {}
    for hour in rig.bodies("health"):
        void_from = hour.pop("void_from", "9999")
        hour.pop("revised", None)
        if void_from != "9999":
            health = {key: own for key, own in health.items() if key[0] != hour["turbine"] or key[1] < void_from}
        health[hour["turbine"], hour["time"]] = hour
    expected = {
        (hour["turbine"], hour["time"]): hour
        for own in outcomes.values()
        for hour in msgspec.to_builtins(list(own.health.messages([own.sender] * len(own.health.time))))
    }
    assert health.keys() == expected.keys()
    for key in [key for key in expected if key[0] in health_of]:
        assert health[key] == expected[key]

    alerts = list(rig.alerts().values())
    if once:
        assert max(Counter(json.loads(found.value)["id"] for found in rig.read("alerts")).values()) == 1
    for name, outcome in outcomes.items():
        stored = decode_state(outcome.state)
        stages = dict(zip(stored.components, columns_of(stored)["alarms.stage"], strict=True))
        own = [alert for alert in alerts if (alert["type"], alert["turbine"]) == ("alarm", name)]
        assert told_stages(own) == {component: STAGES[stage] for component, stage in stages.items() if stage}
        sensors = [
            [a for a in source if (a["type"], a["turbine"]) == ("sensor", name)]
            for source in (alerts, as_json(outcome.alerts))
        ]
        assert faulty(sensors[0]) == faulty(sensors[1])
    assert told_stages(rig.alerts("fleet").values()) == told_stages(as_json(changes))
    return alerts


def told_stages(alarms):
    """Having checked that each follows on from the one before."""
    stages = {}
    for alarm in alarms:
        assert alarm["previous_stage"] == stages.get(alarm["component"], "normal") != alarm["stage"]
        stages[alarm["component"]] = alarm["stage"]
    return {component: stage for component, stage in stages.items() if stage != "normal"}


def faulty(alerts):
    return {signal for signal, state in {a["signal"]: a["state"] for a in alerts}.items() if state == "faulty"}
