"""Faust's consumer, made to read committed messages only, and to fail aloud.

Faust itself leaves out aborted messages only if the app runs transactions of its own.
"""

from typing import Any

from faust import Service
from faust.transport.drivers import aiokafka as driver


class _Thread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"  # aiokafka reads it when the consumer starts
        return consumer

    @Service.task
    async def _raise_group_errors(self) -> None:
        """aiokafka hands a refusal to join the group to whoever next calls `getmany`, which Faust bypasses."""
        while not self.should_stop:
            await self.sleep(0.5)
            self._ensure_consumer()._coordinator.check_errors()


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)


class Transport(driver.Transport):
    Consumer = _Consumer
