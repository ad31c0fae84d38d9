"""Finds Java, Maven, Redis and Kafka's jars on this machine, and fetches what it lacks into the cache."""

import fcntl
import os
import re
import shutil
import ssl
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from scada.errors import InputError

_KAFKA_VERSION = "4.1.2"
_JARS = (
    ("org.apache.kafka", "kafka_2.13", _KAFKA_VERSION),
    ("org.apache.kafka", "kafka-tools", _KAFKA_VERSION),
    ("org.slf4j", "slf4j-simple", "1.7.36"),
)
_CONDA_JAVA = ("openjdk=17", "maven=3")
_CONDA_REDIS = ("redis-server=8",)
_HERE = Path(__file__).resolve().parent


def java() -> str:
    return _own_java() or str(from_conda_forge(*_CONDA_JAVA) / "bin" / "java")


def redis_server() -> str:
    return shutil.which("redis-server") or str(from_conda_forge(*_CONDA_REDIS) / "bin" / "redis-server")


def kafka_classpath() -> str:
    jars = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "windwarden" / f"kafka-{_KAFKA_VERSION}"
    if not jars.exists():
        jars.parent.mkdir(parents=True, exist_ok=True)
        # Two stacks may start at once, and Maven does not guard its downloads against a second Maven.
        with (jars.parent / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not jars.exists():
                _run_maven(jars)
    return f"{jars}/*"


def from_conda_forge(*packages: str) -> Path:
    """The folder that holds them. py-rattler is installed beside this interpreter, or in the checkout's environment."""
    for python in filter(Path.exists, (Path(sys.executable), _HERE.parents[1] / ".venv" / "bin" / "python")):
        if subprocess.run([python, "-c", "import rattler"], capture_output=True, check=False).returncode == 0:
            done = subprocess.run([python, _HERE / "conda_forge.py", *packages], stdout=subprocess.PIPE, text=True)
            if done.returncode:
                raise InputError(
                    "Install Redis, Java 17 and Maven yourself, or try again when conda-forge can be reached."
                )
            return Path(done.stdout.strip())
    raise InputError(f"Fetching {' and '.join(packages)} needs py-rattler. Run `make install`.")


def _own_java() -> str | None:
    """The machine's Java, if it is new enough for Kafka 4."""
    if not (found := shutil.which("java")):
        return None
    banner = subprocess.run([found, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', banner)
    return found if version and int(version[1]) >= 17 else None


def _run_maven(jars: Path) -> None:
    print(f"Fetching Apache Kafka {_KAFKA_VERSION} with Maven into {jars}", flush=True)
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId>"
        f"<version>{version}</version></dependency>"
        for group, name, version in _JARS
    )
    with tempfile.TemporaryDirectory(dir=jars.parent) as scratch:
        Path(scratch, "pom.xml").write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>windwarden</groupId><artifactId>kafka"
            f"</artifactId><version>1</version><dependencies>{dependencies}</dependencies></project>"
        )
        maven, environment = shutil.which("mvn"), dict(os.environ)
        if not (maven and _own_java()):
            prefix = from_conda_forge(*_CONDA_JAVA)
            maven = str(prefix / "bin" / "mvn")
            environment["JAVA_HOME"] = str(prefix / "lib" / "jvm")
            if _write_trust_store(Path(scratch, "trusted")):
                environment["MAVEN_OPTS"] = f"-Djavax.net.ssl.trustStore=trusted {os.environ.get('MAVEN_OPTS', '')}"
        goal = [maven, "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
        if subprocess.run(goal, cwd=scratch, env=environment, check=False).returncode:
            raise InputError("Maven could not fetch Kafka; its message is above.")
        Path(scratch, "jars").rename(jars)


def _write_trust_store(path: Path) -> bool:
    """The authorities that this machine trusts, as a Java key store. False if Python knows of none.

    conda-forge's Java brings its own list, which lacks a company's proxy. keytool takes one certificate a run.
    """

    def text(words: str) -> bytes:
        return struct.pack(">H", len(words)) + words.encode()

    authorities = ssl.create_default_context().get_ca_certs(binary_form=True)
    magic, version, trusted_entry, date = 0xFEEDFEED, 2, 2, 0
    store = struct.pack(">III", magic, version, len(authorities))
    for number, certificate in enumerate(authorities):
        store += struct.pack(">I", trusted_entry) + text(str(number)) + struct.pack(">Q", date)
        store += text("X.509") + struct.pack(">I", len(certificate)) + certificate
    path.write_bytes(store)
    return bool(authorities)
