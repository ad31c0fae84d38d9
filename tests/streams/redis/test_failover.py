"""Redis fails over, behind one name or through Sentinel, and the alerts are still those of a backtest."""

import json
import signal
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, suppress

import pytest
import redis

from scada.errors import InputError
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, iso
from streams.redis.connection import connect
from streams.settings import Services
from tests.rig import free_port, messages_of, parts, wait_for
from tests.small_farm import SPLIT
from tests.watchers import call, dashboard, fleet

MASK = Mask("S01", "hydraulic_oil", SPLIT + 8 * DAY, SPLIT + 20 * DAY)


class Server(redis.Redis):
    def __init__(self, program, folder, settings, *options, password=None):
        self.port = free_port()
        config = folder / f"redis-{self.port}.conf"
        own = f'bind 127.0.0.1\nport {self.port}\nrequirepass "{password or ""}"\ndbfilename {self.port}.rdb\n'
        config.write_text(own + settings)
        self.process = subprocess.Popen([program, config, *options], cwd=folder, stdout=subprocess.DEVNULL)
        super().__init__("127.0.0.1", self.port, password=password, protocol=2)

    def is_up(self):
        with suppress(redis.ConnectionError):
            return self.ping()


@pytest.fixture
def start(stack, tmp_path):
    with ExitStack() as undo:

        def start(settings="", *options, password=None):
            server = Server(stack.facts("redis")["program"], tmp_path, settings, *options, password=password)
            undo.callback(server.process.wait)
            undo.callback(server.process.kill)
            wait_for(server.is_up, "Redis")
            return server

        yield start


def pair(start, password=None):
    settings = f'repl-diskless-sync-delay 0\nmasterauth "{password or ""}"\n'
    primary = start(settings, password=password)
    replica = start(f"{settings}replicaof 127.0.0.1 {primary.port}\n", password=password)
    wait_for(lambda: replica.info()["master_link_status"] == "up", "the replica")
    return primary, replica


class OneName(socketserver.ThreadingTCPServer):
    """Like a name in DNS or a Kubernetes service: new connections go to `target`, and old ones stay where they are."""

    daemon_threads, block_on_close = True, False

    def finish_request(self, client, _):
        def pump(source, sink):
            with suppress(OSError):
                while data := source.recv(65536):
                    sink.sendall(data)
                sink.shutdown(socket.SHUT_RDWR)

        with socket.create_connection(("127.0.0.1", self.target.port)) as server:
            threading.Thread(target=pump, args=(server, client), daemon=True).start()
            pump(client, server)


@pytest.fixture
def name():
    with OneName(("127.0.0.1", 0), None) as name:
        threading.Thread(target=name.serve_forever, daemon=True).start()
        yield name
        name.shutdown()


@pytest.fixture(scope="module")
def records(live):
    return {name: live[name].between(None, SPLIT + 21 * DAY) for name in ("S01", "S02")}


def test_the_worker_and_the_dashboard_leave_a_demoted_server(rig, start, name, records, undisturbed, tmp_path):
    old, new = pair(start)
    name.target, rig.redis = old, old
    rig.env["WINDWARDEN_REDIS"] = f"redis://127.0.0.1:{name.server_address[1]}"
    before, lost, after = parts(messages_of(records), 3)
    worker = rig.worker().ready()
    with dashboard("--history", tmp_path / "history", env=rig.env) as port:
        rig.send(before)
        rig.drained()
        wait_for(lambda: fleet(port)["farms"], "the dashboard to use Redis")
        # The new primary never gets the last writes.
        new.replicaof("NO", "ONE")
        rig.send(lost)
        rig.drained()
        old.replicaof("127.0.0.1", new.port)
        worker.waiting_for("read-only replica")
        name.target, rig.redis = new, new
        rig.send(after)
        rig.drained()
        assert rig.alerts() == undisturbed(records)
        worker.ready()
        assert call(port, "/api/mask", {"farm": "simulated", "turbine": "S01", "signal": "power", "by": "me"})[0] == 200
    assert [mask["by"] for mask in json.loads(rig.command("mask", "list", "--json").stdout)] == ["me"]


def test_sentinel_replaces_a_primary_that_is_killed_under_load(rig, start, records, undisturbed):
    old, new = pair(start, "data-secret")
    settings = f"sentinel monitor wind 127.0.0.1 {old.port} 2\nsentinel auth-pass wind data-secret\n"
    settings += "sentinel down-after-milliseconds wind 1000\nsentinel failover-timeout wind 4000\n"
    sentinels = [start(settings, "--sentinel", password="sentinel-secret") for _ in range(3)]
    hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), *(sentinel.port for sentinel in sentinels)))
    rig.env |= {
        "WINDWARDEN_REDIS": f"redis+sentinel://:data-secret@{hosts}/wind/3",
        "WINDWARDEN_REDIS_SENTINEL_PASSWORD": "sentinel-secret",
    }
    worker = rig.worker().ready()
    times = ["--start", iso(MASK.start), "--end", iso(MASK.end)]
    rig.command("mask", "add", "--turbine", MASK.turbine, "--signal", MASK.signal, *times)
    wrong = rig.command("mask", "list", ok=False, env={"WINDWARDEN_REDIS_SENTINEL_PASSWORD": "wrong"}).stderr
    assert "no sentinel knows a working primary of 'wind'" in wrong
    assert "invalid username-password pair" in wrong

    def is_watching(sentinel):
        known = sentinel.sentinel_masters()["wind"]
        return (known["num-other-sentinels"], known["num-slaves"]) == (2, 1)

    wait_for(lambda: all(map(is_watching, sentinels)), "the sentinels to know each other")
    rig.redis = redis.Redis("127.0.0.1", new.port, 3, "data-secret", protocol=2)
    before, after = parts(messages_of(records), 2)
    rig.send(before)
    wait_for(lambda: rig.offset("scada"), "the worker to begin")
    old.process.send_signal(signal.SIGKILL)
    rig.send(after)
    rig.drained()

    assert new.info()["role"] == "master"
    assert rig.alerts() == undisturbed(records, Notes(masks=(MASK,)))
    assert worker.ready().metric("restarts_total") == 0
    assert len(json.loads(rig.command("mask", "list", "--json").stdout)) == 1
    assert worker.stop() == 0
    assert "secret" not in worker.log + wrong


@pytest.mark.parametrize("rest", ["", "a:26379", "a:26379/", "a:port/wind", "a,/wind", "a/wind/x", "a/wind/0/1"])
def test_a_wrong_sentinel_url_is_refused(rest):
    with pytest.raises(InputError, match=r"redis\+sentinel://HOST:PORT"):
        connect(Services(redis=f"redis+sentinel://{rest}"))
