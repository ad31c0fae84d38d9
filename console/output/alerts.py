"""An alert as a line on a terminal."""

from console.output.terminal import say
from monitor.output.alerts import Alarm, Alert, SensorAlert
from monitor.output.fleet import FarmChange

_STYLES = {"normal": "green", "watch": "yellow", "warning": "bold dark_orange", "critical": "bold red"}


def show_alert(alert: Alert | FarmChange) -> None:
    """Alarms, sensor alerts and farm-wide changes. The daily concentrations are for programs."""
    when = f"{alert.time:%Y-%m-%d %H:%M}"
    farm = f"{alert.farm} (simulated)" if alert.simulated and alert.farm != "simulated" else alert.farm
    if isinstance(alert, Alarm):
        say(f"{when}  {alert.stage.upper():8}  [{farm}] {alert.message} {alert.action}", _STYLES[alert.stage])
    elif isinstance(alert, FarmChange):
        say(f"{when}  FARM      [{farm}] {alert.message} Stage: {alert.stage}.", _STYLES[alert.stage])
    elif isinstance(alert, SensorAlert):
        say(f"{when}  SENSOR    [{farm}] {alert.message}", "cyan")
