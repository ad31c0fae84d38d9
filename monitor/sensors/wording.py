"""The alerts that say when a sensor is masked, and when it is back in use."""

from collections.abc import Iterator
from typing import Any, Literal

from monitor.base.records import Table
from monitor.output.alerts import Sender, SensorAlert
from monitor.sensors.check import KINDS, NOT_TO_BLAME, UNKNOWN_KIND, WELL_AGAIN, Sensor
from monitor.sensors.masking import SensorState
from scada.arrays import Flags, positions
from scada.times import day_in_words, to_datetime

_WHY_RECOVERED = {
    WELL_AGAIN: "reads plausibly again",
    NOT_TO_BLAME: "has risen further or followed the load, which a sensor's error does not explain",
    UNKNOWN_KIND: "was masked by a check that this release does not have",
}


def news_of(sender: Sender, time: int, states: Table[SensorState], sensors: Table[Sensor]) -> Iterator[SensorAlert]:
    """What the checks did in the hour that they have just taken."""
    for signal in positions(sensors["named"]):
        text = _why_masked(sender, signal, states, sensors[signal].found)
        yield _alert(sender, time, signal, "faulty", sensors[signal].found, states[signal].since, text)
    for signal in positions(sensors["recovered"] > 0):
        sensor = sensors[signal]
        text = f"{_WHY_RECOVERED[sensor.recovered]}, and is back in use."
        kind = sensor.found if sensor.named else sensor.fault
        yield _alert(sender, time, signal, "recovered", kind, states[signal].since, text)


def releases(sender: Sender, time: int, states: Table[SensorState], signals: Flags, why: str) -> Iterator[SensorAlert]:
    """For those of the `signals` that are masked, before `release`."""
    for signal in positions(signals & (states["fault"] > 0)):
        state = states[signal]
        yield _alert(sender, time, signal, "recovered", state.fault, state.since, f"{why}, and is back in use.")


def _why_masked(sender: Sender, signal: int, states: Table[SensorState], kind: int) -> str:
    farm = sender.farm
    state = states[signal]
    name = farm.names[signal]
    shift = state.shift.error
    size = f"{abs(shift):.1f} {farm.signals[name].difference_unit} too {'high' if shift > 0 else 'low'}"
    symptom = KINDS[kind].symptom.format(size=size, side="more" if state.power.too_high else "less")
    text = f"{symptom} since {day_in_words(state.since)}. It is masked until it recovers."
    text += " Check the sensor and its wiring."
    component = farm.owners.get(name)
    if component and states["fault"][farm.components[component]].all():
        text += f" No other sensor covers the {component}, which is unmonitored meanwhile."
    return text


def _alert(
    sender: Sender, time: int, signal: int, verdict: Literal["faulty", "recovered"], kind: int, since: int, text: str
) -> SensorAlert:
    name = sender.farm.names[signal]
    told_as: Any = told_name(kind)
    return SensorAlert(
        **sender.heading(time, "sensor", name, verdict, told_as),
        signal=name,
        state=verdict,
        kind=told_as,
        since=to_datetime(since),
        message=f"{sender.turbine}: {name} {text}",
        labels=sender.farm.labels_of([name]),
    )


def told_name(kind: int) -> str:
    """A kind from a later release must still be one that alerts allow."""
    return KINDS[kind].told_as if kind < len(KINDS) else "out_of_range"
