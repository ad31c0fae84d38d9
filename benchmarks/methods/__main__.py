"""All methods on EDP, and each paper's claim: `python -m benchmarks.methods OUT`. It takes half an hour."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
import torch

from benchmarks import edp
from benchmarks.methods.runs import VARIANTS, evaluated, trained
from console.output.terminal import show_table
from models.bundle import Model, load_model
from monitor.engine.monitor import Job, Monitor
from monitor.output.health import Health
from scada.arrays import Flags
from scada.events import healthy
from scada.farm import Farm, load_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import resample
from training.evaluation.evaluate import Evaluation
from training.methods.classifier import scores
from training.methods.labels import pre_fault_hours

SEEDS = range(2)
REGRESSORS, CLASSIFIERS = ("mae", "mae-paper", "cgan", "lstm", "pinet"), ("cnn", "rnn", "lightgbm")
# The one component that all single-target methods model by default.
COMPONENT = "generator_bearing"


@dataclass(frozen=True)
class Year:
    """2017's hours of all turbines. The flags are [hours]."""

    jobs: list[Job]
    healthy: Flags
    pre_fault: Flags

    @classmethod
    def read(cls, farm: Farm) -> "Year":
        notes = read_notes([edp.LOGBOOK_2017], [], farm)
        jobs = [
            Job(name, resample(records.between(edp.SPLIT, None), farm), notes.about(name))
            for name, records in read_records(edp.RECORDS, farm)
        ]
        well = np.concatenate([healthy(job.notes.events, job.hours.time) for job in jobs])
        return cls(jobs, well, np.vstack([pre_fault_hours(j.notes.events, j.hours.time, farm) for j in jobs]).any(1))

    def watch(self, model: Model) -> tuple[Health, float]:
        """Also returns the processor seconds."""
        monitor, began = Monitor(model), time.process_time()
        outcomes = monitor.advance(self.jobs)
        return Health.joined([outcome.health for outcome in outcomes]), time.process_time() - began


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f} %"


def comparison(out: Path, farm: Farm, year: Year) -> dict[str, dict[str, str]]:
    watched = {method: year.watch(load_model(trained(out, method))) for method in (*REGRESSORS, *CLASSIFIERS)}
    signals = farm.components[COMPONENT]
    common = np.all([watched[m][0].scored[:, signals] for m in REGRESSORS], 0) & year.healthy[:, None]
    columns = {}
    for method, (health, seconds) in watched.items():
        result = msgspec.json.decode(evaluated(out, method).read_bytes(), type=Evaluation)
        assert result.masked_fault_drill and result.sensor_drill  # noqa: PT018
        inside = (health.observed >= health.lower) & (health.observed <= health.upper)
        own, regresses = result.fault_drill.by_component[COMPONENT], method in REGRESSORS
        sensitivity = [result.accuracy[f"signal:{farm.names[signal]}"].sensitivity for signal in signals]
        columns[method] = {
            "Error, K": f"{np.abs(health.residual[:, signals][common]).mean():.2f}" if regresses else "",
            "Sensitivity": percent(np.mean(sensitivity) if regresses else None),
            "Coverage": percent(inside[:, signals][common].mean() if regresses else None),
            "Producing hours scored": percent(health.scored[health.producing][:, signals].mean()),
            "False alarms a turbine-year": f"{result.false_alarms.per_turbine_year:.2f}",
            "Bearing drill: hit": percent(own.hit),
            "Bearing drill: median lead, days": f"{own.median_lead_days:.1f}" if own.median_lead_days else "",
            "Bearing drill: warned anyway": f"{own.warned_anyway} of {own.runs}",
            "Whole drill: hit": percent(result.fault_drill.overall.hit),
            "Whole drill, with masks: hit": percent(result.masked_fault_drill.overall.hit),
            "Sensor drill: named": percent(np.mean([run.named_as is not None for run in result.sensor_drill.runs])),
            "Logged failures found": str(sum(failure.verdict == "found" for failure in result.failures)),
            "Training, s": f"{float((trained(out, method) / 'seconds').read_text()):.0f}",
            "Scoring, ms an hour": f"{1000 * seconds / len(health.time):.2f}",
        }
    return columns


def claims(out: Path, year: Year) -> list[list[str]]:
    """The mean over seeds and targets, and the lowest and highest of the seeds."""
    measures = dict.fromkeys(("cgan", "lstm"), ("validation_mse", "wasserstein"))
    measures |= dict.fromkeys(("pinet", "pinet-no-physics"), ("test_rmse",))
    rows = []
    for variant in VARIANTS:
        if variant in measures or variant in CLASSIFIERS:
            models = [load_model(trained(out, variant, seed)) for seed in SEEDS]
            figures = {
                measure: [np.mean([own[measure] for own in model.training.checks.values()]) for model in models]
                for measure in measures.get(variant, ())
            } or {
                "F1 on the test part of 2016": [model.training.checks["test"]["f1"] for model in models],
                **f1_in(year, models),
            }
            rows += [[variant, name, *(f"{f(own):.4g}" for f in (np.mean, min, max))] for name, own in figures.items()]
    return rows


def f1_in(year: Year, models: list[Model]) -> dict[str, list[float]]:
    found, always = [], []
    for health, _ in map(year.watch, models):
        rows = health.scored.any(1) & (year.healthy | year.pre_fault)
        found.append(scores(year.pre_fault[rows], health.anomaly[rows].any(1))["f1"])
        always.append(scores(year.pre_fault[rows], np.full(rows.sum(), True))["f1"])
    return {"F1 on 2017": found, "F1 on 2017 of always saying pre-fault": always}


def main(out: Path) -> None:
    torch.set_num_threads(1)
    farm = load_farm(trained(out, "mae") / "farm.toml")
    year = Year.read(farm)
    columns = comparison(out, farm, year)
    show_table(["", *columns], ([name, *(column[name] for column in columns.values())] for name in columns["mae"]))
    show_table(["Method", "Measure", "Mean", "Lowest seed", "Highest seed"], claims(out, year))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
