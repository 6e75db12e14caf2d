"""Looks at whether the figures can be relied on, and tells when that changes."""

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime

from bidcredit.errors import BidcreditError
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.notices.books import Book
from bidcredit.notices.damping import Change, Subject
from bidcredit.notices.intake import EXPIRIES
from bidcredit.notices.notice import Notice, Severity, counted, name, notice_id, when
from bidcredit.notices.outbox import Outbox, key_of, keys_from, named_by
from bidcredit.notices.threads import in_own_thread
from bidcredit.notices.wording import is_renewed, money
from bidcredit.price_updates.status import book_prices
from bidcredit.tariff.units import dollars

_ANSWER_SECONDS = 60
_TOO_LOW = "Until this is mended the totals may be too low, and alerts and calls may not come."
_ENGINE = {
    "current": (0, "The totals are current again", ""),
    "behind": (1, "The totals are behind", "Events are waiting to be counted. Check the workers."),
    "no_worker": (2, "No worker is running", "Nothing is being counted. Start `bidcredit worker`."),
    "unknown": (
        3,
        "The book cannot be read",
        "Whether the workers keep up is not known. Check Kafka and Redis.",
    ),
}


class Staleness:
    def __init__(self, book: Book, outbox: Outbox, grace_seconds: float, secrets: Iterable[str]) -> None:
        """The engine's trouble is told once it has lasted for `grace_seconds`, as a restart does not."""
        self.problem: str | None = None
        """Why the book could not be read at the last look."""
        self._book, self._outbox, self._state = book, outbox, outbox.state
        self._grace, self._secrets = grace_seconds, sorted(secrets, key=len, reverse=True)
        self._troubled_since: float | None = None

    async def look_at_engine(self, unread: str | None) -> None:
        """`unread` says why the engine's messages cannot be read, if they cannot."""
        health, snapshots, problem = "unknown", None, unread
        expiring = self._state.subjects(keys_from(EXPIRIES))
        try:
            if not unread:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    health, snapshots = await self._book.health(), await self._book.snapshots()
        except (BidcreditError, OSError) as error:
            health, problem = "unknown", str(error) or f"It gave no answer in {_ANSWER_SECONDS} seconds."
        self.problem = problem and self._scrubbed(problem)
        now, (rank, title, advice) = self._outbox.now(), _ENGINE[health]
        since = self._troubled_since = (self._troubled_since or now) if rank else None
        with self._outbox.together():
            if since is None:
                self._set("engine", 0, title)
            elif now - since >= self._grace:
                first = f"It was first seen at {when(datetime.fromtimestamp(since, UTC))}."
                self._set("engine", rank, title, [self.problem or advice, _TOO_LOW, first], "critical")
            if snapshots is not None:
                self._note_overdue(snapshots)
                self._note_renewed(expiring, snapshots)

    async def look_at_prices(self) -> None:
        def warnings() -> tuple[list[str], list[str], list[str]]:
            book, is_kept_up = self._book.prices()
            late = book_prices(book, is_fetched=is_kept_up, with_bids=False)
            lacking = book_prices(book, is_fetched=False).warnings if is_kept_up or late.estimates else []
            return late.warnings, late.problems[:3], lacking

        late, problems, lacking = await in_own_thread(warnings)
        with self._outbox.together():
            title = "Prices are late" if late else "Prices are up to date again"
            self._set("prices", len(late), title, [*late, *map(self._scrubbed, problems)] if late else [])
            title = "Open bids lack prices" if lacking else "Open bids have their prices again"
            self._set("unpriced bids", len(lacking), title, lacking, is_confidential=True)

    def _note_overdue(self, snapshots: dict[str, TotalsSnapshot]) -> None:
        """It is told again when the number has doubled or halved."""
        gaps = {
            customer: each.gap_summary
            for customer, each in snapshots.items()
            if each.gap_summary.overdue_positions
        }
        for customer, each in gaps.items():
            count, amount = each.overdue_positions, money(dollars(each.overdue_cents))
            title = f"{name(customer)} has {counted(count, 'position')} overdue, holding {amount}"
            advice = (
                "They are still open three days after their hour. Send their results, or turn on estimates."
            )
            self._set("overdue", count.bit_length(), title, [advice], customer=customer)
        for subject in self._state.subjects(keys_from("overdue")).values():
            if (whose := subject.last.customer) and whose not in gaps:
                self._set("overdue", 0, f"{name(whose)} has no more overdue positions", customer=whose)

    def _note_renewed(self, expiring: dict[str, Subject], snapshots: dict[str, TotalsSnapshot]) -> None:
        """The snapshots say nothing of a subject that has changed since they were asked for."""
        for key, before in expiring.items():
            subject, customer = named_by(key)
            if not (before.is_in_trouble and is_renewed(subject, customer, snapshots)):
                continue
            if (known := self._state.subject(key)) and known.last.id == before.last.id:
                credit = name(subject.removeprefix(EXPIRIES))
                title = f"{name(customer or '')}: the credit {credit} no longer needs to be replaced"
                at = datetime.fromtimestamp(self._outbox.now(), UTC)
                notice = Notice(notice_id(before.last.id), "credit", "info", at, title, (), customer)
                self._outbox.take(Change(subject, notice))

    def _set(
        self,
        subject: str,
        rank: int,
        title: str,
        lines: Iterable[str] = (),
        severity: Severity = "warning",
        *,
        customer: str | None = None,
        is_confidential: bool = False,
    ) -> None:
        known = self._state.subject(key_of(subject, customer))
        if rank != (known.rank if known else 0):
            now = self._outbox.now()
            identity = notice_id(subject, customer, rank, now, known and known.last.id)
            at, severity = datetime.fromtimestamp(now, UTC), severity if rank else "info"
            notice = Notice(identity, "stale", severity, at, title, tuple(lines), customer, is_confidential)
            self._outbox.take(Change(subject, notice, rank, 1, hovers=True))

    def _scrubbed(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text
