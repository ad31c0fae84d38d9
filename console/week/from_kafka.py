"""Fills a scratch history with one week from Kafka.

The alerts are read whole. Hours and days of production are far larger, so they are read only from when the first that
the week needs can have been sent, and only those that it needs are stored.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import msgspec
from aiokafka import ConsumerRecord
from msgspec import Struct

from console.cases.cases import cases_of
from console.dashboard.context import Context
from console.dashboard.history.from_stream import store
from console.dashboard.history.store import HistoryStore
from console.pages.peers import PEERS, nearest
from console.pages.weeks import RECENT
from console.week.energy import USUAL_DAYS
from console.week.period import Period, period_of
from console.week.unmonitored import LOOKED_AT
from scada.errors import InputError
from scada.farm import Farm
from scada.lateness import FUTURE_SECONDS
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, WEEK
from streams.kafka.sent_since import read_sent_since
from streams.kafka.topics import CONTENTS
from streams.redis.connection import reaching_redis
from streams.redis.turbine_states import TurbineStates, next_hour
from streams.settings import Services, TopicKind

Sighted = dict[str, dict[str, list[int]]]  # by farm and turbine: hours that were scored


class _Heading(Struct):
    """All that is decoded of a message that is not stored."""

    farm: str
    time: datetime
    turbine: str = ""
    type: str = ""
    void_from: datetime | None = None


_decode_heading = msgspec.json.Decoder(_Heading).decode


async def read_week(
    services: Services, history: HistoryStore, context: Context, farms: Sequence[Farm], asked: str | None
) -> Sighted:
    newest = await _newest_hours(services, farms)
    periods = {
        farm.name: period_of(asked, farm.timezone, max(newest[farm.name].values()) + HOUR)
        for farm in farms
        if newest[farm.name]
    }
    if not periods:
        return {}
    sighted = {farm: {turbine: [hour] for turbine, hour in newest[farm].items()} for farm in periods}
    reader = _Reader(services, history, context, periods)

    def of_alerts(heading: _Heading, time: int) -> bool:
        """Each scored day has a concentration message, which tells that the turbine was sending."""
        if heading.type == "concentration" and (last := newest[heading.farm].get(heading.turbine)):
            sighted[heading.farm][heading.turbine].append(min(time + DAY - HOUR, last))
        return heading.type != "concentration"

    await reader.read("alerts", 0, of_alerts)
    await reader.read("fleet", 0, lambda *_: True)

    needed = {farm: _hours_needed(history, farm, newest[farm], period) for farm, period in periods.items()}
    first_read: dict[tuple[str, str], int] = {}

    def of_health(heading: _Heading, time: int) -> bool:
        if (since := needed[heading.farm].get(heading.turbine)) is None:
            return False
        key = (heading.farm, heading.turbine)
        first_read[key] = min(time, first_read.get(key, time))
        return since <= time < periods[heading.farm].until or heading.void_from is not None

    await reader.read("health", min(since for own in needed.values() for since in own.values()), of_health)
    for (farm, turbine), hour in first_read.items():
        sighted[farm][turbine].append(hour)

    def of_production(heading: _Heading, time: int) -> bool:
        until = periods[heading.farm].until
        return heading.type != "day" or until - USUAL_DAYS * DAY - WEEK <= time < until + DAY

    # A loss that still lasts may have begun at any time, so this topic is read whole.
    await reader.read("production", 0, of_production)
    return sighted


@dataclass(frozen=True)
class _Reader:
    services: Services
    history: HistoryStore
    context: Context
    periods: dict[str, Period]

    async def read(self, kind: TopicKind, since: int, is_needed: Callable[[_Heading, int], bool]) -> None:
        def is_wanted(message: ConsumerRecord) -> bool:
            try:
                heading = _decode_heading(message.value or b"")
            except (msgspec.MsgspecError, ValueError):
                return False
            return heading.farm in self.periods and is_needed(heading, int(heading.time.timestamp()))

        try:
            async for messages in read_sent_since(self.services, kind, since - FUTURE_SECONDS):
                store(self.history, filter(is_wanted, messages), self.services.topic("health"))
        except InputError as error:
            if kind not in CONTENTS:  # the others are optional
                raise
            self.context.missing[kind] = f"{CONTENTS[kind]} are not shown: {error}"


async def _newest_hours(services: Services, farms: Sequence[Farm]) -> dict[str, dict[str, int]]:
    """By farm and turbine. Redis also knows the turbines that have been silent for longer than Kafka keeps hours."""
    newest: dict[str, dict[str, int]] = {}
    async with reaching_redis(services) as client:
        for farm in farms:
            states = await TurbineStates(client, services).of_farm(farm.name)
            coming = {turbine: next_hour(state) or 0 for turbine, state in states.items()}
            newest[farm.name] = {turbine: hour - HOUR for turbine, hour in coming.items() if hour > HOUR}
    return newest


def _hours_needed(history: HistoryStore, farm: str, newest: dict[str, int], period: Period) -> dict[str, int]:
    """The first hour that is needed of each turbine. The heat of an alarm takes more, and may take its peers' too."""
    names = sorted(newest)
    needed = dict.fromkeys(names, period.until - DAY - HOUR - LOOKED_AT)
    for turbine in names:
        alerts = [alert for alert in history.alerts_of(farm, turbine) if alert.time.timestamp() < period.until]
        for case in cases_of(alerts, Notes()):
            if case.ended is None:
                since = min(period.until, newest[turbine]) - DAY - RECENT
                for name in [turbine, *(nearest(names, turbine, PEERS) if case.last.pattern == "peers" else ())]:
                    needed[name] = min(needed[name], since)
    return needed
