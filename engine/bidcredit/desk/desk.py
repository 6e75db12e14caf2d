"""What the desk can ask, whichever source stands behind it."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncGenerator, Collection, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec.structs import replace

from bidcredit.analysis.amendments import Unversioned
from bidcredit.analysis.explain import explain_book
from bidcredit.analysis.explain_change import explain_movement
from bidcredit.analysis.late_prices import late_prices, may_be_estimated
from bidcredit.analysis.partial_book import PartialBook
from bidcredit.analysis.sub_accounts import SubAccounts, sub_accounts_in
from bidcredit.analysis.what_if import reaches_further, what_if
from bidcredit.counting.log_warnings import LogWarning
from bidcredit.counting.submission import PATIENCE_SECONDS, Submission, SubmitOptions
from bidcredit.desk.feed_record import FeedRecord
from bidcredit.desk.gate_preview import has_limits, limits_broken
from bidcredit.desk.verdict import BookDoubts, verdict_on, without_mended
from bidcredit.errors import BadBatch, BidcreditError, NotFound
from bidcredit.events.base import CustomerEvent, Event, ReceivedEvent
from bidcredit.events.credit_changes import CreditChange
from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.estimates import EstimatesSet
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.rejections import RejectionEvent
from bidcredit.events.reports import ChangeExplanation, CheckResult, CustomerCheck, Explanation
from bidcredit.events.verdicts import SubmitResult, VerdictRecorded
from bidcredit.files.cells import Note
from bidcredit.files.feed_identity import identity_of
from bidcredit.files.logs import Line, Refused, SheetEvent, without_refused
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.stored import RateTable
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, in_new_york, instant
from bidcredit.tariff.notes import tariff_notes
from bidcredit.tariff.rules import Rules

CHANGES_SEARCHED = 20_000
"""How far back a bid's history is looked for."""

SequenceId = tuple[int, int]
"""A change's generation and sequence."""

_NOT_IN_A_BOOK = RejectionEvent, VerdictRecorded

Freshness = Literal["current", "no_worker", "behind", "unknown"]


