"""Rows tried on a copy of a book: all together, or one at a time."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import cast

from msgspec.structs import replace

from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.limits import WHOLE_CUSTOMER
from bidcredit.events.messages import Source
from bidcredit.events.verdicts import GateRefusal, Ground
from bidcredit.gate.doubts import unpriced_in
from bidcredit.gate.megawatts import HeldMegawatts, over_megawatts
from bidcredit.gate.request import GateRequest, Row, read_row
from bidcredit.gate.row_rules import fault_in, has_result, is_a_cut, live_bid, result_is_known
from bidcredit.gate.standing import Standing, over_limits, short_of_credit, standing_of
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import Submission
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.units import MWH_PLACES, PRICE_PLACES, unscaled

_STEP = 10 ** (MWH_PLACES - 1)
"""A tenth of a MW."""
_AMBIGUOUS = GateRefusal(
    Ground.AMBIGUOUS_BID,
    "An amendment replaces one bid.",
    "Several sheets of this name have bid here in this hour. Give the row the bid_id of the one to amend.",
)


class Trial:
    def __init__(
        self,
        copy: Book,
        request: GateRequest,
        now: Instant,
        last_day: date,
        doubts: Sequence[GateRefusal],
        ambiguous: set[int],
    ) -> None:
        """`last_day` is that of the batch's latest hour. `doubts` refuse all but cuts."""
        self._book, self._request, self._now, self._last_day = copy, request, now, last_day
        self._doubts, self._ambiguous = doubts, ambiguous
        self._held = HeldMegawatts(copy)
        self._earlier: list[tuple[Row, Position | None]] = []
        """Each row of the last attempt, with its position as it was before."""

    def standing(self, sub_accounts: Sequence[str] = ()) -> Standing:
        return standing_of(self._book, sub_accounts, self._last_day)

    def attempt(self, rows: Sequence[Row]) -> list[GateRefusal]:
        """Empty if they may all be booked. Those with no fault of their own are left in the book."""
        sub_accounts = list({whose for row in rows for whose in self._sub_accounts_of(row) if whose})
        before, self._earlier = self.standing(sub_accounts), []
        faults, more = [], []
        for row in rows:
            is_cut = is_a_cut(row.update, self._position(row))
            if fault := self._place(row):
                faults.append(fault)
            elif not is_cut:
                more.append(row)
        more = [row for row in more if live_bid(self._position(row), row.update)]
        after = self.standing(sub_accounts)
        if not more and after.is_no_worse_than(before):
            return faults
        affected = {WHOLE_CUSTOMER, *after.raised_from(before)}
        affected.update(whose for row in more for whose in self._sub_accounts_of(row))
        return [*self._broken_rules(after, sorted(affected), more), *faults]

    def take_back(self) -> None:
        """The last attempt."""
        while self._earlier:
            self._take_back_row()

    def largest_fitting(self, row: Row) -> Decimal | None:
        """In whole steps, with its blocks cut in proportion. It is a size that has been tried."""
        bid = cast(Submission, row.update.fact)
        if row.update.kind is None or bid.cts_mw:
            return None
        fits, too_much = 0, -(-total_mwh(bid.blocks) // _STEP)
        while too_much - fits > 1:
            steps = (fits + too_much) // 2
            refusals = self.attempt([self._cut(row, steps * _STEP)])
            self.take_back()
            fits, too_much = (fits, steps) if refusals else (steps, too_much)
        return unscaled(fits * _STEP, MWH_PLACES) if fits else None

    def _broken_rules(self, after: Standing, affected: list[str], more: list[Row]) -> Iterator[GateRefusal]:
        yield from self._doubts
        yield from unpriced_in(self._book)
        if self._book.account.posted_credit is not None:
            yield from short_of_credit(after)
        for whose in affected:
            yield from over_limits(self._book, after, whose)
        yield from over_megawatts(self._book, self._held, more)

    def _place(self, row: Row) -> GateRefusal | None:
        if row.number in self._ambiguous:
            return replace(_AMBIGUOUS, row=row.number)
        known = self._position(row)
        if fault := fault_in(row, known, self._request, self._now):
            return fault
        self._earlier.append((row, known.copy() if known else None))
        self._held.count(known, -1)
        self._book.apply(row.update, Source(), row.raw)
        placed = self._position(row)
        self._held.count(placed, 1)
        if placed and has_result(placed, row.update.market or "dam"):
            self._take_back_row()
            return result_is_known(row)
        return None

    def _take_back_row(self) -> None:
        row, earlier = self._earlier.pop()
        self._held.count(self._position(row), -1)
        self._book.bids.revert(row.update.bid_id, row.update.hour_instant, earlier)
        self._held.count(earlier, 1)

    def _position(self, row: Row) -> Position | None:
        return self._book.bids.find(row.update.bid_id, row.update.hour_instant)

    def _sub_accounts_of(self, row: Row) -> list[str]:
        position = self._position(row)
        return [row.update.fact.sub_account or "", position.sub_account if position else ""]

    def _cut(self, row: Row, mwh: int) -> Row:
        blocks = cast(Submission, row.update.fact).blocks
        whole, fields = total_mwh(blocks), decode_object(row.raw)
        sizes = [size * mwh // whole for _, size in blocks]
        sizes[0] += mwh - sum(sizes)
        fields["blocks"] = [
            {"mwh": unscaled(size, MWH_PLACES), "price": unscaled(price, PRICE_PLACES)}
            for (price, _), size in zip(blocks, sizes, strict=True)
        ]
        return read_row(self._request, row.number, encode_exactly(fields), self._book.market.rules)
