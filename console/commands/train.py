"""`train`."""

from pathlib import Path
from typing import Annotated

import typer

from console.options import Device, Events, FarmFile, Files, Masks, Since, Until, period
from console.terminal import progress, say, show_table, warn
from scada.times import day_in_words


def train(
    files: Files,
    farm: FarmFile,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Folder for the model.")],
    events: Events = None,
    masks: Masks = None,
    since: Since = None,
    until: Until = None,
    members: Annotated[int, typer.Option(min=1, max=5000, help="Networks in the ensemble.")] = 200,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="The same seed and data give the same model.")] = 0,
    method: Annotated[str, typer.Option(metavar="NAME", help="mae.")] = "mae",
    device: Device = "auto",
) -> None:
    """Learn a farm's normal behaviour from its healthy history."""
    from console.loading import notes_in, records_in
    from models.bundle import check_destination, save_model
    from models.devices import choose_device
    from scada.farm import parse_farm, read_farm_text
    from scada.hours import resample
    from training.train import Options
    from training.train import train as fit

    farm_text = read_farm_text(farm)
    described = parse_farm(farm_text, str(farm))
    options = Options(method, members, seed, choose_device(device))
    check_destination(out)
    notes = notes_in(events, masks, described)
    chosen = records_in(files, described, period(since, until, described.timezone))
    hours = {turbine: resample(records, described) for turbine, records in chosen}
    with progress(f"Training on {options.device}") as report:
        model = fit(hours, farm_text, notes, options, report)
    save_model(model, out)

    training = model.training
    for text in training.warnings:
        warn(text)
    errors = ((described.signals[name], name, error) for name, error in training.held_out_error.items())
    show_table(
        ["Component", "Signal", "Held-out error"],
        ((signal.component, name, f"{error:.2f} {signal.difference_unit}") for signal, name, error in errors),
    )
    say(
        f"Wrote model {model.id} to {out}: {training.healthy_hours:,} healthy hours of {len(training.turbines)} "
        f"{'simulated ' * described.simulated}turbines, "
        f"{day_in_words(training.since)} to {day_in_words(training.until - 1)}."
    )
