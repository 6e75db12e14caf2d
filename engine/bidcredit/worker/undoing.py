"""After an undo, a shard is counted afresh from the topics. The result goes in the undo's own commit."""

import asyncio
import logging
from typing import NamedTuple

from aiokafka.errors import KafkaError

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.counting.commit import Commit
from bidcredit.counting.counter import BatchCounter, Partitioning
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import Offsets
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.connection import retry_until_available
from bidcredit.stream.history import read_inputs
from bidcredit.stream.reading import HistoryLost
from bidcredit.stream.records import partition_of
from bidcredit.worker.context import ShardContext
from bidcredit.worker.counting_again import CountingAgain

_log = logging.getLogger(__name__)
_RECORDS_PER_TURN = 1000
_RETRY_SECONDS = 2


class Recounted(NamedTuple):
    ledger: Ledger
    open_rejections: OpenRejections
    whole: Commit


async def recount(context: ShardContext, earlier: Ledger, counted: BatchCounter) -> Recounted:
    """`counted` has met an undo, and is not committed. Its messages and offsets go into the new commit."""
    _log.info("Counting again after an undo", extra={"partition": counted.commit.partition})
    try:
        return await _recount(context, earlier, counted)
    except HistoryLost as error:
        for batch, offset, _ in counted.undos:
            batch.bugs[offset] = Refusal(Code.INVALID_VALUE, f"Nothing can be undone. {error}", "type")
    except (KafkaError, BidcreditError) as error:
        _log.warning("Counting again failed, and will start over", extra={"reason": str(error)})
        await asyncio.sleep(_RETRY_SECONDS)
    raise LedgerInconsistent


async def _recount(context: ShardContext, earlier: Ledger, counted: BatchCounter) -> Recounted:
    here, publisher = counted.commit.partition, context.publisher
    ledger, open_rejections = Ledger(context.rules, context.alert_levels), OpenRejections()
    partitioning = Partitioning(here, context.partitions, partition_of)
    counter = BatchCounter(ledger, {}, context.generation, partitioning, open_rejections)
    counter.commit.progress, counter.commit.outgoing = counted.commit.progress, counted.commit.outgoing
    counter.commit.forwards = counted.commit.forwards
    until = await retry_until_available(lambda: _committed(context))
    until |= {(topic, here): each.offset for topic, each in counted.commit.progress.items()}
    again, seen = await CountingAgain.start(publisher, context.partitions), 0
    async for _, judged in read_inputs(publisher.settings, context.rules, until):
        if judged and again.is_for(here, judged):
            counter.commit.outgoing += await again.count(counter, ledger, [judged])
        if (seen := seen + 1) % _RECORDS_PER_TURN == 0:
            await asyncio.sleep(0)
    counter.note(ledger.succeed(earlier, counted.undos[-1][2]))
    return Recounted(ledger, open_rejections, counter.finish())


async def _committed(context: ShardContext) -> Offsets:
    """It covers all that was forwarded to any shard. What is still on its way will then be a repeat."""
    return {
        (topic, partition): each.offset
        for partition in range(context.partitions)
        for topic, each in (await context.store.progress(partition)).items()
    }
