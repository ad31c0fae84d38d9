"""CONTRIBUTING.md's promise: a rule or a check is one new file, and one line that lists it."""

import os
import pickle
import re
import shutil
import subprocess
import sys

from monitor.engine.monitor import Job
from scada.hours import resample
from scada.times import DAY
from tests.small_farm import FARM, ROOT, SPLIT, alarms, changed, sensor_alerts, watch

FROST = """
from dataclasses import dataclass

from monitor.sensors.check import Finding, SensorCheck
from monitor.state.arrays import Arrays, per_signal

@dataclass
class FrostState(Arrays):
    hours: object = per_signal()

class Frost(SensorCheck):
    name, state_type, kinds = "frost", FrostState, {"frozen": 3}

    def follow(self, state, hour):
        state.hours[:] = (state.hours + 1) * (self.farm.monitored & (hour.values < -5))

    def judge(self, state, hour):
        return [Finding("frozen", state.hours >= 2)]

    def explain(self, state, cell, kind):
        return "has read frost"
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


def add(folder, entry, source):
    (folder / f"{entry.partition(':')[0]}.py").write_text(source)
    listing = folder / "__init__.py"
    listing.write_text(listing.read_text().replace("_LISTED = (\n", f'_LISTED = (\n    "{entry}",\n'))


def test_a_running_turbine_gains_a_rule_and_a_check_and_loses_them_again(monitor, model_folder, live, tmp_path):
    copy = shutil.copytree(ROOT / "monitor", tmp_path / "monitor", ignore=shutil.ignore_patterns("__pycache__"))
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
    add(copy / "alarms" / "rules", "streak:StreakRule", example)
    add(copy / "sensors" / "checks", "frost:Frost", FROST)

    added, removed = SPLIT + 5 * DAY, SPLIT + 7 * DAY
    records = changed(live["S01"], ["gearbox_oil", "gearbox_bearing"], lambda v, _: v + 11.5, added, removed)
    records = changed(records, ["hydraulic_oil"], lambda v, _: v / 4 - 22, added, removed)
    before = watch(monitor, records.between(None, added))
    job = Job("S01", resample(records.between(added, removed), FARM), state=before.state)
    extended = subprocess.run(
        [sys.executable, "-c", ADVANCE, model_folder],
        input=pickle.dumps(job),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        cwd=tmp_path,
        check=True,
    )
    alerts, state = pickle.loads(extended.stdout)
    messages = " ".join(getattr(alert, "message", "") for alert in alerts)
    assert "S01 gearbox: over 10 degrees too warm for six hours." in messages
    assert "S01: hydraulic_oil has read frost since" in messages

    after = watch(monitor, records.between(removed, SPLIT + 25 * DAY), state=state)
    assert sensor_alerts(after)[0] == ("hydraulic_oil", "recovered", "frozen")
    assert alarms(after)[-1] == ("gearbox", "normal")
