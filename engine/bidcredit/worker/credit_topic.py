"""The topic of credit changes, which an upgraded worker may have to wait for, and a rebuild reads."""

import asyncio
import logging
from contextlib import suppress

from aiokafka.errors import KafkaError

from bidcredit.counting.reader_progress import SequenceId
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import decode_credit_change
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.credit_state import Call
from bidcredit.settings import Settings
from bidcredit.store.store import Meta, Store
from bidcredit.stream.changes import sequence_id_of
from bidcredit.stream.publish import Publisher
from bidcredit.stream.reading import read_all
from bidcredit.stream.topics import check_topics

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 3


async def wait_for_credit_topic(publisher: Publisher) -> None:
    if publisher.has_credit_topic:
        return
    topic = {"topic": publisher.settings.topic(Topic.CREDIT)}
    _log.warning("Calls and changes of credit are not published. Run `bidcredit topics create`.", extra=topic)
    while not publisher.has_credit_topic:
        await asyncio.sleep(_LOOK_SECONDS)
        with suppress(BidcreditError, KafkaError, OSError):
            await check_topics(publisher.settings, needing=[Topic.CREDIT])
            publisher.has_credit_topic = True
    _log.info("Publishing changes of credit", extra=topic)


class ToldCalls:
    """Counting again may meet the events in another order, and so open a call later than it was told."""

    def __init__(self) -> None:
        self.standing: dict[str, Call] = {}
        self._latest: dict[str, SequenceId] = {}

    def note(self, published: bytes) -> None:
        with suppress(ValueError, RecursionError):
            change = decode_credit_change(published)
            if sequence_id_of(change) > self._latest.get(change.customer, (0, 0)):
                self._latest[change.customer] = sequence_id_of(change)
                self.standing.pop(change.customer, None)
                if change.call and change.kind != "call_met":
                    self.standing[change.customer] = Call.published_as(change.call)

    def keep_sooner(self, customer: str, call: Call | None) -> None:
        if call and call.due_at <= self.standing.get(customer, call).due_at:
            self.standing[customer] = call


async def standing_calls(
    settings: Settings, store: Store, meta: Meta | None, *, has_credit_topic: bool
) -> dict[str, Call]:
    """The store may be lost, or the topic behind it. Where both have a call, the one due first is kept."""
    calls = ToldCalls()
    if has_credit_topic:
        async for record in read_all(settings, [Topic.CREDIT], whole=False):
            calls.note(record.value or b"")
    if meta and not meta.rebuilding:
        for partition in range(meta.identity.partitions):
            for customer in await store.customers_in(partition):
                # A store is rebuilt when it is damaged, too.
                with suppress(BidcreditError, ValueError, ArithmeticError, LookupError):
                    calls.keep_sooner(
                        customer, (await store.snapshots([customer]))[customer].credit_state.call
                    )
    return calls.standing
