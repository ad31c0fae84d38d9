"""Puts each agent's work together with the checkpointer that commits it. The two share a client, and take turns."""

from streams.agents.late.amending import Amender
from streams.agents.late.late_logs import LateLogs
from streams.agents.late.revising import Reviser
from streams.agents.late.withdrawals import Withdrawals
from streams.agents.resampling import Resampling
from streams.agents.scoring import Scoring
from streams.agents.setting_aside import SettingAside
from streams.agents.status_intake import StatusIntake
from streams.agents.unlisted_keys import UnlistedKeys
from streams.checkpointing.checkpoint import STEP_TURBINES, Checkpointer
from streams.checkpointing.pacing import PacedCheckpointer
from streams.checkpointing.polling import PolledCheckpointer
from streams.checkpointing.renames import Renames
from streams.kafka.client import KafkaClient
from streams.messages.envelopes import farm_of
from streams.metrics.collector import Metrics
from streams.redis.checkpoint_store import CheckpointStore
from streams.redis.connection import Client
from streams.redis.note_store import NoteStore
from streams.redis.set_aside import SetAsideStore
from streams.redis.withdrawn_entries import WithdrawnEntries
from streams.served_farms import ServedFarms
from streams.settings import Services
from streams.status.logs import StatusLogs


def resample_agent(
    services: Services, redis: Client, kafka: KafkaClient, served: ServedFarms, metrics: Metrics, grace: int
) -> tuple[PacedCheckpointer, Resampling]:
    topic = services.topic("scada")
    store = CheckpointStore(redis, services, "scada")
    renames = Renames(lambda: served.farms)
    work = Resampling(
        store=store,
        served=served,
        grace=grace,
        renames=renames,
        unlisted=UnlistedKeys(metrics.unlisted.tell),
        amender=Amender(topic, kafka, renames),
        aside=SettingAside(SetAsideStore(redis, services), "resampling"),
    )
    return PacedCheckpointer(
        topic, store, work, kafka, metrics, renames=renames, close_overdue=work.close_overdue
    ), work


def scoring_agent(
    services: Services, redis: Client, kafka: KafkaClient, served: ServedFarms, metrics: Metrics
) -> tuple[Checkpointer, Scoring]:
    topic = services.topic("hourly")
    store = CheckpointStore(redis, services, "hourly")
    notes = NoteStore(redis, services)
    intake = StatusIntake(CheckpointStore(redis, services, "status"), store, served)
    status = PolledCheckpointer(services.topic("status"), intake.store, intake, kafka, metrics, kind="status")
    logs = StatusLogs(intake.store)
    work = Scoring(
        store=store,
        served=served,
        notes=notes,
        metrics=metrics,
        reviser=Reviser(topic, store, kafka, notes, logs),
        aside=SettingAside(SetAsideStore(redis, services), "scoring"),
        status=status,
        logs=logs,
        late_logs=LateLogs(store, status, logs),
        withdrawals=Withdrawals(store, notes, WithdrawnEntries(redis, services)),
    )
    return Checkpointer(topic, store, work, kafka, metrics, farm_of, most_keys=STEP_TURBINES), work
