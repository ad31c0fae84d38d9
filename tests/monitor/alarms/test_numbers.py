"""The alarms' hand-set numbers stand in one table, and stay few."""

import ast
import re

from monitor.alarms import numbers
from monitor.base.bands import BAND_FROM
from tests.small_farm import ROOT

SET = {name: value for name, value in vars(numbers).items() if name.isupper() and name != "WANDER_HALF_LIFE_H"}


def test_there_are_thirty_at_most():
    assert len(SET) + len(BAND_FROM[1:]) <= 30


def test_no_other_file_of_the_alarms_sets_a_number():
    """0, 1 and 2 count, pair and round things."""
    files = [*ROOT.glob("monitor/alarms/**/*.py"), ROOT / "monitor/fleet/farm_alarms.py"]
    found = {
        (path.name, node.value)
        for path in files
        if path.name != "numbers.py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and node.value not in (0, 1, 2)
    }
    assert len(files) > 20
    assert found == set()


def test_the_manual_gives_each_with_its_value():
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([\d.]+) \| \w", (ROOT / "docs/detection.md").read_text(), re.MULTILINE)
    assert {name: float(value) for name, value in rows} == SET
