"""`evaluate`."""

import sys
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.options import Device, Events, FalseAlarms, Files, Masks, ModelFolder, OutFolder, Precision, Until, period
from console.terminal import say, show_table, warn


def evaluate(
    files: Files,
    model: ModelFolder,
    out: OutFolder,
    events: Events = None,
    masks: Masks = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default the end of the training period.")
    ] = None,
    until: Until = None,
    costs: Annotated[Path | None, typer.Option(metavar="FILE", help="Costs by component, for the savings.")] = None,
    starts: Annotated[int, typer.Option(min=1, help="Start dates of the drills, for each turbine.")] = 10,
    quick: Annotated[bool, typer.Option("--quick", help="Of the drills, only the plain fault drill.")] = False,
    false_alarms: FalseAlarms = None,
    device: Device = "auto",
    precision: Precision = "float32",
) -> None:
    """Measure a model: error, false alarms, logged failures, and drills with injected faults."""
    from console.evaluation import care_headline, headline, write_evaluation
    from console.html import write_page
    from console.loading import notes_in, records_in
    from console.models import model_loader
    from monitor.monitor import Monitor
    from scada.files.costs import read_costs
    from training.evaluation.care_layout import evaluate_care, event_info_in
    from training.evaluation.evaluate import evaluate as measure
    from training.evaluation.trial import Trial

    monitor = Monitor(model_loader(device, precision, warn)(model), false_alarms)
    farm, prices = monitor.farm, read_costs(costs, monitor.farm, warn) if costs else None
    out.mkdir(parents=True, exist_ok=True)
    if event_info := event_info_in([*files, *(events or [])]):
        scored = evaluate_care(monitor, files, event_info, warn, _announce)
        write_page(out / "evaluation.html", "care.html", farm=farm, result=scored, headline=care_headline(scored))
        _finish(out, scored, care_headline(scored), farm.simulated)
        return
    first, last = period(since, until, farm.timezone)
    notes = notes_in(events, masks, farm)
    records = records_in(files, farm, (monitor.model.training.until if first is None else first, last))
    result = measure(Trial(monitor), records, notes, prices, starts=starts, quick=quick, step=_announce)
    write_evaluation(out / "evaluation.html", result, farm)
    for text in result.warnings:
        warn(text)
    _finish(out, result, headline(result), farm.simulated)


def _finish(out: Path, result: msgspec.Struct, headline: list[tuple[str, str]], simulated: bool) -> None:
    (out / "evaluation.json").write_bytes(msgspec.json.format(msgspec.json.encode(result)))
    show_table(["Measure", "Simulated farm" if simulated else "Result"], headline)
    say(f"Wrote {out / 'evaluation.html'}, with evaluation.json beside it.")


def _announce(step: str) -> None:
    print(f"{step}...", file=sys.stderr, flush=True)
