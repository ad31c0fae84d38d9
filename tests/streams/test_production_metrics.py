import subprocess

import msgspec
import pytest
from prometheus_client.parser import text_string_to_metric_families

from models.bundle import load_model
from monitor.fleet.state import FleetState
from monitor.output.production import Losses
from monitor.production.state import Book, ProductionState, Totals
from streams.metrics.collector import Metrics
from streams.metrics.production import PRODUCTION_GAUGES
from streams.metrics.summaries import FarmCondition
from streams.served_farms import ServedFarms
from tests.small_farm import ROOT, program

ODD = 'T/1 "\\n'


def values(metrics):
    families = text_string_to_metric_families(metrics.text().decode())
    return {
        (
            sample.name.removeprefix("windwarden_"),
            sample.labels.get("turbine"),
            sample.labels.get("cause"),
        ): sample.value
        for family in families
        for sample in family.samples
    }


def test_the_books_are_exported_in_base_units_under_names_that_promtool_accepts(model_folder, model):
    totals = Totals(100, Losses(stopped=2, iced=0.5), known_hours=40, stopped_hours=3, unknown_hours=8)
    books = {ODD: Book(totals=totals, told={"iced": 1, "anemometer": 1}), "T2": Book()}
    condition = FarmCondition.of(FleetState(production=ProductionState(books=books)), model.farm)
    metrics = Metrics(ServedFarms([model_folder], load_model, None))
    metrics.farm_conditions = {model.farm.name: msgspec.json.encode(condition)}
    expected = {
        ("production_accounted", None, None): 1,
        ("produced_energy_joules", ODD, None): 3.6e11,
        ("lost_energy_joules", ODD, "stopped"): 7.2e9,
        ("lost_energy_joules", ODD, "iced"): 1.8e9,
        ("lost_energy_joules", ODD, "derated"): 0,
        ("known_time_seconds", ODD, None): 144_000,
        ("stopped_time_seconds", ODD, None): 10_800,
        ("unknown_time_seconds", ODD, None): 28_800,
        ("lasting_loss", ODD, "iced"): 1,
        ("lasting_loss", ODD, "stopped"): 0,
        ("anemometer_drifting", ODD, None): 1,
        ("anemometer_drifting", "T2", None): 0,
    }
    found = values(metrics)
    assert {key: found.get(key) for key in expected} == pytest.approx(expected)
    lint = subprocess.run([program("promtool"), "check", "metrics"], input=metrics.text(), capture_output=True)
    complaints = {line.split()[0] for line in lint.stderr.decode().splitlines()}
    assert complaints <= {"windwarden_unscored_hours", "windwarden_hours_total"}  # released names stay


def test_an_earlier_releases_model_and_summary_show_that_production_is_not_accounted():
    metrics = Metrics(ServedFarms([ROOT / "tests/released/0.2.0/model"], load_model, None))
    metrics.farm_conditions = {"simulated": b'{"stages": {"gearbox": 2}, "turbines": 3, "closed": 86400}'}
    found = values(metrics)
    assert (found["production_accounted", None, None], found["farm_stage", None, None]) == (0, 2)
    assert not {name for name, *_ in found} & PRODUCTION_GAUGES.keys()