class Desk(ABC):
    rules: Rules
    is_live: bool
    left_out: Sequence[RejectedEvent] = ()
    """The events that were rejected as the books were read from a log."""
    warnings: Sequence[LogWarning] = ()

    @abstractmethod
    def now(self) -> Instant:
        """The time of a batch's events that give none."""

    def received_at(self) -> Instant:
        """The time by which a live source knows an event that is dated ahead."""
        return self.now()

    @abstractmethod
    async def snapshots(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]: ...

    @abstractmethod
    async def partial_book(
        self, customer: str, events: Sequence[Event], *, all_open: bool = False
    ) -> PartialBook: ...

    @abstractmethod
    async def book(self, customer: str, bid_id: str | None = None) -> Book:
        """With every open position, and any closed ones of `bid_id`. It must not be changed."""

    @abstractmethod
    async def arrivals(self, customer: str) -> list[ReceivedEvent]:
        """The customer's events and the market's, as they came."""

    @abstractmethod
    async def changes(self, customer: str, before: SequenceId | None, limit: int) -> list[RequirementChange]:
        """Newest first."""

    @abstractmethod
    def follow(self, customer: str, after: SequenceId | None) -> AsyncGenerator[RequirementChange | None]:
        """None says that no change will be missed from then on."""

    @abstractmethod
    def follow_credit(self, customer: str, after: SequenceId | None) -> AsyncGenerator[CreditChange | None]:
        """As `follow`, for changes of credit."""

    @abstractmethod
    def every_change(self) -> AsyncGenerator[RequirementChange]:
        """From the first, and on for as long as more come."""

    @abstractmethod
    async def rejections(self) -> list[RejectedEvent]:
        """Oldest first."""

    @abstractmethod
    async def doubts_about(self, customer: str) -> BookDoubts: ...

    def with_timing(self, doubts: BookDoubts, customer: str, check: CustomerCheck) -> BookDoubts:
        """Adds those that come of the time of the check, where that is not simply now."""
        return doubts

    async def credit_history(self, customer: str) -> list[tuple[datetime, Decimal]] | None:
        """The credit posted from each time on. None where the published changes tell that as it happened."""
        return None

    async def freshness(self) -> Freshness | None:
        """Whether the totals keep up with the events. None where no more can come."""
        return None

    async def why_behind(self) -> str | None:
        """While `freshness` is `behind`, the cause in a sentence."""
        return None

    async def catch_up(self) -> None:
        """Returns once the books have all that was sent to them before."""
        return

    async def further_rates(self, events: Sequence[Event]) -> list[RateTable]:
        """Tables that the books lack for the events' months, if the source can compute them."""
        return []

    def record(self) -> FeedRecord:
        raise BidcreditError("A replayed log has no feeds. To take an event back, delete its line.")

    async def submit(
        self,
        batch: Sequence[ReceivedEvent],
        rejected: Sequence[RejectedEvent] = (),
        note: Note = lambda _: None,
        *,
        identity: str | None = None,
        what: str = "the HTTP API",
    ) -> list[RejectedEvent]:
        """Returns once they are all kept, as one feed. The books are then known to lack the `rejected` ones.

        A source that counts them at once returns those of the batch that contradict the books.
        By default the feed's `identity` comes from its lines. A database lists it as `what`.
        """
        raise BidcreditError("A replayed log takes no events.")

    async def gate(self, submission: Submission, seconds: float = PATIENCE_SECONDS) -> SubmitResult:
        """Decides and books. `seconds` is how long to wait for the live engine's workers."""
        raise BadBatch("A replayed log has no gate. Submit to a database or to the live engine.")

    def submission(self, lines: Iterable[Line], options: SubmitOptions) -> Submission:
        return Submission(lines, options, self.rules, self.received_at())

    async def sub_accounts(self, customer: str) -> SubAccounts:
        await self.snapshot(customer)
        part = await self.partial_book(customer, [])
        if part.summary.open_sums is None:
            part = await self.partial_book(customer, [], all_open=True)
        return await asyncio.to_thread(lambda: sub_accounts_in(part.book()))

    def tariff_notes(self, hours: Iterable[datetime | None]) -> list[str]:
        """For an answer that prices those hours."""
        return tariff_notes(self.rules, max((instant(hour) for hour in hours if hour), default=0))

    def last_hour(self) -> datetime:
        """The latest that the books price, as near as can be told without reading them."""
        return in_new_york(self.now())

    async def snapshot(self, customer: str) -> TotalsSnapshot:
        snapshot = (await self.snapshots([customer])).get(customer)
        if snapshot is None:
            raise no_such_customer(customer)
        return snapshot

    def read_batch(
        self, lines: Iterable[Line], *, dated: bool = False
    ) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
        """Unless they must be `dated`, events with no `at` are taken to be from now."""
        bad_rows: list[RejectedEvent] = []
        batch, rejected, now = [], [], self.now()
        for source, raw in without_refused(lines, bad_rows.append):
            try:
                whole = raw if dated else _with_a_time(raw, now)
                event = parse_event(whole, self.rules)
                if self.is_live:
                    check_not_future(event.at, self.received_at())
                is_unversioned = not dated and (whole is not raw or isinstance(raw, SheetEvent))
                batch.append(
                    ReceivedEvent(event, source, Unversioned(whole) if is_unversioned else bytes(whole))
                )
            except Refusal as refusal:
                rejected.append(RejectedEvent.of(refusal, source, bytes(raw)))
        return batch, bad_rows + rejected

    async def check(
        self,
        batch: Iterable[ReceivedEvent],
        rejected: Iterable[RejectedEvent] = (),
        mended: Collection[str] = (),
    ) -> CheckResult:
        """`mended` has the IDs of the book's open rejections that the batch is known to close."""
        by_customer, refused = defaultdict(list), list(rejected)
        for arrival in batch:
            if isinstance(arrival.event, EstimatesSet):
                problem = (
                    "It changes how the whole book is counted, so it cannot be checked. Feed it instead."
                )
                refusal = Refusal(Code.INVALID_VALUE, problem, "type")
                refused.append(RejectedEvent.of(refusal, arrival.source, arrival.raw))
            elif isinstance(arrival.event, CustomerEvent) and not isinstance(arrival.event, _NOT_IN_A_BOOK):
                by_customer[arrival.event.customer].append(arrival)
            else:
                refusal = Refusal(
                    Code.INVALID_VALUE, "A batch holds customers' events only. Remove it.", "type"
                )
                refused.append(RejectedEvent.of(refusal, arrival.source, arrival.raw))
        tables = await self.further_rates([each.event for own in by_customer.values() for each in own])
        checks, late = {}, dict[str, list[str]]()
        for customer, own in sorted(by_customer.items()):
            events = [arrival.event for arrival in own]
            partial_book = (await self.partial_book(customer, events)).with_rates(tables)
            if await asyncio.to_thread(reaches_further, partial_book, own):
                partial_book = (await self.partial_book(customer, events, all_open=True)).with_rates(tables)
            checks[customer], contradictions = await asyncio.to_thread(what_if, partial_book, own)
            refused += contradictions
            if has_limits(partial_book):
                all_open = (await self.partial_book(customer, events, all_open=True)).with_rates(tables)
                checks[customer].warnings.extend(await asyncio.to_thread(limits_broken, all_open, own))
            if may_be_estimated(partial_book):
                all_open = await self.partial_book(customer, [], all_open=True)
                late[customer] = list(await asyncio.to_thread(late_prices, all_open))
        doubts = {customer: without_mended(await self.doubts_about(customer), mended) for customer in checks}
        doubts = {
            customer: self.with_timing(each, customer, checks[customer]) for customer, each in doubts.items()
        }
        for customer, reasons in late.items():
            doubts[customer] = doubts[customer]._replace(reasons=[*doubts[customer].reasons, *reasons])
        result = verdict_on(checks, refused, doubts, known=await self.snapshots(checks))
        hours = (bid.event.hour for check in checks.values() for bid in check.bids)
        return replace(result, tariff_notes=self.tariff_notes(hours))

    async def explain(
        self, customer: str, bid_id: str | None = None, hour: datetime | None = None
    ) -> Explanation:
        await self.snapshot(customer)
        explanation = await asyncio.to_thread(explain_book, await self.book(customer, bid_id), bid_id, hour)
        notes = self.tariff_notes(term.hour for term in explanation.terms)
        explanation = replace(explanation, tariff_notes=notes)
        if bid_id is None:
            return explanation
        if not explanation.facts:
            when = " in that hour" if hour else ""
            raise NotFound(f"{customer!r} has no bid {bid_id!r}{when}, unless it was compacted.")
        return replace(explanation, history=await self._history(customer, bid_id, hour))

    async def explain_change(self, customer: str, start: datetime, end: datetime) -> ChangeExplanation:
        if start >= end:
            raise BidcreditError("from: it must be before to. Swap them.")
        arrivals = await self.arrivals(customer)
        if not any(isinstance(arrival.event, CustomerEvent) for arrival in arrivals):
            raise no_such_customer(customer)
        change = await asyncio.to_thread(explain_movement, customer, arrivals, self.rules, start, end)
        return replace(change, tariff_notes=self.tariff_notes(step.cause.hour for step in change.steps))

    async def recent_change(
        self, customer: str, start: datetime, end: datetime
    ) -> tuple[ChangeExplanation, bool]:
        """Up to the present. With it, whether the customer's events count from when they were entered."""
        return await self.explain_change(customer, start, end), False

    async def _history(self, customer: str, bid_id: str, hour: datetime | None) -> list[RequirementChange]:
        """Oldest first, from among the customer's latest changes."""
        changes = await self.changes(customer, None, CHANGES_SEARCHED)
        return [
            change
            for change in reversed(changes)
            if change.cause.bid_id == bid_id
            and change.cause.hour
            and (hour is None or instant(change.cause.hour) == instant(hour))
        ]


def _with_a_time(raw: bytes, now: Instant) -> bytes:
    """The rest stays as it was written, so that a refusal can name its fault."""
    fields = decode_object(raw)
    if not fields or "at" in fields:
        return raw
    return b'{"at":%s,%s' % (encode_exactly(in_new_york(now)), raw.partition(b"{")[2])


def as_lines(batch: Sequence[ReceivedEvent], rejected: Sequence[RejectedEvent]) -> list[Line]:
    lines = [(arrival.source, arrival.raw) for arrival in batch]
    for each in rejected:
        refusal = Refusal(Code(each.code), each.message, each.field)
        lines.append((each.source, Refused(each.original_bytes(), refusal)))
    return lines


def identity_of_lines(lines: Sequence[Line]) -> str:
    return identity_of(raw for _, raw in lines)


def no_such_customer(customer: str) -> NotFound:
    return NotFound(f"There is no customer {customer!r}. Check the spelling: names are case-sensitive.")


def concerns(arrival: ReceivedEvent, customer: str) -> bool:
    return not isinstance(arrival.event, CustomerEvent) or arrival.event.customer == customer
