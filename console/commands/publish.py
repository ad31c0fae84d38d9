"""`publish`."""

import asyncio
from typing import Annotated

import typer

from console.options.expansion import with_option_groups
from console.options.groups import KafkaOptions, PeriodOptions
from console.options.single import FarmFile, Files
from console.output.logs import quiet_kafka_clients
from console.output.terminal import progress, say


@with_option_groups
def publish(
    files: Files,
    farm: FarmFile,
    speed: Annotated[
        float | None, typer.Option(metavar="X", min=0, help="Times real time; without it, as fast as possible.")
    ] = None,
    *,
    period: PeriodOptions,
    brokers: KafkaOptions,
) -> None:
    """Send the records in files to Kafka, in the order of their times."""
    from console.inputs.files import records_in
    from scada.farm import load_farm
    from scada.operator_notes import Notes
    from streams.kafka import publishing

    services = brokers.services()
    described = load_farm(farm)
    records = dict(records_in(files, described, period.in_zone(described.timezone), Notes()))
    total = sum(map(len, records.values()))
    sent = 0
    quiet_kafka_clients()
    with progress("Publishing") as report:

        def count(messages: int) -> None:
            nonlocal sent
            sent += messages
            report(sent / total)

        asyncio.run(publishing.publish(services, publishing.in_time_order(records, described), speed, count))
    say(f"Published {sent:,} records of {len(records)} turbines to {services.topic('scada')}.")
