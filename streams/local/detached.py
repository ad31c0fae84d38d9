"""Start or stop Kafka and Redis on loopback, without Docker or root. Data stays in DIR.

Where Redis, Java or Maven is missing, conda-forge's build is fetched into the cache.
"""

import argparse
import contextlib
import subprocess
import sys
import time
from pathlib import Path

from scada.errors import InputError
from streams.local import process_files, servers
from streams.local.ports import HOST, require_free


def main() -> None:
    options = _parser().parse_args()
    folder = options.dir.resolve()
    services = [options.only] if options.only else ["redis", "kafka"]
    if options.action == "stop":
        for service in reversed(services):
            _stop(folder, service)
        return
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as undo:
        for service in services:
            if known := process_files.running(folder, service):
                print(f"{known['server']} is already running on {HOST}:{known['port']}")
                continue
            undo.callback(_stop, folder, service)
            try:
                _start(folder, service, options)
            except InputError as error:
                sys.exit(str(error))
        undo.pop_all()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--dir", type=Path, required=True, help="folder for data, logs and process ids")
    parser.add_argument("--kafka-port", type=int, default=9092)
    parser.add_argument("--redis-port", type=int, default=6379)
    parser.add_argument("--only", choices=["kafka", "redis"], help="leave the other server alone")
    parser.add_argument(
        "--kafka-properties",
        type=Path,
        metavar="FILE",
        help="further broker settings; {listeners} in it stands for the default listeners",
    )
    return parser


def _start(folder: Path, service: str, options: argparse.Namespace) -> None:
    port = getattr(options, f"{service}_port")
    require_free(port, f"Choose another with --{service}-port.")
    if service == "redis":
        server = servers.redis(folder, port)
    else:
        server = servers.kafka(folder, port, options.kafka_properties.read_text() if options.kafka_properties else "")
    with server.log.open("wb") as output:
        process = subprocess.Popen(
            server.command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=folder, start_new_session=True
        )
    # The last two are for those who start the servers' own tools.
    facts = {"server": server.name, "port": port, "program": server.command[0], "classpath": server.classpath}
    process_files.note(folder, service, process.pid, **facts)
    deadline = time.monotonic() + servers.START_SECONDS
    while not server.is_ready():
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            raise server.failure()
        time.sleep(0.1)
    print(f"{server.name} is listening on {HOST}:{port}")


def _stop(folder: Path, service: str) -> None:
    known = process_files.running(folder, service)
    process_files.end(folder, service)
    print(f"{known['server']} stopped" if known else f"{service} is not running from {folder}")
