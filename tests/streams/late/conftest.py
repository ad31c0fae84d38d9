import pytest

from models.bundle import load_model
from scada.simulation import simulate
from streams.agents.late import ledger
from streams.kafka.topics import OPTIONAL_TOPICS
from streams.served_farms import ServedFarms
from tests.rig import in_own_loop
from tests.small_farm import FAULTS, NEW_OIL, SPLIT
from tests.streams.late.stream import Stream


@pytest.fixture(scope="session")
def three_weeks():
    farm = simulate(turbines=4, days=386, faults=[*FAULTS, NEW_OIL], seed=1)
    return {name: own.between(SPLIT, None) for name, own in farm.items()}


@pytest.fixture
def streaming(rig, monkeypatch):
    """Runs a coroutine function with a `Stream`."""
    monkeypatch.setattr(ledger, "_QUIET_SECONDS", 0.3)

    async def run(scenario):
        async with rig.worker_clients() as clients:
            for kind in OPTIONAL_TOPICS:
                await clients[-1].ensure_optional_topic(kind)
            return await scenario(Stream(rig, ServedFarms([rig.model_folder], load_model, None), *clients))

    return lambda scenario: in_own_loop(run(scenario))
