"""`evaluate`."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.options.expansion import with_option_groups
from console.options.groups import NoteFiles, PeriodOptions, ScoringOptions
from console.options.single import Files, ModelFolder, OutFolder
from console.output.terminal import say, show_table, warn
from training.evaluation.parts import Part


@dataclass(frozen=True)
class _PeriodAfterTraining(PeriodOptions):
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default the end of training, unless --until is earlier.")
    ] = None


@with_option_groups
def evaluate(
    files: Files,
    model: ModelFolder,
    out: OutFolder,
    *,
    note_files: NoteFiles,
    period: _PeriodAfterTraining,
    costs: Annotated[Path | None, typer.Option(metavar="FILE", help="Costs by component, for the savings.")] = None,
    starts: Annotated[int, typer.Option(min=1, help="Start dates of the drills, for each turbine.")] = 10,
    quick: Annotated[bool, typer.Option("--quick", help="Of the drills, only the plain fault drill.")] = False,
    part: Annotated[list[Part] | None, typer.Option(help="Beside that drill only this; may be repeated.")] = None,
    scoring: ScoringOptions,
) -> None:
    """Measure a model: error, false alarms, logged failures, and drills with injected faults."""
    from console.inputs.files import records_in
    from console.inputs.models import model_loader
    from console.output.evaluation import care_headline, headline, write_evaluation
    from console.pages.rendering import write_page
    from monitor.engine.monitor import Monitor
    from scada.files.costs import read_costs
    from training.evaluation.care_layout import evaluate_care, event_info_in
    from training.evaluation.evaluate import evaluate as measure
    from training.evaluation.trial import Trial

    load = model_loader(scoring.device, scoring.precision, warn)
    monitor = Monitor(load(model), scoring.false_alarms)
    farm = monitor.farm
    prices = read_costs(costs, farm, warn) if costs else None
    out.mkdir(parents=True, exist_ok=True)
    if event_info := event_info_in([*files, *(note_files.events or [])]):
        scored = evaluate_care(monitor, files, event_info, warn, _announce)
        write_page(out / "evaluation.html", "care.html", farm=farm, result=scored, headline=care_headline(scored))
        _finish(out, scored, care_headline(scored), farm.simulated)
        return
    first, last = period.in_zone(farm.timezone)
    notes = note_files.read(farm)
    if first is None and (last is None or last > monitor.model.training.until):
        first = monitor.model.training.until
    records = records_in(files, farm, (first, last), notes, earlier=True)
    parts = part or (() if quick else tuple(Part))
    result = measure(Trial(monitor, first), records, notes, prices, starts=starts, parts=parts, step=_announce)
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
