import json
import re
import shutil
import subprocess
from dataclasses import replace
from urllib.parse import quote

import pytest
import trustme

from models.bundle import save_model
from scada.notes import Notes
from scada.times import DAY
from tests.rig import Rig, Stack, free_port, get, messages_of, wait_for
from tests.small_farm import FARM_TEXT, QUICK, ROOT, SPLIT, as_frame, program
from training.train import train

SECRET = "s3cr3t-Passw0rd"


def test_a_model_is_replaced_while_running_and_a_bad_one_refused(rig, live, past, model, tmp_path):
    folder = shutil.copytree(rig.model_folder, tmp_path / "model")
    worker = rig.worker(models=[folder])
    newer = train({"S02": past["S02"]}, FARM_TEXT, Notes(), replace(QUICK, seed=1))
    worker.ready()
    rig.send(messages_of({"S02": live["S02"].between(None, SPLIT + 27 * DAY)}))
    rig.drained()
    assert worker.metric("alarm_stage", component="gearbox") == 3

    manifest = folder / "model.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 99'))
    wait_for(lambda: worker.metric("model_refused") == 1, "the refusal")
    assert worker.metric("model_info", model=model.id) == 1
    assert "newer than this release" in worker.log

    save_model(newer, folder)
    wait_for(lambda: worker.metric("model_info", model=newer.id) == 1, "the new model")
    rig.send(messages_of({"S02": live["S02"].between(SPLIT + 27 * DAY, SPLIT + 32 * DAY)}))
    rig.drained()
    assert {hour["components"]["gearbox"]["stage"] for hour in rig.bodies("health") if hour["model"] == newer.id} == {
        "critical"
    }
    assert not [alert for alert in rig.alerts().values() if alert["type"] == "alarm" and alert["model"] == newer.id]
    assert worker.metric("model_refused") == 0


