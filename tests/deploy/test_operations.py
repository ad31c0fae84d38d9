import re
import subprocess

import typer
import yaml

from console.cli import application
from tests.small_farm import ROOT, program


def test_the_alert_rules_fire_when_they_should():
    cases = ROOT / "tests/deploy/rules.test.yml"
    done = subprocess.run([program("promtool"), "test", "rules", cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    rules = (ROOT / "deploy/prometheus/rules.yml").read_text()
    assert set(re.findall(r"alert: (\w+)", rules)) == set(re.findall(r"alertname: (\w+)", cases.read_text()))


def test_the_manifests_probe_the_port_and_set_the_options_that_the_worker_has():
    base, options = ROOT / "deploy/kubernetes/base", typer.main.get_command(application()).commands["run"].params
    [worker] = yaml.safe_load((base / "worker.yaml").read_text())["spec"]["template"]["spec"]["containers"]
    defaults = {option.envvar: option.default for option in options}
    assert worker["ports"] == [{"name": "metrics", "containerPort": defaults["WINDWARDEN_METRICS_PORT"]}]
    assert [worker[f"{kind}Probe"]["httpGet"]["path"] for kind in ("liveness", "readiness")] == ["/healthz", "/readyz"]
    for path in base.parent.rglob("kustomization.yaml"):
        assert set(re.findall(r"WINDWARDEN_\w+", path.read_text())) <= defaults.keys()


def test_the_job_runs_a_step_of_renewal_with_the_workers_settings_and_may_write_their_models():
    folder = ROOT / "deploy/kubernetes"
    job = yaml.safe_load((folder / "renewal/job.yaml").read_text())["spec"]
    pod = job["jobTemplate"]["spec"]["template"]["spec"]
    [renewal] = pod["containers"]
    group, name, *options = renewal["args"]
    command = typer.main.get_command(application()).commands[group].commands[name]
    assert command.make_context(name, [*options, "--model=m"]).params["once"]
    assert {"WINDWARDEN_MODEL", "WINDWARDEN_KAFKA", "WINDWARDEN_REDIS"} <= {option.envvar for option in command.params}
    workers = yaml.safe_load((folder / "base/worker.yaml").read_text())["spec"]["template"]["spec"]
    assert renewal["envFrom"] == workers["containers"][0]["envFrom"]
    claim = workers["volumes"][0]["persistentVolumeClaim"]["claimName"]
    assert pod["volumes"][0] == {"name": "models", "persistentVolumeClaim": {"claimName": claim}}
    assert renewal["volumeMounts"][0] == {"name": "models", "mountPath": "/models"}


def test_the_alertmanager_example_sends_only_critical_alerts_to_chat():
    routes = [
        program("amtool"),
        "config",
        "routes",
        "test",
        f"--config.file={ROOT}/deploy/alertmanager/alertmanager.yml",
    ]
    receivers = [
        subprocess.check_output([*routes, f"severity={level}"], text=True).strip() for level in ("warning", "critical")
    ]
    assert receivers == ["mail", "mail-and-chat"]
