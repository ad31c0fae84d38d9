"""Opening admin clients, producers and consumers, and what their errors mean."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import AIOKafkaConnection, collect_hosts, create_conn
from aiokafka.partitioner import DefaultPartitioner
from aiokafka.protocol.metadata import MetadataRequest

from scada.errors import InputError
from streams.kafka.bounded_producer import BoundedProducer
from streams.kafka.private_names import AIOKAFKA_NAMES, require_private_names
from streams.kafka.tokens import TokenProblem, token_provider
from streams.security import kafka_security
from streams.settings import Services
from streams.stopping import keeping_cancellation, wait_for

# A refused message travels whole, inside another one.
_MAX_REJECTED_BYTES = 8 * 1024 * 1024
KAFKA_ERRORS = (errors.KafkaError, OSError)
# How soon an added partition or a deleted topic is noticed.
METADATA_SECONDS = 3
ANSWER_SECONDS = 5
# Azure drops a connection that has been idle for four minutes, and tells neither end.
IDLE_SECONDS = 180
ACL_ADVICE = "docs/kafka.md lists the ACLs that each command needs"

_UNREACHABLE = (errors.KafkaConnectionError, errors.NodeNotReadyError, errors.RequestTimedOutError, OSError)
_FORBIDDEN = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
)


class TopicProblem(errors.KafkaError):  # type: ignore[misc]
    """The brokers answer, but a topic cannot be used."""

    def __str__(self) -> str:
        return self.args[0]


class TopicForbidden(TopicProblem):
    """The account may not use it, or may not create it."""


class Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    async def _get_cluster_metadata(self, topics: list[str] | None = None) -> Any:
        """aiokafka's own question would have a broker create the missing topics, with the broker's defaults."""
        request = MetadataRequest(topics or [], allow_auto_topic_creation=False)
        try:
            return await self._send_request(request)
        except errors.KafkaConnectionError:
            # aiokafka cannot renew a login, so a broker closes the connection when that expires. The next one is new.
            return await self._send_request(request)


def largest_message(services: Services) -> int:
    """In bytes."""
    return min(services.max_request_bytes or _MAX_REJECTED_BYTES, _MAX_REJECTED_BYTES)


def _login() -> dict[str, Any]:
    security = kafka_security()
    options = {"security_protocol": security.protocol, "ssl_context": security.context}
    if security.tokens:
        provider = token_provider(security.tokens, security.extensions)
        return options | {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": provider}
    return options | {
        "sasl_mechanism": security.mechanism,
        "sasl_plain_username": security.username,
        "sasl_plain_password": security.password,
    }


def _connection(services: Services) -> dict[str, Any]:
    require_private_names(AIOKAFKA_NAMES)
    return {
        "bootstrap_servers": services.brokers,
        "client_id": "windwarden",
        "connections_max_idle_ms": IDLE_SECONDS * 1000,
        **_login(),
    }


@asynccontextmanager
async def admin(services: Services) -> AsyncIterator[Admin]:
    client = Admin(**_connection(services))
    try:
        try:
            await client.start()
            if kafka_security().tokens:
                await client.describe_cluster()  # with a refused token, only the first question fails
        except (errors.KafkaConnectionError, errors.NodeNotReadyError):
            await _raise_why_not(services)
            raise
        yield client
    finally:
        with keeping_cancellation():  # as it closes, aiokafka takes any cancellation for that of its own tasks
            await client.close()


async def _raise_why_not(services: Services) -> None:
    """aiokafka reports a refused certificate or login only as a failure to connect."""
    security = kafka_security()
    if security.protocol == "PLAINTEXT":
        return
    host, port, _ = collect_hosts(services.brokers, randomize=False)[0]
    async with asyncio.timeout(ANSWER_SECONDS):
        connection = await create_conn(host, port, **_login())
        try:
            if security.tokens and not await _is_served(connection):
                raise TokenProblem("the broker refused the token. Check its expiry, audience and scope")
        finally:
            connection.close()


async def _is_served(connection: AIOKafkaConnection) -> bool:
    """aiokafka overlooks a broker's objection to a token. The broker then gives an empty answer, or hangs up."""
    try:
        return bool((await connection.send(MetadataRequest([]))).brokers)
    except errors.KafkaConnectionError:
        return False


@asynccontextmanager
async def producer(services: Services) -> AsyncIterator[AIOKafkaProducer]:
    """Waits for all replicas, and keeps each partition's order through retries."""
    kind = BoundedProducer if services.max_request_bytes else AIOKafkaProducer
    client = kind(
        **_connection(services),
        acks="all",
        enable_idempotence=True,
        linger_ms=2,
        max_batch_size=256 * 1024,
        max_request_size=largest_message(services),
        metadata_max_age_ms=METADATA_SECONDS * 1000,
    )
    try:
        try:
            await client.start()
        except errors.ClusterAuthorizationFailedError:
            # Kafka gives a producer its id if it may write anywhere, and otherwise speaks only of the cluster.
            raise errors.ClusterAuthorizationFailedError("it may not write to any topic") from None
        yield client
    finally:
        # Callers wait for their deliveries. `stop` would retry what is left, for ever if a broker or a topic is gone.
        client._closed = True
        try:
            with suppress(*KAFKA_ERRORS):
                await wait_for(client._sender.close(), 1)
        finally:
            with keeping_cancellation():
                await client.client.close()


async def steady_partitions(client: AIOKafkaProducer, topic: str) -> Callable[[bytes | None], int]:
    """Each key's partition as of now. Messages in flight to an old and an added partition would have no order."""
    partitions = sorted(await client.partitions_for(topic))
    choose = DefaultPartitioner()
    return cache(lambda key: choose(key, partitions, partitions))


@asynccontextmanager
async def consumer(services: Services, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    """Belongs to no group, commits nothing, and sees no message of an open or aborted transaction."""
    defaults = {"auto_offset_reset": "earliest", "enable_auto_commit": False, "isolation_level": "read_committed"}
    client = AIOKafkaConsumer(**_connection(services), **defaults | options)
    try:
        await client.start()
        yield client
    finally:
        with keeping_cancellation():
            await client.stop()


def kafka_problem(services: Services, error: BaseException) -> str:
    said = f"Kafka at {services.kafka}: {str(error).rstrip('.') or 'no answer'}."
    if isinstance(error, _FORBIDDEN):
        return f"{said} The account lacks a permission; {ACL_ADVICE}."
    if isinstance(error, errors.MessageSizeTooLargeError):
        return f"{said} Raise the topic's max.message.bytes, or check --max-request-bytes."
    if isinstance(error, _UNREACHABLE) and (security := kafka_security()).protocol != "PLAINTEXT":
        login = " and the token" if security.tokens else ", the user name and the password"
        return f"{said} If it is up, check the certificates{login}."
    return said


@asynccontextmanager
async def reaching_kafka(services: Services) -> AsyncIterator[None]:
    """For commands, which report an absent broker rather than wait for it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except KAFKA_ERRORS as error:
        cure = " Start it, or set --kafka HOST:PORT." if isinstance(error, _UNREACHABLE) else ""
        raise InputError(kafka_problem(services, error) + cure) from None
