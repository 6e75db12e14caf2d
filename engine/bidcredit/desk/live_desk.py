"""The desk on the live engine: books from Redis, and history from Kafka."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable, Sequence

from bidcredit.analysis.partial_book import PartialBook
from bidcredit.counting.submission import PATIENCE_SECONDS, Submission
from bidcredit.desk.desk import Desk, Freshness, SequenceId, as_lines, concerns, identity_of_lines
from bidcredit.desk.freshness import FreshnessProbe
from bidcredit.desk.live_notes import LiveNotes
from bidcredit.desk.live_record import LiveRecord
from bidcredit.desk.verdict import BookDoubts, stored_doubts
from bidcredit.errors import BidcreditError
from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.credit_changes import CreditChange, decode_credit_change
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.events.rejections import NO_CUSTOMER
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.cells import Note
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Settings
from bidcredit.store.partial_books import read_closed, read_partial_book
from bidcredit.store.shard_marks import reasons_behind
from bidcredit.store.store import Store
from bidcredit.stream.changes import Selection, follow_changes, follow_customer, recent_changes
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.history import read_inputs, read_rejections
from bidcredit.stream.records import partition_of
from bidcredit.stream.submitting import GateClient
from bidcredit.stream.waiting import wait_for_all_sent
from bidcredit.stream.watch import watch_changes
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.rules import Rules


class LiveDesk(Desk):
    is_live = True

    def __init__(self, settings: Settings, store: Store, rules: Rules) -> None:
        self.rules = rules
        self._settings = settings
        self._store = store
        self.probe = FreshnessProbe(settings, store)
        self._gate = GateClient(settings)

    async def close(self) -> None:
        await self.probe.stop()
        await self._gate.close()

    def now(self) -> Instant:
        return time.time_ns() // 1000

    async def freshness(self) -> Freshness:
        return await self.probe.latest()

    async def why_behind(self) -> str | None:
        return await self.probe.why_behind()

    async def catch_up(self) -> None:
        await wait_for_all_sent(self._settings, self._store)

    async def snapshots(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        await self._partitions()
        return await self._store.snapshots(customers)

    async def partial_book(
        self, customer: str, events: Sequence[Event], *, all_open: bool = False
    ) -> PartialBook:
        partition = partition_of(customer, await self._partitions())
        return await read_partial_book(
            self._store, partition, customer, self.rules, events, all_open=all_open
        )

    async def book(self, customer: str, bid_id: str | None = None) -> Book:
        partial_book = await self.partial_book(customer, [], all_open=True)
        closed = await read_closed(self._store, customer, bid_id) if bid_id else []
        # One that closed between the two reads is there twice.
        positions = {(each.bid_id, each.hour): each for each in (*closed, *partial_book.positions)}
        return await asyncio.to_thread(partial_book._replace(positions=list(positions.values())).book)

    async def arrivals(self, customer: str) -> list[ReceivedEvent]:
        inputs = read_inputs(self._settings, self.rules)
        return [
            each async for _, each in inputs if isinstance(each, ReceivedEvent) and concerns(each, customer)
        ]

    async def changes(self, customer: str, before: SequenceId | None, limit: int) -> list[RequirementChange]:
        return await recent_changes(self._settings, customer, before=before, limit=limit)

    def follow(self, customer: str, after: SequenceId | None) -> AsyncGenerator[RequirementChange | None]:
        return follow_changes(self._settings, customer, after)

    def follow_credit(self, customer: str, after: SequenceId | None) -> AsyncGenerator[CreditChange | None]:
        selection = Selection(Topic.CREDIT, decode_credit_change, frozenset([customer]))
        return follow_customer(self._settings, selection, after)

    def every_change(self) -> AsyncGenerator[RequirementChange]:
        return watch_changes(self._settings, (), True, lambda _: None)

    async def rejections(self) -> list[RejectedEvent]:
        return [each async for _, each in read_rejections(self._settings)]

    async def doubts_about(self, customer: str) -> BookDoubts:
        own = [each.reported() for each in await self._store.open_rejections(customer)]
        warnings = []
        if await self._store.client.exists(self._store.keys.rejections(NO_CUSTOMER)):
            warnings.append(
                "Events were rejected that name no customer, or under an earlier release. "
                f"`bidcredit dismiss '{NO_CUSTOMER}'` lists them."
            )
        if not await self._store.tracks_rejections():
            warnings.append("The workers do not track rejections, so the book may lack events. Upgrade them.")
        doubts, behind = (
            stored_doubts(own, warnings),
            await reasons_behind(self._store, await self._partitions()),
        )
        return doubts._replace(reasons=[*doubts.reasons, *behind])

    def record(self) -> LiveRecord:
        return LiveRecord(self._settings, self._store, self.rules)

    async def submit(
        self,
        batch: Sequence[ReceivedEvent],
        rejected: Sequence[RejectedEvent] = (),
        note: Note = lambda _: None,
        *,
        identity: str | None = None,
        what: str = "the HTTP API",
    ) -> list[RejectedEvent]:
        lines = as_lines(batch, rejected)
        identity = identity or identity_of_lines(lines)
        refused: list[RejectedEvent] = []
        async with LiveNotes.open(self._settings, identity, self.rules) as watch:
            await feed(self._settings, lines, self.rules, refused.append, RateLimit(), identity, watch.see)
        for text in watch.notes:
            note(text)
        known = {each.source for each in rejected}
        return [each for each in refused if each.source not in known]

    async def gate(self, submission: Submission, seconds: float = PATIENCE_SECONDS) -> SubmitResult:
        return await self._gate.submit(submission, seconds)

    async def _partitions(self) -> int:
        """Read each time, so that a store that is being rebuilt, or has other rules now, gives no answer."""
        identity = (await self._store.usable_meta()).identity
        if identity.tariff != self.rules.name:
            raise BidcreditError(f"The store's rules have changed to {identity.tariff}. Start this again.")
        return identity.partitions
