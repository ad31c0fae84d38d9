"""An alert as a line on a terminal."""

from console.output.terminal import say
from monitor.output.alerts import Alarm, Alert, SensorAlert
from monitor.output.fleet import FarmChange
from monitor.output.production import Anemometer, Day, Loss, ProductionMessage

_STYLES = {"normal": "green", "watch": "yellow", "warning": "bold dark_orange", "critical": "bold red"}


def show_alert(alert: Alert | FarmChange | ProductionMessage) -> None:
    """Any but the daily concentrations, which are for programs."""
    when = f"{alert.time:%Y-%m-%d %H:%M}"
    farm = f"{alert.farm} (simulated)" if alert.simulated and alert.farm != "simulated" else alert.farm
    if isinstance(alert, Alarm):
        say(f"{when}  {alert.stage.upper():8}  [{farm}] {alert.message} {alert.action}", _STYLES[alert.stage])
    elif isinstance(alert, FarmChange):
        say(f"{when}  FARM      [{farm}] {alert.message} Stage: {alert.stage}.", _STYLES[alert.stage])
    elif isinstance(alert, SensorAlert | Anemometer):
        say(f"{when}  SENSOR    [{farm}] {alert.message}", "cyan")
    elif isinstance(alert, Loss):
        say(f"{when}  LOSS      [{farm}] {alert.message}", "green" if alert.state == "ended" else "magenta")
    elif isinstance(alert, Day):
        say(f"{when}  DAY       [{farm}] {_in_words(alert)}")


def _in_words(day: Day) -> str:
    text = f"{day.turbine} produced {day.produced_mwh:.1f} MWh and lost {day.lost_mwh.total:.1f} MWh."
    if day.unknown_hours:
        text += f" Unknown time: {day.unknown_hours:.1f} h."
    return f"{text} Revised." if day.revised else text
