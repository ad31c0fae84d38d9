"""Made-up alerts, for the tests of the notifier."""

from datetime import UTC, datetime

from msgspec.structs import replace

from monitor.output.alerts import Alarm, Excess, SensorAlert
from monitor.output.production import Anemometer, Curve, Day, Loss, Losses, Points

WHEN = datetime(2024, 3, 1, tzinfo=UTC)
ODD = "<b>T&1</b> [x](y) @everyone"
SECRET = "s3cr3t-t0ken"
HEADING = {"version": 1, "farm": "north", "time": WHEN, "since": WHEN, "model": "m", "simulated": False}
CHANGE = {"component": "main_bearing", "previous_stage": "normal", "signals": []}


def alarm(turbine, stage="warning"):
    words = {"message": f"{turbine} is at {stage}.", "action": "Look at it.", "outlook": None, "confirmed_by": []}
    return Alarm(id=f"{turbine} {stage}", turbine=turbine, stage=stage, **HEADING, **CHANGE, **words)


def warm(turbine, stage="warning", **changes):
    """An alarm with a signal that has a label."""
    message = f"{turbine} main bearing: Rbt_avg is running 8.7 K above its expected value. A lead to check: wear."
    said = {"message": message, "signals": [Excess("Rbt_avg", 8.7, "K", 0.9)], "pattern": "steady", "against": "past"}
    return replace(alarm(turbine, stage), **said | {"labels": {"Rbt_avg": "Main bearing temperature"}} | changes)


def sensor(turbine, signal, kind="dead"):
    words = {"kind": kind, "message": f"{turbine}: {signal} is {kind}. Check the sensor and its wiring."}
    return SensorAlert(id=f"{turbine} {signal}", turbine=turbine, signal=signal, state="faulty", **HEADING, **words)


def loss(turbine, kind="stopped", state="begun", cause=None, time=WHEN):
    said = f"{turbine} {kind} {state}"
    facts = {"kind": kind, "state": state, "cause": cause, "lost_mwh": 12.34, "message": f"Loss: {said}."}
    return Loss(id=f"{said} {time}", turbine=turbine, **HEADING | {"time": time}, **facts)


def anemometer(turbine, state="begun"):
    message = f"Anemometer: {turbine} {state}."
    return Anemometer(id=message, turbine=turbine, state=state, error=0.1, message=message, **HEADING)


def day(turbine):
    heading = {name: value for name, value in HEADING.items() if name != "since"}
    energy = {"produced_mwh": 20.0, "lost_mwh": Losses(stopped=1.5), "stopped_hours": 2.0, "unknown_hours": 0.0}
    rest = {"stops": [], "backdated_mwh": {}, "points": Points([], [], ""), "reference": Curve([], [])}
    return Day(id=f"{turbine} day", turbine=turbine, deficit=0.0, **heading, **energy, **rest)
