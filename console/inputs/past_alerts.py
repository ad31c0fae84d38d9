"""A turbine's alerts, as far back as `wind.alerts` keeps them."""

from contextlib import suppress

import msgspec

from console.output.logs import quiet_kafka_clients
from monitor.output.alerts import Alert, decode_alert
from scada.messages import turbine_key
from streams.kafka.following import read_so_far
from streams.settings import Services


async def alerts_so_far(services: Services, farm: str, turbine: str) -> list[Alert]:
    """In the order of their hours, and each once."""
    quiet_kafka_clients()
    key = turbine_key(farm, turbine).encode()
    alerts: dict[str, Alert] = {}
    async for messages in read_so_far(services, ["alerts"], lambda other: other == key):
        for message in messages:
            with suppress(msgspec.MsgspecError, ValueError):
                alert = decode_alert(message.value or b"")
                alerts.setdefault(alert.id, alert)
    return sorted(alerts.values(), key=lambda alert: alert.time)
