"""Prometheus metrics. Labels come from the models, admitted turbines and a few unlisted columns, so are bounded."""

import time
from collections import Counter as Tally
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import TypeVar, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.output.alerts import STAGES
from scada.handling import answers_to, standing
from scada.messages import Reason, turbine_key
from scada.operator_notes import Notes
from streams.metrics.production import PRODUCTION_GAUGES, Sample, production_samples
from streams.metrics.summaries import FarmCondition, decode_arrival, decode_condition, decode_farm_condition
from streams.metrics.unlisted import UnlistedTemperatures
from streams.served_farms import ServedFarms

# name: (help, labels after farm and turbine)
_TURBINE_GAUGES: dict[str, tuple[str, list[str]]] = {
    "last_record_age_seconds": ("Time since a record of the turbine last arrived", []),
    "delivery_interval_seconds": ("How long the turbine's sender says that it pauses, or 0", []),
    "last_record_timestamp_seconds": ("The newest record's own time", []),
    "last_hour_timestamp_seconds": ("Start of the newest hour on wind.health", []),
    "turbine_set_aside": ("1 while the turbine is not watched because of an error that only it causes", []),
    "anomaly_concentration": ("Share of anomalous hours in the last day", ["signal"]),
    "alarm_stage": ("0 normal, 1 watch, 2 warning, 3 critical", ["component"]),
    "alarm_acknowledged": ("1 while the open alarm is acknowledged", ["component"]),
    "alarm_shelved": ("1 while the open alarm is shelved", ["component"]),
    "alarm_closed": ("1 while an alarm whose heat lasts is closed with an outcome", ["component"]),
    "component_monitored": ("0 while the component's signals are masked, abstained on or long unscored", ["component"]),
    "unscored_hours": ("Hours in which the turbine has turned since its last scored one", []),
    "model_drift": ("Mean distance of the signals from their expected values, in thresholds", []),
    "masked_signals": ("Signals that are masked or missing in the newest hour", []),
    "signal_masked": ("1 for each signal that is masked or missing in the newest hour", ["signal"]),
    "signal_abstained": ("1 for each signal that the method has no answer for in the newest hour", ["signal"]),
    **PRODUCTION_GAUGES,
}
T = TypeVar("T")


