"""TLS, passwords, and accounts that have only the ACLs which docs/kafka.md lists."""

import json
import re
import subprocess

import msgspec
import pytest
import trustme
from confluent_kafka.admin import AclBinding
from redis import Redis

from scada.simulation import simulate
from scada.times import DAY, iso
from tests.alerts import alarm, loss
from tests.receivers import web_server
from tests.rig import Rig, Stack, free_port, messages_of, settled, wait_for
from tests.small_farm import NEW_OIL, ROOT, SPLIT, as_frame
from tests.token_endpoint import unsigned_token
from tests.watchers import dashboard, fleet

SECRET = "s3cr3t-Passw0rd"
COMMANDS = ("run", "publish", "alerts", "dashboard")
SINCE_0_2_0 = ("status", "production")


@pytest.fixture(scope="module")
def secured(stack, tmp_path_factory):
    """Kafka with TLS and SASL listeners and its authorizer, and Redis with TLS and a password."""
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
    users = " ".join(f'user_{name}="{SECRET}"' for name in ("wind", "stranger", "renewal", *COMMANDS))
    (folder / "extra.properties").write_text(f"""
listeners={{listeners}},SSL://127.0.0.1:{ports["SSL"]},SASL_SSL://127.0.0.1:{ports["SASL_SSL"]}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL
ssl.keystore.type=PEM
ssl.keystore.location={folder}/both.pem
ssl.truststore.type=PEM
ssl.truststore.location={folder}/ca.pem
listener.name.ssl.ssl.client.auth=required
{listener}.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512,OAUTHBEARER
{listener}.plain.sasl.jaas.config={login}.plain.PlainLoginModule required {users};
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:wind;User:server
ssl.principal.mapping.rules=RULE:^.*$/server/
{listener}.scram-sha-512.sasl.jaas.config={login}.scram.ScramLoginModule required;
{listener}.oauthbearer.sasl.jaas.config={login}.oauthbearer.OAuthBearerLoginModule required \\
    unsecuredLoginStringClaim_sub="server";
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
    assert "CERTIFICATE_VERIFY_FAILED" in errors[2]
    worker.waiting_for("Invalid username or password")
    assert SECRET not in "".join([*errors, worker.log, worker.get("/readyz")[1]])


def test_a_token_logs_in_and_one_that_the_broker_refuses_is_named_without_a_leak(secured, secured_rig, tmp_path):
    rig, file = secured_rig, tmp_path / "token"
    rig.env |= environment(secured, "SASL_SSL", "OAUTHBEARER") | {"WINDWARDEN_KAFKA_TOKEN_FILE": str(file)}
    file.write_text(unsigned_token("wind", 3600))
    rig.command("alerts", "--idle", 0.1)
    assert f"{rig.prefix}.alerts" in rig.admin.list_topics(timeout=30).topics
    file.write_text(unsigned_token("wind", -60))
    refusal = rig.command("alerts", ok=False).stderr
    assert "the broker refused the token" in refusal
    assert file.read_text() not in refusal


@pytest.mark.slow
def test_amazons_token_reaches_a_broker_which_cannot_verify_it(secured, secured_rig, tmp_path):
    absent = dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), str(tmp_path / "absent"))
    keys = {"AWS_ACCESS_KEY_ID": "MADEUP", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_EC2_METADATA_DISABLED": "true"}
    env = environment(secured, "SASL_SSL", "AWS_MSK_IAM") | absent | keys | {"AWS_REGION": "eu-north-1"}
    assert "the broker refused the token" in secured_rig.command("alerts", ok=False, env=env).stderr


def allow(rig, user, command, without=()):
    """Give the user what the table of ACLs lists for a command."""
    table = (ROOT / "docs/kafka.md").read_text().partition("## ACLs")[2]
    rows = re.findall(rf"^\| `{command}` \| (.+) \| (Topic|Group) (.+) \|$", table, re.MULTILINE)
    grants = [
        (kind, name, operation)
        for operations, kind, names in rows
        for name in re.findall(r"`wind\.(\w+)`", names)
        for operation in operations.split(", ")
    ]
    assert grants
    grant(rig, user, *(granted for granted in grants if not {*granted} & {*without}))


def grant(rig, user, *grants, pattern="literal"):
    bindings = [
        AclBinding(
            kind,
            f"{rig.prefix}.{name}",
            pattern,
            f"User:{user}",
            "*",
            operation.replace("Configs", "_configs"),
            "allow",
        )
        for kind, name, operation in grants
    ]
    settled(rig.admin.create_acls(bindings))


@pytest.fixture
def limited(secured, secured_rig, live, tmp_path):
    """An installation, a user's environment, and the arguments that publish a day."""
    secured_rig.env |= environment(secured, "SASL_SSL", "PLAIN")
    url, authority = secured_rig.env["WINDWARDEN_REDIS"], secured[1] / "ca.pem"
    secured_rig.redis = Redis.from_url(url, password=SECRET, ssl_ca_certs=str(authority), protocol=2)
    as_frame({"S01": live["S01"].between(None, SPLIT + DAY)}).to_csv(tmp_path / "records.csv", index=False)
    publish = ["publish", tmp_path / "records.csv", "--farm", secured_rig.model_folder / "farm.toml"]
    return secured_rig, lambda user: {"WINDWARDEN_KAFKA_USERNAME": user}, publish


def test_each_command_works_with_the_documented_acls_alone(limited, tmp_path):
    rig, as_user, publish = limited
    rig.create_topics()
    for command in COMMANDS:
        allow(rig, command, command)
    rig.command(*publish, env=as_user("publish"))
    rig.send([(b"simulated/S01", b"{broken")])
    worker = rig.worker(env=as_user("run")).ready()
    rig.drained()
    assert [entry["reason"] for entry in rig.bodies("rejected")] == ["json"]
    wait_for(lambda: rig.committed("scada") == 145, "the offsets to be committed", 20)
    printed = rig.command("alerts", "--json", "--idle", 1.5, env=as_user("alerts")).stdout
    assert json.loads(printed)["type"] == "concentration"
    with dashboard("--history", tmp_path / "history", env=rig.env | as_user("dashboard")) as port:
        assert wait_for(lambda: (seen := fleet(port))["farms"] and seen, "the turbine to show")["problems"] == []
    assert worker.metric("restarts_total") == 0
    assert "retention" not in worker.log
    assert "ACLs" not in worker.log
    allow(rig, "renewal", "model renew")
    rig.command("model", "renew", "--once", "--nice", 0, "--model", rig.model_folder, env=as_user("renewal"))
    assert "no candidate was due" in rig.command("model", "show").stdout
    grant(rig, "alerts", ("Group", "notify.", "Read"), pattern="prefixed")
    with web_server() as hook:
        notifying = ["alerts", "--notify", f"json://{hook.address}", "--idle", 0.5]
        logged = rig.command(*notifying, env=as_user("alerts")).stderr
    assert '"ready"' in logged
    assert "are not sent" not in logged

    # It may not create topics, so it names the cause, and loses nothing.
    rig.delete_topic("rejected")
    rig.send([(b"simulated/S01", b"{broken again")])
    worker.waiting_for(f"the topic {rig.prefix}.rejected is missing and cannot be created")
    grant(rig, "run", ("Topic", "rejected", "Create"))
    worker.ready()
    rig.drained()
    assert [entry["value"] for entry in rig.bodies("rejected")] == ["{broken again"]


def test_accounts_with_the_first_releases_acls_do_all_but_the_farms_topic(limited, tmp_path):
    rig, as_user, _ = limited
    rig.create_topics()
    rig.delete_topic("fleet")
    for command in COMMANDS:
        allow(rig, command, command, without=["fleet", "DescribeConfigs", *SINCE_0_2_0])
    farm = simulate(turbines=3, days=377, faults=[NEW_OIL], seed=1)
    rig.send(messages_of({name: own.between(SPLIT, None) for name, own in farm.items()}))
    worker = rig.worker(env=as_user("run")).ready()
    rig.drained()
    assert worker.metric("farm_stage", component="gearbox") > 0
    assert "gearbox: warm on most turbines" in worker.log
    wait_for(lambda: "retention cannot be read" in worker.log, lambda: worker.log)
    assert "Farm-wide changes are not shown" in rig.command("alerts", "--idle", 1, env=as_user("alerts")).stderr
    with dashboard("--history", tmp_path / "history", env=rig.env | as_user("dashboard")) as port:
        [problem] = wait_for(lambda: (seen := fleet(port))["farms"] and seen, "the turbines to show")["problems"]
    assert f"{rig.prefix}.fleet" in problem


def test_accounts_with_the_second_releases_acls_go_on_and_say_what_they_miss(limited, live, tmp_path):
    rig, as_user, publish = limited
    rig.create_topics()
    for command in COMMANDS:
        allow(rig, command, command, without=SINCE_0_2_0)
    grant(rig, "alerts", ("Group", "notify.", "Read"), pattern="prefixed")
    as_frame({"S01": live["S01"].between(None, SPLIT + 3 * DAY)}).to_csv(publish[1], index=False)
    rig.command(*publish, env=as_user("publish"))
    worker = rig.worker(env=as_user("run")).ready()
    rig.drained()
    assert (len(rig.bodies("health")), rig.end("production"), worker.metric("restarts_total")) == (72, 0, 0)
    assert worker.metric("known_time_seconds") == DAY
    wait_for(lambda: "the status log is not read" in worker.log, lambda: worker.log)
    assert "energy and lasting losses show only here and in the metrics" in worker.log
    assert "retention" not in worker.log
    assert rig.command("alerts", "--json", "--fleet", "--idle", 0.5, env=as_user("alerts")).stderr == ""

    with web_server() as hook:
        notifying = ["alerts", "--notify", f"json://{hook.address}", "--state", tmp_path, "--idle", 0.5]
        assert "Lasting losses are not sent" in rig.command(*notifying, env=as_user("alerts")).stderr
        rig.send([(b"north", msgspec.json.encode(alarm("T1")))], "alerts")
        rig.send([(b"north", msgspec.json.encode(loss("T1")))], "production")
        # Such an account finds the topic, and is refused only when it reads.
        grant(rig, "alerts", ("Topic", "production", "Describe"))
        printed = rig.command("alerts", "--idle", 1, env=as_user("alerts"))
        assert "T1 is at warning" in printed.stdout
        assert printed.stderr.count("Production and lasting losses are not shown") == 1
        assert f"may not read the topic {rig.prefix}.production" in printed.stderr
        assert "Lasting losses are not sent" in rig.command(*notifying, env=as_user("alerts")).stderr
    assert hook.titles() == ["WARNING: north T1 main bearing"]


@pytest.mark.slow
def test_a_running_notifier_sends_the_losses_once_it_may_read_them(limited, tmp_path):
    rig, as_user, _ = limited
    rig.create_topics()
    allow(rig, "alerts", "alerts", without=SINCE_0_2_0)
    grant(rig, "alerts", ("Group", "notify.", "Read"), pattern="prefixed")
    with web_server() as hook:
        notifier = rig.start("alerts", "--notify", f"json://{hook.address}", "--state", tmp_path, env=as_user("alerts"))
        wait_for(lambda: '"ready"' in notifier.log, lambda: notifier.log)
        rig.send([(b"north", msgspec.json.encode(loss("T1")))], "production")
        grant(rig, "alerts", ("Topic", "production", "Read"))
        wait_for(lambda: "LOSS: north T1 has stopped" in hook.titles(), lambda: notifier.log)


@pytest.mark.slow
def test_a_status_log_waits_for_the_accounts_rights_and_holds_up_no_record(limited, tmp_path):
    rig, as_user, publish = limited
    rig.create_topics()
    for command in ("publish", "run"):
        allow(rig, command, command, without=["status"])
    grant(rig, "run", ("Topic", "status", "Describe"))
    (folder := tmp_path / "exports").mkdir()
    (folder / "log.csv").write_text(f"turbine,time,message\nS01,{iso(SPLIT + 7)},Manual stop for service\n")
    refused = rig.command(*publish, "--status", folder / "log.csv", env=as_user("publish"), ok=False)
    assert ("Nothing was published" in refused.stderr, rig.end("scada")) == (True, 0)

    publish[1].rename(folder / "records.csv")
    options = ["--follow", "--state", tmp_path, "--wait", 0.2, "--metrics-port", free_port(), *publish[2:]]
    follower = rig.start("publish", folder, *options, env=as_user("publish"))
    wait_for(lambda: rig.end("scada") == 144, lambda: follower.log)
    assert follower.log.count("the status log is not sent") == 1
    grant(rig, "publish", ("Topic", "status", "Write"))
    wait_for(lambda: rig.end("status") == 1, lambda: follower.log)

    worker = rig.worker(env=as_user("run")).ready()
    rig.drained()
    assert (rig.end("health"), worker.log.count("the status log is not read")) == (24, 1)
    grant(rig, "run", ("Topic", "status", "Read"))
    wait_for(lambda: rig.end("health") == 48, lambda: worker.log)
    assert worker.metric("restarts_total") == 0


def test_a_missing_permission_is_named_in_the_brokers_words(limited):
    rig, as_user, publish = limited

    def refusal(*arguments):
        said = rig.command(*arguments, ok=False, env=as_user("stranger")).stderr
        assert "ACLs" in said
        assert "Start it" not in said
        return said

    assert f"may not use the topic {rig.prefix}.alerts" in refusal("alerts")
    allow(rig, "stranger", "alerts")
    assert "cannot be created. TopicAuthorizationFailedError: Authorization failed." in refusal("alerts")
    rig.create_topics()
    grant(rig, "stranger", ("Topic", "scada", "Describe"))
    assert "may not write to any topic" in refusal(*publish)
    grant(rig, "stranger", ("Topic", "health", "Write"))
    assert f"TopicAuthorizationFailedError: {rig.prefix}.scada" in refusal(*publish)
    allow(rig, "stranger", "run", without=["windwarden"])
    rig.worker(env=as_user("stranger")).waiting_for("GroupAuthorizationFailedError")
