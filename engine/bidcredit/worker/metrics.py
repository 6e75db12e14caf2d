"""What a worker counts, in Prometheus's terms. No label names a customer: who bids is confidential."""

from collections.abc import Iterable, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from bidcredit.events.refusal import Code
from bidcredit.events.topics import CONSUMED, Topic
from bidcredit.ledger.book import Book


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, description: str, *labels: str) -> Gauge:
            return Gauge(f"bidcredit_{name}", description, labels, registry=registry)

        self.records = Counter("bidcredit_events", "Records committed.", ["topic"], registry=registry)
        self.rejections = Counter("bidcredit_rejections", "Events rejected.", ["code"], registry=registry)
        self.recoveries = Counter(
            "bidcredit_recoveries", "Times a shard found that Redis had lost commits.", registry=registry
        )
        self.handovers = Counter(
            "bidcredit_handovers", "Times the worker left its group for want of Redis.", registry=registry
        )
        self.commit_seconds = Histogram(
            "bidcredit_commit_seconds", "Time to commit to Redis.", registry=registry
        )
        self.rates_overdue = gauge(
            "rate_table_overdue", "1 if the month is three days old with no rate table."
        )
        self.unsafe_settings = gauge("unsafe_settings", "Settings by which Kafka or Redis deletes data.")
        self.setting_warnings = gauge("setting_warnings", "Other settings that are weak, or hidden.")
        self.ready = gauge("ready", "1 if the worker is ready.")
        self.partitions = gauge("partitions", "Partitions loaded.")
        self.topic_partitions = gauge("topic_partitions", "Partitions that the workers share out.")
        self.recovering = gauge("recovering_partitions", "Partitions counting again what Redis lost.")
        self.held = gauge("held_partitions", "Input partitions held up by another's open transaction.")
        self.buffered = gauge("buffered_records", "Offsets fetched and not yet committed.")
        self._lag = gauge("lag_records", "Offsets in Kafka that are not yet committed.", "topic", "partition")
        self._positions = gauge("positions_in_memory", "Positions in open slots.")
        self._waiting = gauge("waiting_facts", "Facts that wait for another.")
        self._unpriced = gauge("unpriced_terms", "Terms that lack an input.")
        self._provisional = gauge("provisional_terms", "Terms on older or partial inputs.")
        # A series that appears only with its first event would hide that event from rate().
        for topic in CONSUMED:
            self.records.labels(topic.value)
        for code in Code:
            self.rejections.labels(code.value)

    def observe(self, books: Iterable[Book], lags: Mapping[tuple[Topic, int], int]) -> None:
        books = list(books)
        self._positions.set(sum(len(book.bids) for book in books))
        self._waiting.set(sum(book.snapshot.gap_summary.waiting_facts for book in books))
        self._unpriced.set(sum(book.snapshot.gap_summary.unpriced_terms for book in books))
        self._provisional.set(sum(book.snapshot.gap_summary.provisional_terms for book in books))
        self._lag.clear()
        for (topic, partition), lag in lags.items():
            self._lag.labels(topic.value, partition).set(lag)
