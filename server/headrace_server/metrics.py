"""What a server process counts, for Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 15, 60)
# Each starts at zero, or Prometheus would not see its first refusal as an increase.
_REASONS = (
    "forged",
    "revoked",
    "unknown_plant",
    "oversized",
    "malformed",
    "future",
    "version",
    "failed",
)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.messages = self._counter("messages", "Messages taken from the broker")
        self.rows = self._counter("rows_stored", "Rows that were stored")
        self.repeated_rows = self._counter("rows_repeated", "Rows that had been stored before")
        self.refused = self._counter("messages_refused", "Messages that were refused", "reason")
        for reason in _REASONS:
            self.refused.labels(reason)
        self.dropped = self._counter("messages_dropped", "Messages that found the inbox full")
        self.failed_assessments = self._counter("assessments_failed", "Faults in an assessment")
        self.waiting = self._gauge("messages_waiting", "Messages in the inbox")
        self.lag = self._gauge("lag_seconds", "How long news of the present has been waiting")
        self.settling_lag = self._gauge(
            "settling_lag_seconds", "How overdue rollups and reworks are"
        )
        self.broker_up = self._gauge("broker_up", "Whether this process hears the broker")
        self.database_up = self._gauge("database_up", "Whether the database answers and stores")
        self.receipt_seconds = Histogram(
            "headrace_receipt_seconds",
            "From the arrival of a group's oldest message to its commit",
            buckets=_SECONDS,
            registry=self.registry,
        )

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"headrace_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"headrace_{name}", meaning, registry=self.registry)
