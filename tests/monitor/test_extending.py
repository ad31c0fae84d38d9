"""CONTRIBUTING.md's promises: a cell is one row, and a check is one file and the lines that list it."""

import os
import pickle
import re
import shutil
import subprocess
import sys

import pytest

from monitor.engine.monitor import Job
from scada.hours import resample
from scada.times import DAY
from tests.small_farm import FARM, ROOT, SPLIT, alarms, changed, sensor_alerts, watch

FROST = """
from monitor.base.compiling import compiled
from monitor.base.records import Record
from monitor.sensors.check import KINDS, report

class FrostState(Record):
    hours: int

@compiled
def check(state, sensor, meaning):
    state.hours = state.hours + 1 if meaning.monitored and sensor.value < -5 else 0
    if state.hours >= 2:
        report(sensor, len(KINDS) - 1, 2, False)
"""
ADVANCE = """
import pickle, sys
from pathlib import Path
import msgspec
from models.bundle import load_model
from monitor.engine.monitor import Monitor
from monitor.output.alerts import decode_alert

[outcome] = Monitor(load_model(Path(sys.argv[1]))).advance([pickle.load(sys.stdin.buffer)])
alerts = [decode_alert(msgspec.json.encode(alert)) for alert in outcome.alerts]
pickle.dump((alerts, outcome.state), sys.stdout.buffer)
"""


def insert(path, text, *, before):
    source = path.read_text()
    assert source.count(before) == 1
    path.write_text(source.replace(before, text + before))


@pytest.mark.slow
def test_a_running_turbine_gains_a_cell_and_a_check_and_loses_them_again(monitor, model_folder, live, tmp_path):
    """The copy runs as plain Python, as it would under a debugger."""
    copy = shutil.copytree(ROOT / "monitor", tmp_path / "monitor", ignore=shutil.ignore_patterns("__pycache__"))
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
    insert(copy / "alarms/bank/cells.py", f"    {example.strip()},\n", before='    Row("days", ')
    (copy / "sensors/checks/frost.py").write_text(FROST)
    insert(copy / "sensors/check.py", '    Kind("frost", "out_of_range", 3, "has read frost"),\n', before=")\nSOUND,")
    masking = copy / "sensors/masking.py"
    insert(masking, "frost, ", before="noise, out_of_range")
    insert(masking, "    frost: frost.FrostState\n", before="    noise: noise.")
    insert(masking, "        frost.check(state.frost, sensor, meaning)\n", before="        noise.check(")

    added, removed = SPLIT + 22 * DAY, SPLIT + 24 * DAY
    records = changed(live["S01"], ["gearbox_oil", "gearbox_bearing"], lambda v, _: v + 3.5, added, removed)
    records = changed(records, ["hydraulic_oil"], lambda v, _: v / 4 - 22, added, removed)
    before = watch(monitor, records.between(None, added))
    job = Job("S01", resample(records.between(added, removed), FARM), state=before.state)
    assert alarms(monitor.advance([job])[0]) == []
    extended = subprocess.run(
        [sys.executable, "-c", ADVANCE, model_folder],
        input=pickle.dumps(job),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"},
        cwd=tmp_path,
        check=True,
    )
    alerts, state = pickle.loads(extended.stdout)
    messages = " ".join(getattr(alert, "message", "") for alert in alerts)
    assert re.search(r"S01 gearbox: gearbox_\w+ is running [34]\.\d K above its expected value", messages)
    assert "S01: hydraulic_oil has read frost since" in messages

    after = watch(monitor, records.between(removed, SPLIT + 45 * DAY), state=state)
    assert sensor_alerts(after)[0] == ("hydraulic_oil", "recovered", "out_of_range")
    assert alarms(after)[-1] == ("gearbox", "normal")
