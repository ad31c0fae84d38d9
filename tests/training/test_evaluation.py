import json

import numpy as np
import pytest

from scada.events import Event
from scada.files.costs import Costs
from scada.operator_notes import Notes
from scada.simulation import START, Fault, simulate
from scada.times import DAY, iso
from tests.small_farm import SPLIT, as_frame, command
from training.evaluation.care import CareRun, care_score
from training.evaluation.failures import Failure, savings
from training.evaluation.healthy import FalseAlarm, FalseAlarms, false_alarms
from training.evaluation.trial import Trial

WEAR = Fault("S01", "heat", ("generator_bearing_rear",), 470, 515, "Wear", 20)


@pytest.fixture(scope="module")
def records():
    return simulate(turbines=1, days=520, faults=[WEAR], seed=1)["S01"].between(SPLIT, None)


def test_evaluate_reports_every_measure(records, model_folder, tmp_path):
    as_frame({"S01": records}).to_csv(tmp_path / "records.csv", index=False)
    logbook = f"turbine,component,time,remarks\nS01,generator_bearing,{iso(START + 515 * DAY)},<i>worn</i>\n"
    (tmp_path / "events.csv").write_text(logbook)
    (tmp_path / "costs.csv").write_text(
        "component,replacement_cost,repair_cost,inspection_cost\nGENERATOR_BEARING,70,10,1\n"
    )
    options = ["--events", "events.csv", "--costs", "costs.csv", "--starts", 1, "--out", "."]
    assert (
        "Simulated farm" in command("evaluate", "records.csv", "--model", model_folder, *options, cwd=tmp_path).stdout
    )

    result = json.loads((tmp_path / "evaluation.json").read_text())
    accuracy = result["accuracy"]["drivetrain"]
    assert accuracy["error"] < 1
    assert accuracy["sensitivity"] == pytest.approx(1, abs=0.01)
    assert result["false_alarms"] == {
        "per_turbine_year": 0,
        "healthy_turbine_years": round(60 / 365.25, 3),
        "entries": [],
    }
    for drill in (result["fault_drill"], result["masked_fault_drill"]):
        assert (drill["overall"]["runs"], drill["overall"]["hit"], drill["overall"]["warned_elsewhere"]) == (4, 1, 0)
    assert all(run["masked"] not in (None, run["component"]) for run in result["masked_fault_drill"]["runs"])
    assert result["sensor_drill"]["by_kind"]["dead"]["named_within_24_h"] == 1
    assert result["sensor_drill"]["by_kind"]["drift"]["named_within_24_h"] == 0
    [failure] = result["failures"]
    assert (failure["verdict"], failure["absm_verdict"]) == ("found", "strong")
    assert 10 < failure["lead_days"] < 45
    assert result["savings"]["total"] == round(failure["lead_days"])
    assert result["mask_invariance"]["gearbox"]["error_ratio"] == 1
    assert result["mask_invariance"]["power"]["error_ratio"] > 1
    assert result["outlook"]["ranges"] > 0
    assert result["care"]["accuracy"] == 1
    assert "&lt;i&gt;worn&lt;/i&gt;" in (tmp_path / "evaluation.html").read_text()


def test_a_warning_is_false_only_in_healthy_time(monitor, records):
    logged = Notes(events=(Event("S01", "gearbox", START + 519 * DAY),))
    trial = Trial(monitor)
    counts = [len(false_alarms(trial.baselines([("S01", records)], notes, 1)).entries) for notes in (Notes(), logged)]
    assert counts == [1, 0]


def test_savings():
    failures = [
        Failure("T", "GEARBOX", "", "", "found", useful_lead_days=30),
        Failure("T", "GEARBOX", "", "", "missed"),
    ]
    result = savings(
        failures, FalseAlarms(1, 1, [FalseAlarm("T", "gearbox", None, "")]), {"gearbox": Costs(100, 20, 5)}
    )
    assert (result.saved, result.total, result.total_without_monitoring) == (40, 40 - 100 - 5, -200)


def care_runs(seed):
    random, record = np.random.default_rng(seed), np.arange(1500)
    return [
        CareRun(
            faulty, random.random(1500) < np.where(record > onset, rate, 0.05), record >= 500, random.random(1500) < 0.9
        )
        for faulty, onset, rate in [
            (True, 600, 0.9),
            (True, 1200, 0.7),
            (True, 900, 0.3),
            (False, 1300, 0.9),
            (False, 0, 0.1),
        ]
    ]


@pytest.mark.parametrize(("seed", "authors"), [(0, 0.6821), (1, 0.68026)])
def test_the_care_score_is_that_of_energy_fault_detector_0_8_1(seed, authors):
    assert care_score(care_runs(seed)).score == pytest.approx(authors, abs=1e-4)


def test_the_care_score_of_silence_and_of_crying_wolf_is_nothing():
    for always in (False, True):
        runs = [CareRun(r.faulty, np.full(1500, always), r.in_event, r.normal_status) for r in care_runs(0)]
        assert care_score(runs).score == 0
