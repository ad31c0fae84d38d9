import csv
import json
import os
import re
import tomllib

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from console.cli import application
from scada.farm import load_farm
from scada.times import DAY, iso
from tests.rig import free_port
from tests.small_farm import FARM_TEXT, ROOT, SPLIT, as_frame, command, real
from tests.watchers import call, dashboard, fleet

# What torch does on such a machine: it counts the card, and fails when it first uses it.
OLD_DRIVER = """
import torch

def start():
    raise RuntimeError("The NVIDIA driver on your system is too old (found version 11040).\\nUpdate the driver.")

torch.cuda.device_count = lambda: 1
torch.cuda.is_available = lambda: True
torch.cuda._lazy_init = start
"""


@pytest.fixture
def run_wheel(wheel, tmp_path):
    """Runs a command of the built wheel, beside a folder called `models` and with an old driver."""
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "__init__.py").write_text("raise SystemExit('the wrong models')")
    (driver := tmp_path / "site").mkdir()
    (driver / "sitecustomize.py").write_text(OLD_DRIVER)
    path = os.pathsep.join(map(str, (wheel, driver)))

    def run(*arguments):
        done = command(*arguments, cwd=tmp_path, env={"PYTHONPATH": path, "WINDWARDEN_DEVICE": "auto"})
        [said] = [line for line in done.stderr.splitlines() if "driver" in line]
        assert said.startswith("Warning: Using the processor")
        assert "too old (found version 11040)" in said
        return done

    return run


@pytest.mark.slow
def test_the_built_wheel_runs_the_demo(run_wheel, tmp_path):
    printed = run_wheel("demo").stdout
    alerts = [json.loads(line) for line in (tmp_path / "windwarden-demo/alerts.jsonl").read_text().splitlines()]
    warned = {(a["turbine"], a["component"]) for a in alerts if a.get("stage") == "warning"}
    assert warned == {("S01", "transformer"), ("S02", "generator_bearing"), ("S03", "gearbox")}
    watched = {(a["turbine"], a["component"], a["pattern"]) for a in alerts if a.get("stage") == "watch"}
    assert {("S05", "transformer", "peers"), ("S06", "gearbox", "creep")} <= watched
    changes = [json.loads(line) for line in (tmp_path / "windwarden-demo/fleet.jsonl").read_text().splitlines()]
    assert [(change["component"], change["stage"]) for change in changes] == [
        ("hydraulic", "watch"),
        ("hydraulic", "warning"),
    ]
    assert re.search(r"\(transformer_winding\) .* S05 *$", printed, re.MULTILINE), "train names the outlier"
    with dashboard(tmp_path / "windwarden-demo") as port:
        assert changes[-1] in fleet(port)["farm_changes"]
        released, whole = (
            list(csv.DictReader(call(port, f"/api/alarms.csv{query}")[1].splitlines())) for query in ("", "?fleet=true")
        )
        assert call(port, "/api/alarms.csv?fleet=perhaps")[0] == 400
        fan = call(port, "/api/diagnosis?farm=simulated&turbine=S01&signal=transformer_winding")[1]
    assert fan["shape"] == "under_load"
    assert [row for row in whole if row["turbine"]] == released
    assert [(row["id"], row["stage"], float(row["excess"])) for row in whole if not row["turbine"]] == [
        (change["id"], change["stage"], change["signals"][0]["excess"]) for change in changes
    ]
    assert [row["time"] for row in whole] == sorted(row["time"] for row in whole)
    faulty = {(a["signal"], a["kind"]) for a in alerts if a.get("state") == "faulty"}
    assert faulty == {
        ("wind_speed", "dead"),
        ("generator_phase_2", "jump"),
        ("transformer_winding", "stuck"),
        ("hydraulic_oil", "dead"),
    }
    production = map(json.loads, (tmp_path / "windwarden-demo/production.jsonl").read_text().splitlines())
    assert {(own["turbine"], own.get("kind"), own.get("cause")) for own in production if own["type"] != "day"} == {
        ("S01", "iced", None),
        ("S05", "stopped", "fault"),
        ("S05", "underperforming", None),
        ("S06", "derated", None),
        ("S06", "stopped", "fault"),  # one of the stops that come by chance
    }
    assert "WARNING   [simulated] S02 generator bearing" in printed
    report = (tmp_path / "windwarden-demo/report.html").read_text()
    assert all(text in report for text in ("Simulated farm", "<td>S05</td>", "too warm across the farm (Hydraulic oil"))


def test_a_device_that_was_asked_for_is_not_replaced(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(OLD_DRIVER)
    error = command("demo", ok=False, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path), "WINDWARDEN_DEVICE": "cuda"})
    assert "--device cuda does not work: The NVIDIA driver on your system is too old" in error.stderr


