"""`backtest`."""

import sys

from console.options import (
    Device,
    Events,
    FalseAlarms,
    Files,
    Masks,
    ModelFolders,
    OutFolder,
    Precision,
    Since,
    Until,
    period,
)
from console.results import ALERTS, HEALTH, REPORT
from console.terminal import say, show_alert, warn


def backtest(
    files: Files,
    model: ModelFolders,
    out: OutFolder,
    events: Events = None,
    masks: Masks = None,
    since: Since = None,
    until: Until = None,
    false_alarms: FalseAlarms = None,
    device: Device = "auto",
    precision: Precision = "float32",
) -> None:
    """Run a model over history as it would have run live; write alerts, health and a report."""
    from console.backtest import run_backtest
    from console.loading import notes_in, records_in
    from console.models import model_loader
    from monitor.monitor import Monitor

    monitor = Monitor.of(list(map(model_loader(device, precision, warn), model)), false_alarms)
    farm = monitor.farm
    notes, records = (notes_in(events, masks, farm), records_in(files, farm, period(since, until, farm.timezone)))
    alerts = run_backtest(monitor, records, notes, out, lambda turbine: print(f"Scored {turbine}", file=sys.stderr))
    for alert in alerts:
        show_alert(alert)
    if not alerts:
        say("No alarms and no sensor faults.")
    say(f"Wrote {out / REPORT}, with {ALERTS} and {HEALTH} beside it.")
