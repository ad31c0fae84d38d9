"""`train` and `tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
import typer

from console.options.expansion import with_option_groups
from console.options.groups import NoteFiles, PeriodOptions
from console.options.single import By, Device, FarmFile, Files
from console.output.terminal import progress, say, show_table, warn
from scada.errors import InputError
from scada.farm import load_farm, parse_farm, read_farm_text
from scada.times import day_in_words

if TYPE_CHECKING:
    from models.bundle import Model
    from training.methods.recipe import Recipe

Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The same seed and data give the same result.")]
_METHOD_FLAGS = {
    "members": "--members",
    "recipe": "--recipe",
    "targets": "--target",
    "indicator": "--indicator",
    "physics": "--no-physics",
}


@with_option_groups
def train(
    files: Files,
    farm: FarmFile,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Folder for the model.")],
    *,
    note_files: NoteFiles,
    period: PeriodOptions,
    members: Annotated[int, typer.Option(min=1, max=5000, help="Networks in the ensemble.")] = 200,
    seed: Seed = 0,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="mae, mae-paper, cgan, lstm, pinet, cnn, rnn or lightgbm.")
    ] = "mae",
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SIGNAL", help="For cgan, lstm and pinet; may be repeated. By default the generator's bearings."
        ),
    ] = None,
    indicator: Annotated[
        Literal["distributional", "point"], typer.Option(help="What cgan's alarms follow.")
    ] = "distributional",
    physics: Annotated[bool, typer.Option(help="Whether pinet's loss has the diffusion term.")] = True,
    epochs: Annotated[int | None, typer.Option(min=1, help="The most; by default the method's own.")] = None,
    recipe: Annotated[Path | None, typer.Option(metavar="FILE", help="A recipe that `tune` wrote.")] = None,
    device: Device = "auto",
    by: By = None,
) -> None:
    """Learn a farm's normal behaviour from its healthy history."""
    from console.inputs.files import training_hours
    from console.inputs.running_system import act_of
    from models.bundle import check_destination
    from models.devices import choose_device
    from models.life.experience import seen_less
    from models.life.folder import install
    from models.life.record import read_life
    from training.methods.method import Options
    from training.methods.single_target import targets_in
    from training.train import method_named
    from training.train import train as fit

    farm_text = read_farm_text(farm)
    described = parse_farm(farm_text, str(farm))
    options = Options(
        method=method,
        seed=seed,
        members=members,
        recipe=_read_recipe(recipe) if recipe else None,
        device=choose_device(device, warn),
        epochs=epochs,
        targets=tuple(target or ()),
        indicator=indicator,
        physics=physics,
    )
    takes = method_named(method).takes
    for name, flag in _METHOD_FLAGS.items():
        if name not in takes and getattr(options, name) != getattr(Options, name):
            warn(f"{flag} means nothing to {method}, and is ignored.")
    if "targets" in takes:
        targets_in(described, options.targets)
    check_destination(out)
    read_life(out)  # a damaged history is told before the long work
    notes = note_files.read(described)
    hours = training_hours(files, described, period.in_zone(described.timezone), notes)
    with progress(f"Training on {options.device}") as report:
        model = fit(hours, farm_text, notes, options, lambda share, _: report(share))
    former = install(model, out, act_of(by))
    _summarise(model, out)
    if former and former.id != model.id:
        say(f"It has replaced {former.id}, which is kept: `windwarden model rollback {out}` brings that back.")
        if ways := seen_less(model.experience, former):
            warn(f"The new model has seen less than {former.id}. {' '.join(ways)} `windwarden compare` judges them.")


