import pytest
from hypothesis import HealthCheck, settings

from models.bundle import save_model
from models.devices import choose_device
from monitor.engine.monitor import Monitor
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import simulate
from tests.rig import Rig, Stack
from tests.small_farm import DATA, FARM, FARM_TEXT, FAULTS, QUICK, SPLIT, as_json, watch_farm
from training.train import train

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
choose_device("auto")


@pytest.fixture(scope="session")
def simulated():
    return simulate(turbines=4, days=410, faults=FAULTS, seed=1)


@pytest.fixture(scope="session")
def past(simulated):
    """The training year's hours. S04 is left out: it joins later."""
    return {name: resample(simulated[name].between(None, SPLIT), FARM) for name in ("S01", "S02", "S03")}


@pytest.fixture(scope="session")
def live(simulated):
    return {name: records.between(SPLIT, None) for name, records in simulated.items()}


@pytest.fixture(scope="session")
def model(past):
    return train(past, FARM_TEXT, Notes(), QUICK)


@pytest.fixture(scope="session")
def monitor(model):
    return Monitor(model)


@pytest.fixture(scope="session")
def model_folder(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "model"
    save_model(model, folder)
    return folder


@pytest.fixture(scope="session")
def real_data():
    if not (DATA / "edp").is_dir():
        pytest.skip(f"no real records in {DATA}; set WINDWARDEN_DATA")
    return DATA


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("stack"))
    stack.run("start")
    yield stack
    stack.run("stop")


@pytest.fixture
def rig(stack, tmp_path, model_folder):
    rig = Rig(stack, tmp_path, model_folder)
    yield rig
    rig.close()


@pytest.fixture(scope="session")
def undisturbed(monitor):
    """The alerts that a backtest gives, by id."""

    def alerts(records, notes=None):
        outcomes, _ = watch_farm(monitor, records, notes)
        return {alert["id"]: alert for outcome in outcomes.values() for alert in as_json(outcome.alerts)}

    return alerts
