import json
import subprocess
import sys

import pandas as pd
import pytest

from scada.farm import load_farm
from scada.times import DAY, iso
from tests.rig import free_port
from tests.small_farm import ROOT, SPLIT, as_frame, command


def test_the_built_wheel_runs_the_demo_beside_a_models_folder(tmp_path):
    uv = [sys.executable, "-m", "uv"]
    subprocess.run([*uv, "build", "--quiet", "--wheel", "--out-dir", tmp_path, ROOT], check=True)
    site, wheel = tmp_path / "site", next(tmp_path.glob("*.whl"))
    subprocess.run([*uv, "pip", "install", "--quiet", "--no-deps", "--target", site, wheel], check=True)
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "__init__.py").write_text("raise SystemExit('the wrong models')")

    printed = command("demo", cwd=tmp_path, env={"PYTHONPATH": str(site)}).stdout
    alerts = [json.loads(line) for line in (tmp_path / "windwarden-demo/alerts.jsonl").read_text().splitlines()]
    warned = {(a["turbine"], a["component"]) for a in alerts if a.get("stage") == "warning"}
    assert warned == {("S02", "generator_bearing"), ("S03", "gearbox")}
    faulty = {(a["signal"], a["kind"]) for a in alerts if a.get("state") == "faulty"}
    assert faulty == {
        ("wind_speed", "dead"),
        ("generator_phase_2", "jump"),
        ("transformer_winding", "stuck"),
        ("hydraulic_oil", "dead"),
    }
    assert "WARNING   [simulated] S02 generator bearing" in printed
    assert "Simulated farm" in (tmp_path / "windwarden-demo/report.html").read_text()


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
