"""A farm's past as the running system holds it: hours, alerts and status logs in Kafka, notes and states in Redis."""

import logging
from collections import defaultdict
from contextlib import suppress

import msgspec
from aiokafka.errors import TopicAuthorizationFailedError

from monitor.output.alerts import Alert, Concentration, decode_alert
from monitor.state.stored import Stored, decode_state
from scada.errors import InputError
from scada.farm import Farm
from scada.hours import Hours
from scada.messages import Refusal, turbine_key
from scada.operator_notes import Notes
from scada.status.entries import StatusEntry, notable
from streams.kafka.connections import TopicForbidden
from streams.kafka.following import read_so_far
from streams.messages.envelopes import UNREADABLE, farm_of
from streams.messages.hourly import Hour, Standing, as_hours, decode_hour
from streams.messages.status import Status, decode_status
from streams.metrics.summaries import Condition, decode_condition
from streams.redis.checkpoint_store import CheckpointStore
from streams.redis.connection import Client
from streams.redis.note_store import NoteStore
from streams.settings import Services
from streams.status.log import meant, merged

log = logging.getLogger("windwarden")


class OwnPast:
    def __init__(self, redis: Client, services: Services, farm: Farm) -> None:
        self._services = services
        self._farm = farm
        self._checkpoints = CheckpointStore(redis, services, "hourly")
        self._notes = NoteStore(redis, services)

    async def conditions(self) -> list[Condition]:
        """Each turbine's newest hour, in brief."""
        await self._checkpoints.check()  # an emptied Redis has lost the masks, and nothing may be learned without them
        summaries = await self._checkpoints.all_summaries()
        own = turbine_key(self._farm.name, "")
        return [
            decode_condition(summary)
            for key, summary in summaries.items()
            if key.startswith(own) and key.removeprefix(own) not in self._farm.renamed
        ]

    async def hours(self, since: int, until: int) -> dict[str, Hours]:
        """By turbine. Those that a renamed one has under its new name count too."""
        found = Standing[Hour]()
        async for messages in read_so_far(self._services, ["hourly"], self._is_own):
            for message in messages:
                with suppress(*UNREADABLE):  # the worker has rejected such a message
                    hour = decode_hour(message.value or b"")
                    if since <= hour.time.timestamp() < until or hour.void_from:
                        found.add(self._farm.known_as(hour.turbine), hour, Hour.of(hour, self._farm))
        # One at a time, so that no hour is held twice for long.
        hours = {name: as_hours([list(found.take(name).values())], self._farm)[0] for name in found.turbines()}
        return {name: kept for name, own in hours.items() if len(kept := own.between(since, until))}

    async def alerts(self) -> list[Alert]:
        """The alarms, and those about sensors."""
        found: list[Alert] = []
        async for messages in read_so_far(self._services, ["alerts"], self._is_own):
            for message in messages:
                with suppress(*UNREADABLE):
                    if not isinstance(alert := decode_alert(message.value or b""), Concentration):
                        found.append(msgspec.structs.replace(alert, turbine=self._farm.known_as(alert.turbine)))
        return found

    async def notes(self) -> Notes:
        await self._checkpoints.check()
        entered = (await self._notes.by_farm()).get(self._farm.name, Notes())
        try:
            return Notes.joined([entered, Notes(status=await self._status())])
        except InputError as error:
            if not isinstance(error.__context__, TopicForbidden | TopicAuthorizationFailedError):
                raise
            log.error("%s Until then, renewal does not leave service time out.", error)
            return entered

    async def states(self) -> dict[str, Stored]:
        """By turbine."""
        name = self._farm.name
        keys = {turbine_key(name, turbine): turbine for turbine in await self._checkpoints.turbines(name)}
        return {keys[key]: decode_state(state) for key, state in (await self._checkpoints.states(list(keys))).items()}

    async def _status(self) -> tuple[StatusEntry, ...]:
        """From Kafka, since Redis keeps only the last weeks."""
        farm = self._farm
        found = defaultdict[str, list[Status]](list)
        async for messages in read_so_far(self._services, ["status"], self._is_own):
            for message in messages:
                with suppress(Refusal):  # the worker has rejected such a message
                    status = decode_status(message.key, message.value, {farm.name: farm})
                    if (entry := meant(status, farm)).category != "routine":
                        found[entry.turbine].append(status)
        return tuple(entry for own in found.values() for entry in notable(meant(one, farm) for one in merged(own)))

    def _is_own(self, key: bytes | None) -> bool:
        return farm_of(key) == self._farm.name.encode()