def test_a_real_prometheus_scrapes_all_that_the_rules_and_grafana_use(rig, live, tmp_path):
    worker, port, rules = rig.worker(), free_port(), ROOT / "deploy/prometheus/rules.yml"
    shipped = (ROOT / "deploy/prometheus/prometheus.yml").read_text()
    config = (
        shipped.replace("worker:9464", f"127.0.0.1:{worker.port}").replace("15s", "1s").replace("rules.yml", str(rules))
    )
    (tmp_path / "prometheus.yml").write_text(config)
    start = [
        program("prometheus"),
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    prometheus = subprocess.Popen(start, cwd=tmp_path, stderr=subprocess.DEVNULL)

    def query(expression):
        status, body = get(f"http://127.0.0.1:{port}/api/v1/query?query={quote(expression)}")
        return status == 200 and json.loads(body)["data"]["result"]

    try:
        worker.ready()
        rig.send(messages_of({"S02": live["S02"].between(None, SPLIT + 27 * DAY)}))
        [alert] = wait_for(lambda: query('ALERTS{alertname="WindwardenComponentCritical"}'), "Prometheus to alert")
        assert (alert["metric"]["turbine"], alert["metric"]["component"]) == ("S02", "gearbox")
        panels = json.loads((ROOT / "deploy/grafana/dashboards/windwarden.json").read_text())["panels"]
        targets = [target for panel in panels for target in panel["targets"]]
        for target in [*targets, *({"expr": name} for name in set(re.findall(r"windwarden_\w+", rules.read_text())))]:
            expression = target["expr"].replace("$farm", "simulated").replace("$__rate_interval", "1m")
            [first, *_] = wait_for(lambda expression=expression: query(expression), expression, 20)
            assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= first["metric"].keys()
    finally:
        prometheus.kill()
        prometheus.wait()


@pytest.fixture(scope="module")
def secured(stack, tmp_path_factory):
    """Kafka with TLS and SASL listeners, and Redis with TLS and a password."""
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    server = authority.issue_cert("127.0.0.1", key_type=trustme.KeyType.RSA)
    server.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    key = ["openssl", "pkcs8", "-topk8", "-nocrypt"]
    (folder / "key.pem").write_bytes(
        subprocess.run(key, input=server.private_key_pem.bytes(), capture_output=True, check=True).stdout
    )
    (folder / "both.pem").write_bytes((folder / "key.pem").read_bytes() + (folder / "cert.pem").read_bytes())
    (folder / "password").write_text(SECRET + "\n")
    ports = {name: free_port() for name in ("SSL", "SASL_SSL", "redis")}
    login, listener = "org.apache.kafka.common.security", "listener.name.sasl_ssl"
    (folder / "extra.properties").write_text(f"""
listeners={{listeners}},SSL://127.0.0.1:{ports["SSL"]},SASL_SSL://127.0.0.1:{ports["SASL_SSL"]}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL
ssl.keystore.type=PEM
ssl.keystore.location={folder}/both.pem
ssl.truststore.type=PEM
ssl.truststore.location={folder}/ca.pem
listener.name.ssl.ssl.client.auth=required
{listener}.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
{listener}.plain.sasl.jaas.config={login}.plain.PlainLoginModule required user_wind="{SECRET}";
{listener}.scram-sha-512.sasl.jaas.config={login}.scram.ScramLoginModule required;
""")
    tls = ["--tls-cert-file", "cert.pem", "--tls-key-file", "key.pem", "--tls-auth-clients", "no", "--save", ""]
    where = ["--bind", "127.0.0.1", "--port", "0", "--tls-port", str(ports["redis"]), "--requirepass", SECRET]
    binary = stack.facts("redis")["program"]
    own = Stack(folder / "stack")
    with subprocess.Popen([binary, *where, *tls], cwd=folder, stdout=subprocess.DEVNULL) as redis:
        try:
            own.run("start", "--only", "kafka", "--kafka-properties", folder / "extra.properties")
            user = ["--entity-type", "users", "--entity-name", "wind"]
            password = ["--add-config", f"SCRAM-SHA-512=[password={SECRET}]"]
            own.kafka_tool("kafka.admin.ConfigCommand", "--alter", *user, *password)
            yield own, folder, ports
        finally:
            redis.kill()
            own.run("stop")


def environment(secured, protocol, mechanism):
    _, folder, ports = secured
    names = {
        "KAFKA": f"127.0.0.1:{ports[protocol]}",
        "KAFKA_SECURITY": protocol,
        "KAFKA_CA_FILE": folder / "ca.pem",
        "REDIS": f"rediss://127.0.0.1:{ports['redis']}",
        "REDIS_CA_FILE": folder / "ca.pem",
        "REDIS_PASSWORD": SECRET,
    }
    if mechanism:
        names |= {
            "KAFKA_SASL_MECHANISM": mechanism,
            "KAFKA_USERNAME": "wind",
            "KAFKA_PASSWORD_FILE": folder / "password",
        }
    else:
        names |= {"KAFKA_CERT_FILE": folder / "cert.pem", "KAFKA_KEY_FILE": folder / "key.pem"}
    return {f"WINDWARDEN_{name}": str(value) for name, value in names.items()}


@pytest.fixture
def secured_rig(secured, tmp_path, model_folder):
    rig = Rig(secured[0], tmp_path, model_folder)
    yield rig
    rig.close()


@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SSL", None), ("SASL_SSL", "PLAIN"), ("SASL_SSL", "SCRAM-SHA-512")]
)
def test_tls_and_passwords(secured, secured_rig, live, tmp_path, protocol, mechanism):
    rig = secured_rig
    rig.env |= environment(secured, protocol, mechanism)
    as_frame({"S01": live["S01"].between(None, SPLIT + DAY)}).to_csv(tmp_path / "records.csv", index=False)
    worker = rig.worker().ready()
    rig.command("publish", tmp_path / "records.csv", "--farm", rig.model_folder / "farm.toml")
    wait_for(lambda: worker.metric("alerts_total") == 1, lambda: worker.log)
    assert json.loads(rig.command("alerts", "--json", "--idle", 1.5).stdout)["type"] == "concentration"
    assert worker.metric("reread_messages_total") == 0
    assert worker.stop() == 0
    assert SECRET not in worker.log


def test_a_wrong_password_or_an_unknown_certificate_is_refused_without_a_leak(secured, secured_rig):
    rig = secured_rig
    rig.env |= environment(secured, "SASL_SSL", "PLAIN")
    worker = rig.worker(env={"WINDWARDEN_KAFKA_PASSWORD_FILE": "", "WINDWARDEN_KAFKA_PASSWORD": f"{SECRET}x"})
    errors = [
        rig.command("mask", "list", ok=False, env={"WINDWARDEN_REDIS_PASSWORD": f"{SECRET}x"}).stderr,
        rig.command("mask", "list", ok=False, env={"WINDWARDEN_REDIS_CA_FILE": ""}).stderr,
        rig.command("alerts", ok=False, env={"WINDWARDEN_KAFKA_CA_FILE": ""}).stderr,
    ]
    assert ["password" in errors[0], "certificate" in errors[1], "certificate" in errors[2]] == [True] * 3
    worker.waiting_for("password")
    assert SECRET not in "".join([*errors, worker.log, worker.get("/readyz")[1]])
