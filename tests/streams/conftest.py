import pytest

from scada.notes import Notes
from tests.small_farm import as_json, watch
from tests.streams.rig import Rig, Stack


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("stack"))
    stack.run("start")
    yield stack
    stack.run("stop")


@pytest.fixture
def apache_kafka(stack):
    if not stack.is_apache_kafka:
        pytest.skip("needs Apache Kafka itself, and so Java 17 and Maven; Tansu is standing in")


@pytest.fixture
def rig(stack, tmp_path, model_folder):
    rig = Rig(stack, tmp_path, model_folder)
    yield rig
    rig.close()


@pytest.fixture(scope="session")
def undisturbed(monitor):
    """The alerts that a backtest gives, by id."""

    def alerts(records, notes=None):
        outcomes = [watch(monitor, own, name, (notes or Notes()).about(name)) for name, own in records.items()]
        return {alert["id"]: alert for outcome in outcomes for alert in as_json(outcome.alerts)}

    return alerts