@pytest.mark.slow
def test_training_on_the_processor_leaves_a_broken_gpu_alone(live, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(OLD_DRIVER)
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    as_frame({"S01": live["S01"]}).to_csv(tmp_path / "records.csv", index=False)
    how = ["--method", "lstm", "--target", "gearbox_oil", "--epochs", 1, "--device", "cpu", "--out", "model"]
    done = command("train", "records.csv", "--farm", "farm.toml", *how, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})
    assert "driver" not in done.stderr
    assert (tmp_path / "model" / "model.json").exists()


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert command("--version", installed=True).stdout == f"windwarden {project['version']}\n"


@pytest.mark.parametrize("name", typer.main.get_command(application()).commands)
def test_each_command_has_its_help(name):
    assert (
        f"Usage: windwarden {name}"
        in CliRunner().invoke(application(), [name, "--help"], prog_name="windwarden").output
    )


def test_backtest_writes_health_and_a_page_on_which_text_stays_text(model_folder, live, tmp_path):
    name = "<b>S02</script>"
    as_frame({name: live["S02"]}).to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "masks.csv").write_text(
        f"turbine,signal,start,end\n{name},hydraulic_oil,{iso(SPLIT)},{iso(SPLIT + DAY)}\n"
    )
    until = ["--until", iso(SPLIT + 10 * DAY)]
    command(
        "backtest", "records.csv", "--model", model_folder, "--masks", "masks.csv", "--out", "out", *until, cwd=tmp_path
    )

    health = pd.read_parquet(tmp_path / "out/health.parquet")
    assert " ".join(health) == (
        "turbine time signal component observed expected lower upper anomaly concentration masked abstained indicator"
    )
    assert len(health) == 240 * 9
    assert health[health.masked].groupby("signal").size().to_dict() == {"hydraulic_oil": 24}
    assert health[health.masked].anomaly.isna().all()
    scored = health[health.anomaly.notna()]
    assert ((scored.lower < scored.expected) & (scored.expected < scored.upper)).all()
    page = (tmp_path / "out/report.html").read_text()
    assert name not in page
    assert "&lt;b&gt;S02&lt;/script&gt;" in page


def test_init_places_the_edp_columns(real_data, tmp_path):
    command("init", *sorted((real_data / "edp").glob("T*.gz")), "--out", tmp_path / "farm.toml")
    farm = load_farm(tmp_path / "farm.toml")
    sizes = {name: len(signals) for name, signals in farm.components.items()}
    assert (
        sizes.items()
        >= {"generator": 4, "generator_bearing": 2, "gearbox": 2, "hydraulic": 1, "transformer": 3}.items()
    )
    roles = {signal.role: name for name, signal in farm.signals.items()}
    assert (farm.name, roles["power"], roles["wind_speed"]) == ("edp", "Grd_Prod_Pwr_Avg", "Amb_WindSpeed_Avg")
    assert "--force" in command("init", real_data / "edp/T01.csv.gz", "--out", tmp_path / "farm.toml", ok=False).stderr


def test_init_places_the_drivetrain_of_la_haute_borne(tmp_path):
    said = command("init", real("la-haute-borne/R80711.csv.gz"), cwd=tmp_path)
    assert ("Role power: 'P_avg'" in said.stdout, said.stderr) == (True, "")
    sizes = {name: len(signals) for name, signals in load_farm(tmp_path / "farm.toml").components.items()}
    assert sizes == {"gearbox": 4, "generator": 1, "generator_bearing": 2, "main_bearing": 1}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["train", "x.csv", "--farm", "absent.toml", "--out", "m"], "absent.toml"),
        (["backtest", "x.csv", "--model", "absent", "--out", "o"], "train --out"),
        (["mask", "list", "--redis", "redis://:hunter2@127.0.0.1:{port}"], "--redis"),
        (["alerts", "--kafka", "127.0.0.1:{port}"], "--kafka"),
    ],
)
def test_an_error_names_its_cause(arguments, said, tmp_path):
    error = command(*(part.format(port=free_port()) for part in arguments), ok=False, cwd=tmp_path).stderr
    assert said in error
    assert "hunter2" not in error


@pytest.mark.slow
def test_the_built_wheel_trains_with_no_word_from_its_libraries(run_wheel, simulated, tmp_path):
    records = {name: own.between(SPLIT - 60 * DAY, SPLIT) for name, own in simulated.items()}
    as_frame(records).to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    options = ["--farm", "farm.toml", "--members", 2, "--out", "model"]
    done = run_wheel("train", "records.csv", *options)
    assert {line.split()[0] for line in done.stderr.splitlines()} == {"Training", "Warning:"}
