import pytest

from tests.console.week.made_up import MadeUp


@pytest.fixture
def farm(tmp_path):
    return MadeUp(tmp_path / "backtest")
