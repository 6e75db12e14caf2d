"""The rejections that still leave a stored book in doubt: not yet mended, and not dismissed."""

from collections.abc import Iterable
from typing import TypeAlias

from msgspec import Struct

from bidcredit.counting.rejection_notices import fact_named_by
from bidcredit.events.decode import decode_object
from bidcredit.events.rejections import RejectionDismissed, RejectionNoted
from bidcredit.events.reports import BookRejection
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.tariff.calendar import Instant, instant

MOST_OPEN = 1000
"""For each customer. One more entry stands for all the rest, and only a dismissal closes that."""


class OpenRejection(Struct, frozen=True, omit_defaults=True):
    """Stores write this class as JSON, so its field names are part of the stored format."""

    id: str
    where: str
    code: str
    message: str
    fact: tuple[str, ...] | None = None
    least_version: tuple[Instant, int] | None = None

    def reported(self) -> BookRejection:
        return BookRejection(self.where, self.code, self.message, self.id)

    def is_mended_by(self, event: LedgerEvent, is_new: bool) -> bool:
        """With no version to go by, a repeat of what the book already had proves nothing."""
        return (instant(event.at), event.revision) >= self.least_version if self.least_version else is_new


RejectionWrites: TypeAlias = dict[tuple[str, str], OpenRejection | None]
"""By customer and ID. None deletes one."""

_THE_REST = OpenRejection(
    "more",
    "Further events",
    "too_many",
    f"Over {MOST_OPEN:,} were rejected. `bidcredit rejected` lists them.",
)


class OpenRejections:
    def __init__(self, stored: Iterable[tuple[str, OpenRejection]] = ()) -> None:
        self.by_customer: dict[str, dict[str, OpenRejection]] = {}
        self._by_fact: dict[tuple[str, tuple[str, ...] | None], set[str]] = {}
        for customer, rejection in stored:
            self._keep(customer, rejection)

    def observe(self, customer: str, event: LedgerEvent, raw: bytes, is_new: bool) -> RejectionWrites:
        """For an event that was not rejected."""
        if isinstance(event, RejectionNoted):
            return self.open(event)
        if isinstance(event, RejectionDismissed):
            return self.close(customer, [event.rejection_id])
        if customer not in self.by_customer:
            return {}
        if isinstance(event, PositionUpdate):
            fact = event.type, event.bid_id, str(event.hour_instant), event.market or ""
            about = self._by_fact.get((customer, fact), ())
        else:
            about = self._by_fact.get((customer, tuple(fact_named_by(decode_object(raw)) or ())), ())
        own = self.by_customer[customer]
        return self.close(customer, [each for each in about if own[each].is_mended_by(event, is_new)])

    def open(self, notice: RejectionNoted) -> RejectionWrites:
        version = (instant(notice.fact_at), notice.fact_revision) if notice.fact_at else None
        fact = tuple(notice.fact) if notice.fact else None
        rejection = OpenRejection(
            notice.rejection_id, notice.where, notice.code, notice.message, fact, version
        )
        self.close(notice.customer, [rejection.id])
        if len(self.by_customer.get(notice.customer, ())) >= MOST_OPEN:
            rejection = _THE_REST
        self._keep(notice.customer, rejection)
        return {(notice.customer, rejection.id): rejection}

    def _keep(self, customer: str, rejection: OpenRejection) -> None:
        self.by_customer.setdefault(customer, {})[rejection.id] = rejection
        self._by_fact.setdefault((customer, rejection.fact), set()).add(rejection.id)

    def close(self, customer: str, ids: list[str]) -> RejectionWrites:
        own = self.by_customer.get(customer, {})
        for rejection in filter(None, [own.pop(each, None) for each in ids]):
            others = self._by_fact[customer, rejection.fact]
            others.remove(rejection.id)
            if not others:
                del self._by_fact[customer, rejection.fact]
        if not own:
            self.by_customer.pop(customer, None)
        return dict.fromkeys((customer, each) for each in ids)
