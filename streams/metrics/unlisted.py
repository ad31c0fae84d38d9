"""Names each temperature that arrives although farm.toml does not list it: once in the log, and in a gauge."""

import logging
from collections.abc import Mapping

from prometheus_client.metrics_core import GaugeMetricFamily, Metric

from scada.changes.advice import about_column_in_a_log, column_lines
from scada.changes.columns import NewColumn
from scada.farm import Farm
from scada.files.labels import key

MOST_NAMED = 100  # of one farm
log = logging.getLogger("windwarden")


class UnlistedTemperatures:
    def __init__(self) -> None:
        # By farm. Each is replaced and never changed, since another thread reads it.
        self._named: dict[str, tuple[str, ...]] = {}

    def tell(self, farm: Farm, column: NewColumn) -> None:
        named = self._still_unlisted(farm)
        if column.name in named or len(named) >= MOST_NAMED:
            return
        self._named[farm.name] = (*named, column.name)
        extra = {"farm": farm.name, "column": column.name, "lines": column_lines(column)}
        log.warning("%s", about_column_in_a_log(column), extra=extra)
        if len(named) + 1 == MOST_NAMED:
            log.warning("further such columns of farm %r are not named", farm.name, extra={"farm": farm.name})

    def gauge(self, farms: Mapping[str, Farm]) -> Metric:
        text = "1 for each column that looks like a temperature and that farm.toml does not list"
        gauge = GaugeMetricFamily("windwarden_unlisted_temperature", text, labels=["farm", "column"])
        for name, farm in farms.items():
            for column in self._still_unlisted(farm):
                gauge.add_metric([name, column], 1)
        return gauge

    def _still_unlisted(self, farm: Farm) -> list[str]:
        named = self._named.get(farm.name, ())
        left_out = set(map(key, farm.left_out)) if named else set()
        return [name for name in named if name not in farm.signals and key(name) not in left_out]
