"""The compiled step: what it may contain, and how it is kept."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from monitor.engine import step
from monitor.inputs import operation, readings
from scada.times import DAY
from tests.small_farm import ROOT, SPLIT, watch, watch_farm

INEXACT = {"pow", "power", "exp", "log", "sin", "cos", "tan", "tanh", "hypot", "sum", "mean", "dot", "cumsum"}
# Compiles the smallest entry, and prints whether it was loaded in place of that.
SMALLEST = """
import numpy as np
from monitor.base.records import blank
from monitor.inputs.operation import Gauge, _running_in_each as entry

print(entry(blank(Gauge, 1), np.zeros((1, 1)), np.zeros((1, 1), bool)).item(), bool(entry.dispatcher.stats.cache_hits))
"""


def compiled_functions():
    for path in [*ROOT.glob("monitor/**/*.py"), ROOT / "training/replay.py"]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef) and {"compiled", "Entry"} & set(map(ast.unparse, node.decorator_list)):
                yield node


def test_compiled_code_does_only_arithmetic_that_every_processor_rounds_alike():
    functions = list(compiled_functions())
    assert len(functions) > 80
    for function in functions:
        nodes = list(ast.walk(function))
        called = {ast.unparse(node.func).rpartition(".")[2] for node in nodes if isinstance(node, ast.Call)}
        assert not called & INEXACT, function.name
        assert not any(isinstance(node, ast.Pow | ast.MatMult) for node in nodes), function.name


def test_batches_of_any_shape_need_one_compilation(monitor, live):
    watch(monitor, live["S01"].between(None, SPLIT + 600))
    watch_farm(monitor, {name: own.between(None, SPLIT + (2 + n) * DAY) for n, (name, own) in enumerate(live.items())})
    for entry in (step.walk, readings._describe_each, operation._running_in_each):
        assert len(entry.dispatcher.signatures) == 1


@pytest.fixture
def run(tmp_path):
    """In a copy of the code, with no home folder."""
    shutil.copytree(ROOT / "monitor", tmp_path / "code/monitor", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "scratch").mkdir()
    (tmp_path / "no folder").touch()
    environment = {"XDG_CACHE_HOME": "no folder", "TMPDIR": "scratch", "PYTHONPATH": "code"}
    environment = os.environ | {name: str(tmp_path / place) for name, place in environment.items()}

    def run():
        command = [sys.executable, "-B", "-c", SMALLEST]
        return subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)

    return run


def test_it_is_kept_outside_the_install_until_anything_that_it_calls_changes(run, tmp_path):
    before = sorted((tmp_path / "code").rglob("*"))
    assert [run().stdout for _ in range(2)] == ["True False\n", "True True\n"]
    assert sorted((tmp_path / "code").rglob("*")) == before
    called = tmp_path / "code/monitor/base/arithmetic.py"
    called.write_text(called.read_text().replace("if value < lowest", "if value <= lowest"))
    assert run().stdout == "True False\n"


def test_with_nowhere_to_keep_it_it_still_runs_and_says_so(run, tmp_path):
    (tmp_path / f"scratch/windwarden-compiled-{os.geteuid()}").touch()
    done = run()
    assert done.stdout == "True False\n"
    assert "XDG_CACHE_HOME" in done.stderr
