"""An alert as a line on a terminal."""

from console.output.terminal import say
from monitor.output.alerts import Alarm, Alert, SensorAlert
from monitor.output.fleet import FarmChange
from monitor.output.production import Anemometer, Day, Loss, ProductionMessage
from monitor.output.words import in_full, short_form

_STYLES = {"normal": "green", "watch": "yellow", "warning": "bold dark_orange", "critical": "bold red"}


def show_alert(alert: Alert | FarmChange | ProductionMessage, *, full: bool = False) -> None:
    """Any but the daily concentrations, which are for programs. With `full`, an alarm has its whole message."""
    when = f"{alert.time:%Y-%m-%d %H:%M}"
    farm = f"{alert.farm} (simulated)" if alert.simulated and alert.farm != "simulated" else alert.farm
    if isinstance(alert, Alarm):
        text = f"{in_full(alert)} {alert.action}" if full else short_form(alert)
        say(f"{when}  {alert.stage.upper():8}  [{farm}] {text}", _STYLES[alert.stage])
    elif isinstance(alert, FarmChange):
        text = in_full(alert) if full else short_form(alert)
        say(f"{when}  FARM      [{farm}] {text} Stage: {alert.stage}.", _STYLES[alert.stage])
    elif isinstance(alert, SensorAlert):
        say(f"{when}  SENSOR    [{farm}] {in_full(alert)}", "cyan")
    elif isinstance(alert, Anemometer):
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
