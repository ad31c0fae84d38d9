"""What `train` has learned, in words."""

from pathlib import Path

from console.output.changes import changes_table
from console.output.counts import counted
from console.output.peers import show_spreads, spreads_of
from console.output.terminal import say, show_table, warn
from models.bundle import Model
from monitor.production.accountant import why_no_production
from scada.times import day_in_words
from training.bank import met_when_held_out

# The published methods' own measures.
_MEASURES = {
    "test_rmse": "root mean square error on the test hours",
    "wasserstein": "wasserstein distance between real and generated values",
    "wasserstein_by_cluster": "the same, within groups of similar hours",
    "pre_fault_share": "share of hours that lie before a failure",
    "precision": "share of flagged hours that lie before a failure (precision)",
    "recall": "share of hours before a failure that are flagged (recall)",
    "f1": "harmonic mean of those two (F1)",
}


def show_training(model: Model, out: Path) -> None:
    training, farm = model.training, model.farm
    for text in training.warnings:
        warn(text)
    _show_errors(model)
    if training.changes:
        say("Lasting changes in the history, which neither load nor season explains:", "bold")
        header, rows, advice = changes_table(training.changes, farm)
        show_table(header, rows)
        say(f"{advice}\n" if advice else "")
    if spreads := spreads_of(model):
        show_spreads(spreads)
        say("")
    _show_false_alarms(model)
    if curves := model.calibration.curves:
        say(f"Learned the power curves of {curves.learned.sum()} of {counted(len(training.turbines), 'turbine')}.")
    elif not model.calibration.residuals.published[0]:
        warn(why_no_production(model) or "")
    _show_checks(model)
    if "components" in training.settings:
        components = ", ".join(training.settings["components"])
        say(f"This method watches only the components whose failures it has seen: {components}.")
    turbines = counted(len(training.turbines), "simulated " * farm.simulated + "turbine")
    span = f"{day_in_words(training.since)} to {day_in_words(training.until - 1)}"
    say(f"Wrote model {model.id} to {out}: {training.healthy_hours:,} healthy hours of {turbines}, {span}.")


def _show_errors(model: Model) -> None:
    farm, errors = model.farm, model.training.held_out_error
    if not errors:
        return
    say("How closely the model predicts healthy hours that were kept out of its training:", "bold")
    rows = (
        (farm.signals[name].component, farm.in_words(name), f"{error:.2f} {farm.signals[name].difference_unit}")
        for name, error in errors.items()
    )
    show_table(["Component", "Signal", "Error"], rows)
    say("")


def _show_false_alarms(model: Model) -> None:
    if not (rates := met_when_held_out(model)):
        return
    say("False alarms for each turbine and year, at several settings of --false-alarms:", "bold")
    counted = ("unknown" if rate is None else f"{rate:.2f}" for rate in rates.values())
    show_table(["Setting", *map("{:g}".format, rates)], [["Counted on hours kept out of training", *counted]])
    if None in rates.values():
        years = model.training.held_out_years
        say(f"Those hours add up to {years:g} turbine-years, which is too little to measure the rates marked unknown.")
    say("")


def _show_checks(model: Model) -> None:
    if not (checks := model.training.checks):
        return
    farm = model.farm

    def cell(figure: object) -> str:
        return ", ".join(farm.label_of(str(own)) for own in figure) if isinstance(figure, list) else str(figure)

    rows = (
        [_MEASURES.get(measure, measure.replace("_", " ")), *(cell(own[measure]) for own in checks.values())]
        for measure in next(iter(checks.values()))
    )
    show_table(["The method's own checks", *map(farm.in_words, checks)], rows)