class Metrics(Collector):
    def __init__(self, served: ServedFarms) -> None:
        self._served = served
        registry = CollectorRegistry()
        self._registry = registry
        # The summaries of this worker's turbines, as last read from Redis.
        self.arrivals: Mapping[str, bytes] = {}
        self.conditions: Mapping[str, bytes] = {}
        self.farm_conditions: Mapping[str, bytes] = {}  # by name
        self.notes: Mapping[str, Notes] = {}
        self.set_aside: Set[str] = frozenset()  # of all workers
        self.unlisted = UnlistedTemperatures()

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"windwarden_{name}", text, labels, registry=registry)

        self._counters = {
            "records": counter("records", "Messages read from wind.scada"),
            "rejected": counter("records_rejected", "Messages sent to wind.rejected", "reason"),
            "amended": counter("records_amending", "Records that counted after their hour was closed", "kind"),
            "hours": counter("hours", "Hours sent to wind.health", "farm"),
            "alerts": counter("alerts", "Messages sent to wind.alerts", "type"),
        }
        for reason in get_args(Reason):
            self._counters["rejected"].labels(reason)  # a counter that starts at 1 shows no increase
        for kind in ("late", "corrected"):
            self._counters["amended"].labels(kind)
        self.reread = counter("reread_messages", "Messages that were fetched again to fill a gap")
        self.restarts = counter("restarts", "Times that the agents or their work failed and were started again")
        self.scoring_seconds = Histogram("windwarden_scoring_seconds", "Time to score one batch", registry=registry)
        self.lag = Gauge(
            "windwarden_consumer_lag", "Messages not yet processed", ["topic", "partition"], registry=registry
        )
        self.ready = Gauge("windwarden_ready", "1 while /readyz says so", registry=registry)
        ProcessCollector(registry=registry)
        registry.register(self)

    def count(self, counts: Iterable[tuple[str, str]]) -> None:
        for (name, label), times in Tally(counts).items():
            (self._counters[name].labels(label) if label else self._counters[name]).inc(times)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        models = GaugeMetricFamily("windwarden_model_info", "The models in use", labels=["farm", "model", "simulated"])
        for name, monitor in self._served.monitors.items():
            for model in monitor.models:
                models.add_metric([name, model.id, str(monitor.farm.simulated).lower()], 1)
        yield models
        on_trial = GaugeMetricFamily("windwarden_candidate_info", "The models on trial", labels=["farm", "model"])
        for name, candidate in self._served.candidates.items():
            on_trial.add_metric([name, candidate.model.id], 1)
        yield on_trial
        refused = GaugeMetricFamily(
            "windwarden_model_refused", "1 while the folder's model is refused", labels=["farm"]
        )
        for name, is_refused in self._served.refused.items():
            refused.add_metric([name], is_refused)
        yield refused
        accounted = GaugeMetricFamily(
            "windwarden_production_accounted", "0 if the farm's model cannot account for energy", labels=["farm"]
        )
        for name, monitor in self._served.monitors.items():
            accounted.add_metric([name], monitor.no_production is None)
        yield accounted
        yield self.unlisted.gauge(self._served.farms)
        families = {
            name: GaugeMetricFamily(f"windwarden_{name}", text, labels=["farm", "turbine", *labels])
            for name, (text, labels) in _TURBINE_GAUGES.items()
        }
        farms = {name: decode_farm_condition(stored) for name, stored in self.farm_conditions.items()}
        for name, key, value, *labels in self._samples(farms):
            families[name].add_metric([*key.split("/", 1), *labels], value)
        yield from families.values()
        yield from self._of_farms(farms)

    def _of_farms(self, farms: Mapping[str, FarmCondition]) -> Iterator[Metric]:
        stages = GaugeMetricFamily(
            "windwarden_farm_stage",
            "Of most of the farm: 0 normal, 1 watch, 2 warning, 3 critical",
            labels=["farm", "component"],
        )
        turbines = GaugeMetricFamily(
            "windwarden_reference_turbines", "Turbines that reported in time on the last closed day", labels=["farm"]
        )
        closed = GaugeMetricFamily(
            "windwarden_reference_timestamp_seconds", "End of the farm's last closed day", labels=["farm"]
        )
        for farm, condition in farms.items():
            for component, stage in condition.stages.items():
                stages.add_metric([farm, component], stage)
            if condition.closed:
                turbines.add_metric([farm], condition.turbines)
                closed.add_metric([farm], condition.closed)
        yield from (stages, turbines, closed)

    def _in_use(self, summaries: Mapping[str, T]) -> Iterator[tuple[str, T]]:
        """What was left under a turbine's new name, before farm.toml had that, would count as silent for ever."""
        left = {turbine_key(name, sent) for name, farm in self._served.farms.items() for sent in farm.renamed}
        return ((key, stored) for key, stored in summaries.items() if key not in left)

    def _samples(self, farms: Mapping[str, FarmCondition]) -> Iterator[Sample]:
        now = time.time()
        books = {turbine_key(name, t): own for name, farm in farms.items() for t, own in farm.production.items()}
        for key, production in self._in_use(books):
            yield from production_samples(key, production)
        for key in self.set_aside | {key for key, _ in self._in_use(self.arrivals)}:  # one may have no arrival yet
            yield "turbine_set_aside", key, key in self.set_aside
        for key, stored in self._in_use(self.arrivals):
            arrival = decode_arrival(stored)
            yield "last_record_age_seconds", key, max(0.0, now - arrival.arrived)
            yield "delivery_interval_seconds", key, arrival.interval
            if arrival.time:
                yield "last_record_timestamp_seconds", key, arrival.time
        for key, stored in self._in_use(self.conditions):
            condition = decode_condition(stored)
            yield "last_hour_timestamp_seconds", key, condition.time
            yield "unscored_hours", key, condition.unscored_hours
            yield "model_drift", key, condition.drift
            yield "masked_signals", key, len(condition.masked)
            yield from (("signal_masked", key, 1, signal) for signal in condition.masked)
            yield from (("signal_abstained", key, 1, signal) for signal in condition.abstained)
            yield from (("anomaly_concentration", key, share, s) for s, share in condition.concentration.items())
            for name, component in condition.components.items():
                yield "alarm_stage", key, STAGES.index(component.stage), name
                yield "component_monitored", key, component.monitored, name
                if component.since:
                    alarm = (key.partition("/")[2], name, int(component.since.timestamp()))
                    done = standing(answers_to(self.notes.get(key, Notes()).answers, *alarm), component.stage, now)
                    for kind in ("acknowledged", "shelved", "closed"):
                        yield f"alarm_{kind}", key, bool(getattr(done, kind)), name
