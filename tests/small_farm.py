"""A small simulated farm that most tests share."""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

from models.detector import observe_alone
from monitor.engine.monitor import Job
from monitor.engine.rounds import FarmRun
from monitor.output.alerts import Alarm, SensorAlert
from monitor.output.workings import from_rows, unpacked
from monitor.state.stored import decode_state
from scada import simulation
from scada.batch import Batch
from scada.farm import parse_farm
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import EVERY_TURBINE, START, Fault
from scada.times import DAY, iso
from tests import processes
from training.methods.method import Options
from training.methods.recipe import Recipe, Schedule

ROOT = Path(__file__).parent.parent
WINDWARDEN = processes.WINDWARDEN
DATA = Path(os.environ.get("WINDWARDEN_DATA", ROOT.parent / "shared" / "data"))

FARM_TEXT = simulation.farm_text()
FARM = parse_farm(FARM_TEXT)
assert list(simulation.SIGNALS) == FARM.names
SPLIT = START + 365 * DAY
FAULTS = (
    Fault("S02", "heat", ("gearbox_oil", "gearbox_bearing"), 368, 398, "Gearbox wear", 14),
    Fault("S03", "stuck", ("transformer_winding",), 375, 385, "Stuck sensor"),
)
NEW_OIL = Fault(EVERY_TURBINE, "lasting_heat", ("gearbox_oil", "gearbox_bearing"), 366, 374, "New oil", 6)
AILING = Fault("S02", "lasting_heat", ("gearbox_oil", "gearbox_bearing"), 368, 374, "Gearbox wear", 9)
QUICK = Options(members=5, recipe=Recipe(schedule=Schedule(epochs=12, rate_decay=0.8)))


def changed(records, signals, change, since=SPLIT, until=None):
    """Records with `change(values, days)` applied to some signals in a period."""
    values, columns = records.values.copy(), [FARM.position(name) for name in signals]
    rows = np.flatnonzero((records.time >= since) & (records.time < (until or np.inf)))
    days = (records.time[rows, None] - since) / DAY
    values[np.ix_(rows, columns)] = change(values[np.ix_(rows, columns)], days)
    return Records(records.time, values)


def with_limit(model, signal, limit):
    """As a person would, in the model's copy of farm.toml."""
    heading = f"[signals.{signal}]\n"
    return replace(model, farm_text=model.farm_text.replace(heading, f"{heading}limit = {limit}\n"))


def retrained(model, offset=0.0, **training):
    """Another model with the same networks. Its lines for the trained parts lie `offset` higher."""
    residuals = model.calibration.residuals
    baseline = residuals.baseline + np.outer([offset + 1e-9, 0], model.farm.monitored)
    calibration = replace(model.calibration, residuals=replace(residuals, baseline=baseline))
    return replace(model, calibration=calibration, training=msgspec.structs.replace(model.training, **training))


def watch(monitor, records, turbine="S01", notes=None, state=None):
    [outcome] = monitor.advance([Job(turbine, resample(records, monitor.farm), notes or Notes(), state)])
    return outcome


def watch_farm(monitor, records, notes=None):
    """As a backtest does. Returns the outcomes by turbine, and the farm-wide changes."""
    run, notes = FarmRun(monitor), notes or Notes()
    jobs = [Job(name, resample(own, monitor.farm), notes.about(name)) for name, own in records.items()]
    return {outcome.sender.turbine: outcome for outcome in run.outcomes(jobs)}, run.changes


def full_size(state):
    """In bytes, without the compression, which could hide growth."""
    stored = decode_state(state)
    return len(msgspec.msgpack.encode(msgspec.structs.replace(stored, others={}))) + sum(
        map(full_size, stored.others.values())
    )


def inputs_for(detector, hours):
    return observe_alone(detector, Batch.of([hours]), 0)


def raised(outcome):
    return [alert for alert in outcome.alerts if isinstance(alert, Alarm)]


def alarms(outcome):
    return [(alert.component, alert.stage) for alert in outcome.alerts if isinstance(alert, Alarm)]


def last_workings(outcome):
    *_, last = filter(None, outcome.health.workings)
    return dict(zip(outcome.sender.farm.owners, from_rows(unpacked(last)), strict=True))


def sensor_alerts(outcome):
    return [(alert.signal, alert.state, alert.kind) for alert in outcome.alerts if isinstance(alert, SensorAlert)]


def as_json(alerts):
    return [msgspec.json.decode(msgspec.json.encode(alert)) for alert in alerts]


def as_frame(records):
    return pd.concat(
        pd.DataFrame(own.values, columns=FARM.names).assign(turbine=turbine, time=list(map(iso, own.time)))
        for turbine, own in records.items()
    )[["turbine", "time", *FARM.names]]


def command(*arguments, ok=True, env=None, cwd=None, installed=False):
    """Run the command to its end, as a user would. With `installed` it is never forked from a loaded process."""
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = processes.start(arguments, stdout=stdout, stderr=stderr, env=env, cwd=cwd, installed=installed)
        try:
            status = process.wait(900)
        finally:
            process.kill()
        done = subprocess.CompletedProcess(arguments, status, stdout.read_text(), stderr.read_text())
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def installed_wheel(folder):
    """Built from the checkout. Returns the folder to put on PYTHONPATH."""
    uv, site = [sys.executable, "-m", "uv"], folder / "site"
    subprocess.run([*uv, "build", "--quiet", "--wheel", "--out-dir", folder, ROOT], check=True)
    options = ["--quiet", "--no-deps", "--compile-bytecode", "--target", site]
    subprocess.run([*uv, "pip", "install", *options, next(folder.glob("*.whl"))], check=True)
    return site


def unavailable(what):
    """Skip a test for want of a program; in CI, fail it."""
    (pytest.fail if os.environ.get("WINDWARDEN_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def real(path):
    """A file or folder of the real records. Skip a test for want of it; in CI, fail it."""
    if not (found := DATA / path).exists():
        give_up = pytest.fail if os.environ.get("WINDWARDEN_REQUIRE_DATA") else pytest.skip
        give_up(f"needs the real records {found}; set WINDWARDEN_DATA to the folder that holds {path}")
    return found


def program(name):
    return shutil.which(name) or unavailable(f"{name} on the PATH")