@with_option_groups
def tune(
    files: Files,
    farm: FarmFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the best recipe.")] = Path("recipe.json"),
    *,
    note_files: NoteFiles,
    period: PeriodOptions,
    trials: Annotated[int, typer.Option(min=1, help="Recipes to try; the first is the default.")] = 30,
    epochs: Annotated[int, typer.Option(min=1, help="The most that a trial gets.")] = 40,
    seed: Seed = 0,
    device: Device = "auto",
) -> None:
    """Search the autoencoders' shape and learning rate with Hyperband, for `train --recipe`."""
    from console.inputs.files import training_hours
    from models.devices import choose_device
    from training.methods.method import Options
    from training.train import healthy_history
    from training.tuning import tune as search

    described = load_farm(farm)
    options = Options(seed=seed, device=choose_device(device, warn))
    notes = note_files.read(described)
    hours = training_hours(files, described, period.in_zone(described.timezone), notes)
    out.parent.mkdir(parents=True, exist_ok=True)
    history, warnings, _ = healthy_history(hours, described, notes, options)
    for text in warnings:
        warn(text)
    with progress("Tuning") as report:
        tuned = search(history, options, trials, epochs, report)
    out.write_bytes(msgspec.json.format(msgspec.json.encode(tuned.recipe)) + b"\n")
    say(f"Tried {trials} recipes, and stopped {tuned.stopped_early} of them early.")
    say(f"The best has {1 - tuned.loss / tuned.default_loss:.1%} less blind held-out error than the default.")
    say(f"Wrote {out}. Use it with `windwarden train --recipe {out}`.")


def _read_recipe(path: Path) -> "Recipe":
    from training.methods.recipe import Recipe

    try:
        return msgspec.json.decode(path.read_bytes(), type=Recipe)
    except msgspec.MsgspecError as error:
        raise InputError(f"{path}: {error}. `windwarden tune` writes a recipe.") from None


def _summarise(model: "Model", out: Path) -> None:
    from console.output.changes import changes_table
    from console.output.peers import show_spreads, spreads_of
    from monitor.production.accountant import why_no_production
    from training.bank import met_when_held_out

    training = model.training
    farm = model.farm
    for text in training.warnings:
        warn(text)
    errors = ((farm.signals[name], name, error) for name, error in training.held_out_error.items())
    if training.held_out_error:
        show_table(
            ["Component", "Signal", "Held-out error"],
            ((signal.component, name, f"{error:.2f} {signal.difference_unit}") for signal, name, error in errors),
        )
    if training.changes:
        say("Lasting changes in the history, which neither load nor season explains:")
        header, rows, advice = changes_table(training.changes)
        show_table(header, rows)
        say(advice)
    if spreads := spreads_of(model):
        say("Each turbine's normal against the median one's, at high load and equal weather:")
        show_spreads(spreads)
    if dial := met_when_held_out(model):
        met = ("unknown" if rate is None else f"{rate:.2f}" for rate in dial.values())
        show_table(
            ["False alarms a turbine-year, asked for", *map("{:g}".format, dial)], [["Met on held-out hours", *met]]
        )
        if None in dial.values():
            say(f"{training.held_out_years:g} held-out turbine-years are too few to show the rates marked unknown.")
    if curves := model.calibration.curves:
        say(f"Learned the power curves of {curves.learned.sum()} of {len(training.turbines)} turbines.")
    elif not model.calibration.residuals.published[0]:
        warn(why_no_production(model) or "")
    if checks := training.checks:
        measures = next(iter(checks.values()))
        show_table(
            ["", *checks], ([m.replace("_", " "), *(_cell(own[m]) for own in checks.values())] for m in measures)
        )
    if "components" in training.settings:
        say(f"It has seen failures of, and so watches: {', '.join(training.settings['components'])}.")
    turbines = f"{len(training.turbines)} {'simulated ' * farm.simulated}turbine{'s' * (len(training.turbines) > 1)}"
    span = f"{day_in_words(training.since)} to {day_in_words(training.until - 1)}"
    say(f"Wrote model {model.id} to {out}: {training.healthy_hours:,} healthy hours of {turbines}, {span}.")


def _cell(figure: object) -> str:
    return ", ".join(map(str, figure)) if isinstance(figure, list) else str(figure)
