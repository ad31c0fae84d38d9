"""The two programs that watch a worker, as real processes: Prometheus and the dashboard."""

import http.client
import json
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from tests.rig import Running, free_port, get, wait_for
from tests.small_farm import ROOT, program


@contextmanager
def prometheus(worker, folder):
    """With the shipped settings and rules, only faster. Yields a function that runs a query."""
    port, rules = free_port(), ROOT / "deploy/prometheus/rules.yml"
    shipped = (ROOT / "deploy/prometheus/prometheus.yml").read_text()
    config = shipped.replace("worker:9464", f"127.0.0.1:{worker.port}").replace("15s", "1s")
    (folder / "prometheus.yml").write_text(config.replace("rules.yml", str(rules)))
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address=127.0.0.1:{port}"]

    def query(expression):
        status, body = get(f"http://127.0.0.1:{port}/api/v1/query?query={quote(expression)}")
        return status == 200 and json.loads(body)["data"]["result"]

    with subprocess.Popen([program("prometheus"), *options], cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            yield query
        finally:
            server.kill()


@contextmanager
def dashboard(*arguments, env=None):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        server = Running(Path(folder), ["dashboard", "--port", port, *arguments], env or {})
        try:
            wait_for(lambda: server.process.poll() is not None or get(f"http://127.0.0.1:{port}/")[0], "the dashboard")
            yield port
        finally:
            server.process.terminate()
            status = server.process.wait(30)
            print(server.log)  # pytest shows it if the test fails
        assert status == 0


def call(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    sent = {"Content-Type": "application/json"} | {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("POST" if body else "GET", path, body and json.dumps(body), sent)
    response = connection.getresponse()
    text = response.read().decode("utf-8-sig")
    connection.close()
    return response.status, json.loads(text) if "json" in response.headers["Content-Type"] else text


def fleet(port):
    return call(port, "/api/fleet")[1]
