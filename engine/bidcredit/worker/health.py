"""How a worker is doing: whether it is ready, how far behind it is, and whether its rates are stale."""

import logging
import time

from bidcredit.stream.publish import Publisher
from bidcredit.tariff.calendar import Month, month_name
from bidcredit.worker.assigned_shards import AssignedShards
from bidcredit.worker.fetching import Fetcher
from bidcredit.worker.handover import Handover
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.open_transactions import OpenTransactions

_log = logging.getLogger(__name__)

_STALL_SECONDS = 5
_REMINDER_SECONDS = 3600


class WorkerHealth:
    def __init__(
        self,
        shards: AssignedShards,
        fetcher: Fetcher,
        handover: Handover,
        metrics: Metrics,
        follow_wall_clock: bool,
    ) -> None:
        self.state: str | None = "joining the consumer group"
        """What the worker is doing, if not its ordinary work."""
        self._shards = shards
        self._fetcher = fetcher
        self._handover = handover
        self._metrics = metrics
        self._follow_wall_clock = follow_wall_clock
        self._tended_at = time.monotonic()
        self._kafka_answers = True
        self._warned: dict[Month, float] = {}
        self.open_transactions = OpenTransactions(fetcher)

    def tended(self) -> None:
        self._tended_at = time.monotonic()

    def why_not_ready(self) -> str | None:
        if self._handover.is_away:
            return "Redis cannot be written, so the partitions are handed over"
        if self.state:
            return self.state
        if not self._kafka_answers:
            return "Kafka does not answer"
        if time.monotonic() - self._tended_at > _STALL_SECONDS:
            return "waiting for a load, a commit or a publish"
        if self._shards.recovering():
            return "counting again what Redis has lost"
        if held := [f"{topic} partition {number}" for topic, number in self.open_transactions.held()]:
            return f"another producer has left a transaction open on {', '.join(held)}"
        return "loading partitions" if self._shards.assigned - self._shards.ledgers().keys() else None

    async def check(self, publisher: Publisher) -> None:
        answers = await publisher.is_connected()
        if answers != self._kafka_answers:
            _log.log(
                logging.INFO if answers else logging.WARNING,
                "Kafka is back" if answers else "Waiting for Kafka",
            )
        self._kafka_answers = answers
        month = self._overdue_month()
        if month and time.monotonic() >= self._warned.get(month, 0):
            self._warned[month] = time.monotonic() + _REMINDER_SECONDS
            _log.warning(
                "The month is three days old and has no rate table, so bids are on older rates or none. "
                "Run `bidcredit rates --publish`.",
                extra={"month": month_name(month)},
            )

    def refresh_metrics(self) -> None:
        ledgers, committed = self._shards.ledgers(), self._shards.offsets()
        cursors = {key: each for key, each in self._fetcher.cursors().items() if key in committed}
        lags = {key: max(each.high_watermark - committed[key], 0) for key, each in cursors.items()}
        metrics = self._metrics
        metrics.observe((book for ledger in ledgers.values() for book in ledger.books.values()), lags)
        metrics.buffered.set(sum(max(each.fetched - committed[key], 0) for key, each in cursors.items()))
        metrics.partitions.set(len(ledgers))
        metrics.recovering.set(self._shards.recovering())
        metrics.held.set(len(self.open_transactions.held()))
        metrics.ready.set(self.why_not_ready() is None)
        metrics.rates_overdue.set(self._overdue_month() is not None)

    def _overdue_month(self) -> Month | None:
        ledgers = self._shards.ledgers().values()
        if not ledgers:
            return None
        now = (
            time.time_ns() // 1000 if self._follow_wall_clock else max(each.latest_time() for each in ledgers)
        )
        # A table reaches one shard before the others.
        months = [ledger.market.overdue_month(now) for ledger in ledgers] if now else [None]
        return months[0] if all(months) else None
