"""Real servers and real worker processes, and plain aiokafka and librdkafka clients for both ends."""

import asyncio
import json
import random
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import cached_property

import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from confluent_kafka import OFFSET_END, KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka import TopicPartition as KafkaPartition
from confluent_kafka.admin import AdminClient, NewPartitions
from prometheus_client.parser import text_string_to_metric_families

from scada.times import iso
from streams.agents.late.ledger import decode_ledger
from streams.kafka import connections
from streams.kafka.client import KafkaClient
from streams.kafka.topics import ALL_TOPICS, ensure_topics
from streams.redis.connection import connect, establish
from streams.settings import NewTopics, Services
from tests import processes
from tests.small_farm import FARM, ROOT, command


def free_port():
    """Below the system's own range, where any client's connection could take it before its server has started."""
    for _ in range(100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(10_000, 32_000)))
            return probe.getsockname()[1]
    raise OSError("no port on loopback could be bound")


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.1)
    return result


def settled(futures):
    """The results of a call to librdkafka's admin client."""
    return [future.result(30) for future in futures.values()]


def parts(messages, count):
    size = -(-len(messages) // count)
    return [messages[first : first + size] for first in range(0, len(messages), size)]


def in_own_loop(coroutine):
    """Playwright keeps an event loop running in the test's thread."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def get(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def messages_of(records, farm="simulated"):
    """(key, value) for each record, in the order of their times."""
    rows = sorted(
        (t, name, row)
        for name, own in records.items()
        for t, row in zip(own.time.tolist(), own.values.tolist(), strict=True)
    )
    return [
        message(name, iso(t), {s: None if v != v else v for s, v in zip(FARM.names, row, strict=True)}, farm)
        for t, name, row in rows
    ]


def message(turbine, when, values, farm="simulated"):
    body = {"farm": farm, "turbine": turbine, "time": when, "values": values}
    return f"{farm}/{turbine}".encode(), json.dumps(body).encode()


class Stack:
    def __init__(self, folder):
        self.folder, self.kafka_port, self.redis_port = folder, free_port(), free_port()
        self.kafka, self.redis = f"127.0.0.1:{self.kafka_port}", f"redis://127.0.0.1:{self.redis_port}"

    def run(self, action, *more):
        ports = ["--kafka-port", str(self.kafka_port), "--redis-port", str(self.redis_port)]
        script = [sys.executable, ROOT / "deploy" / "local-stack", action, "--dir", self.folder, *ports, *more]
        done = subprocess.run(script, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    def facts(self, service):
        return json.loads((self.folder / f"{service}.json").read_text())

    def kafka_tool(self, name, *arguments):
        facts = self.facts("kafka")
        java = [facts["program"], "-XX:TieredStopAtLevel=1", "-cp", facts["classpath"]]
        subprocess.run([*java, name, "--bootstrap-server", self.kafka, *arguments], check=True, capture_output=True)


class Running:
    """A command that keeps running."""

    def __init__(self, folder, arguments, env, installed=False):
        self.log_path = folder / f"{arguments[0]}-{uuid.uuid4().hex[:8]}.log"
        env = {"OMP_NUM_THREADS": "1"} | env
        self.process = processes.start(
            arguments, stdout=self.log_path, stderr=self.log_path, env=env, cwd=folder, installed=installed
        )

    @property
    def log(self):
        return self.log_path.read_text()

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)


class WorkerProcess(Running):
    def __init__(self, rig, models, options, env, installed):
        self.port = free_port()
        arguments = [part for folder in models for part in ("--model", folder)]
        arguments += ["--metrics-port", self.port, "--partitions", rig.partitions, "--session-timeout", 6, *options]
        super().__init__(rig.folder, ["run", *arguments], rig.env | env, installed)

    def get(self, path):
        assert self.process.poll() is None, self.log
        return get(f"http://127.0.0.1:{self.port}{path}")

    def ready(self):
        wait_for(lambda: self.get("/readyz")[0] == 200, lambda: f"the worker:\n{self.log}")
        return self

    def waiting_for(self, cause):
        wait_for(lambda: (a := self.get("/readyz"))[0] == 503 and cause in a[1], lambda: f"{cause}:\n{self.log}")

    def samples(self):
        return [
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        ]

    def metric(self, name, **labels):
        found = [
            s.value for s in self.samples() if s.name == f"windwarden_{name}" and labels.items() <= s.labels.items()
        ]
        return sum(found) if found else None


class Gateway(Producer):
    def __init__(self, rig, settings):
        named = {name.replace("_", "."): value for name, value in settings.items()}
        super().__init__({"bootstrap.servers": rig.stack.kafka, "enable.idempotence": True} | named)
        self.topic = f"{rig.prefix}.scada"

    def send(self, messages, **where):
        errors = []
        for key, value in messages:
            self.produce(self.topic, value, key, on_delivery=lambda error, _: errors.append(error), **where)
        assert self.flush(60) == 0
        assert errors == [None] * len(messages)
        time.sleep(0.002)  # Kafka's timestamps, which order the partitions, count milliseconds

    def transaction(self, messages, commit, **where):
        self.begin_transaction()
        self.send(messages, **where)
        (self.commit_transaction if commit else self.abort_transaction)()


class Rig:
    """One installation: its own topics and Redis keys on a shared stack."""

    def __init__(self, stack, folder, model_folder, partitions=3):
        self.stack, self.folder, self.model_folder, self.partitions = stack, folder, model_folder, partitions
        self.prefix, self.workers, self.others = f"t{uuid.uuid4().hex[:8]}", [], []
        self.redis = redis.Redis.from_url(stack.redis, protocol=2)
        self.env = {
            "WINDWARDEN_KAFKA": stack.kafka,
            "WINDWARDEN_REDIS": stack.redis,
            "WINDWARDEN_TOPIC_PREFIX": self.prefix,
        }

    def worker(self, *options, models=None, env=None, installed=False):
        self.workers.append(WorkerProcess(self, models or [self.model_folder], options, env or {}, installed))
        return self.workers[-1]

    def start(self, *arguments, env=None):
        self.others.append(Running(self.folder, arguments, self.env | (env or {})))
        return self.others[-1]

    def command(self, *arguments, ok=True, env=None):
        return command(*arguments, ok=ok, env=self.env | (env or {}))

    @asynccontextmanager
    async def worker_clients(self):
        """For a part of a worker that runs in the test's process: its settings, its Redis and its Kafka."""
        services = Services(self.stack.kafka, self.stack.redis, self.prefix, NewTopics(self.partitions))
        client, kafka = connect(services), KafkaClient(services)
        try:
            await kafka.ensure_topics()
            await establish(client, services)
            yield services, client, kafka
        finally:
            await kafka.close()
            await client.aclose()

    def create_topics(self):
        async def create():
            services = Services(self.stack.kafka, prefix=self.prefix, new_topics=NewTopics(self.partitions))
            async with connections.admin(services) as admin:
                await ensure_topics(admin, services)

        in_own_loop(create())

    def send(self, messages, topic="scada", **options):
        async def send():
            async with AIOKafkaProducer(
                bootstrap_servers=self.stack.kafka, max_request_size=2_000_000, **options
            ) as producer:
                await asyncio.gather(*[await producer.send(f"{self.prefix}.{topic}", v, k) for k, v in messages])

        in_own_loop(send())

    def gateway(self, **settings):
        """librdkafka, which puts a key in another partition than aiokafka and Java do."""
        return Gateway(self, settings)

    @cached_property
    def admin(self):
        return AdminClient({"bootstrap.servers": self.stack.kafka, "log_level": 0})

    def add_partitions(self, total):
        wanted = [NewPartitions(f"{self.prefix}.{kind}", total) for kind in ALL_TOPICS]
        settled(self.admin.create_partitions(wanted))
        self.partitions = total

    def delete_topic(self, kind):
        """Kafka confirms it while the broker still takes messages, and a worker may make the topic again at once."""
        topic = f"{self.prefix}.{kind}"
        deleted = self._topic_id(topic)
        settled(self.admin.delete_topics([topic]))
        wait_for(lambda: self._topic_id(topic) != deleted, lambda: f"the broker still has {topic}")

    def _topic_id(self, topic):
        try:
            [described] = settled(self.admin.describe_topics(TopicCollection([topic])))
        except KafkaException as error:
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise
            return None
        return str(described.topic_id)

    def delete_records(self, kind):
        """As retention does."""
        every = [KafkaPartition(f"{self.prefix}.{kind}", number, OFFSET_END) for number in range(self.partitions)]
        settled(self.admin.delete_records(every))

    def read(self, topic):
        """All that is in the topic now."""

        async def read(consumer, ends):
            consumer.assign(list(ends))
            await consumer.seek_to_beginning()
            found = []
            while any([await consumer.position(part) < end for part, end in ends.items()]):
                found += [m for batch in (await consumer.getmany(timeout_ms=500)).values() for m in batch]
            return found

        return self._with_ends(topic, read)

    def bodies(self, topic):
        return [json.loads(found.value) for found in self.read(topic)]

    def alerts(self, topic="alerts"):
        """By id, having checked that a repeated id has identical content."""
        found = {}
        for alert in self.read(topic):
            assert found.setdefault(json.loads(alert.value)["id"], alert.value) == alert.value
        return {identity: json.loads(value) for identity, value in found.items()}

    def end(self, topic):
        async def total(_, ends):
            return sum(ends.values())

        return self._with_ends(topic, total)

    def offset(self, topic):
        return sum(int(self.redis.hget(key, "offset")) for key in self._positions(topic))

    def committed(self, topic):
        """As Kafka's own tools see the workers' progress."""

        async def ask():
            group = f"{self.prefix}.windwarden"
            async with AIOKafkaConsumer(
                bootstrap_servers=self.stack.kafka, group_id=group, enable_auto_commit=False
            ) as consumer:
                parts = [TopicPartition(f"{self.prefix}.{topic}", number) for number in range(self.partitions)]
                return sum([await consumer.committed(part) or 0 for part in parts])

        return in_own_loop(ask())

    def drained(self, seconds=180):
        """Wait until all input is processed, all revisions are made and all output is sent."""

        ends = {}

        def done(topic):
            offset = self.offset(topic)
            # Asking Kafka takes a new client each time, and the answer cannot be less than it was.
            if offset < ends.get(topic, 0):
                return False
            ends[topic] = self.end(topic)
            if topic == "hourly" and self.awaits_revision():
                return False
            unsent = (self.redis.hexists(key, "outbox") for key in self._positions(topic))
            return offset == ends[topic] and not any(unsent)

        for topic in ("scada", "hourly"):
            wait_for(
                lambda topic=topic: done(topic), lambda: "\n".join(w.log[-3000:] for w in self.workers[-3:]), seconds
            )

    def close(self):
        for running in (*self.workers, *self.others):
            running.stop(signal.SIGKILL)
        self.redis.close()

    def awaits_revision(self):
        return any(decode_ledger(own).due for own in self.redis.hvals(f"{self.prefix}:hourly:states:/"))

    def _positions(self, topic):
        return self.redis.keys(f"{self.prefix}:{topic}:position:*")

    def _with_ends(self, topic, use):
        async def session():
            async with AIOKafkaConsumer(bootstrap_servers=self.stack.kafka, enable_auto_commit=False) as consumer:
                parts = [TopicPartition(f"{self.prefix}.{topic}", number) for number in range(self.partitions)]
                return await use(consumer, await consumer.end_offsets(parts))

        return in_own_loop(session())
