"""What every shard of a worker shares."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS
from bidcredit.store.store import Store
from bidcredit.stream.publish import Publisher
from bidcredit.tariff.rules import Rules
from bidcredit.worker.metrics import Metrics


class ShardContext(NamedTuple):
    store: Store
    publisher: Publisher
    rules: Rules
    partitions: int
    generation: int
    metrics: Metrics
    alert_levels: Sequence[Decimal] = DEFAULT_LEVELS
