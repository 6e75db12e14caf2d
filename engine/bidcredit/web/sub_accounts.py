"""What a token for sub-accounts sees: its own bids, and only the sums of its customer's.

The roles' table refuses it every route whose answer is not narrowed here.
"""

import asyncio
from collections.abc import Sequence

from fastapi import HTTPException
from msgspec.structs import replace

from bidcredit.counting.submission import Submission
from bidcredit.desk.desk import Desk
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import BidSubmitted, BidWithdrawn
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.reports import CheckResult, CustomerCheck
from bidcredit.events.verdicts import GateRefusal, Ground, SubmitResult, Verdict
from bidcredit.gate.request import GateRequest
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position import Position
from bidcredit.tariff.calendar import instant
from bidcredit.web.tokens import Grant

_SOME_INPUT = "an input that a credit manager can look up"
_WITHOUT_DETAIL: dict[str, str] = {
    Ground.UNPRICED: "Terms would be unpriced. Check the batch for what it lacks, or ask a credit manager.",
    Ground.BOOK_INCOMPLETE: "The customer's book lacks something. Ask a credit manager to mend it.",
}


def is_own(grant: Grant, position: Position) -> bool:
    """Not if it has no bid yet, or if its two markets' bids are not both the token's."""
    bids = [each for each in (position.dam_bid, position.ham_bid) if each]
    return bool(bids) and all(grant.covers_sub_account(each.sub_account) for each in bids)


async def open_book(desk: Desk, grant: Grant, customer: str) -> Book:
    """Its positions are priced as if they stood alone, since a pool's amount would tell of the others."""
    if grant.sub_accounts is None:
        return await desk.book(customer)
    whole = await desk.partial_book(customer, [], all_open=True)
    own = [each for each in whole.positions if is_own(grant, each)]
    return await asyncio.to_thread(whole._replace(positions=own).book)


async def checked(
    desk: Desk, grant: Grant, batch: Sequence[ReceivedEvent], rejected: Sequence[RejectedEvent]
) -> CheckResult:
    result = await desk.check(batch, rejected)
    if grant.sub_accounts is None:
        return result
    # Afterwards, so that a bid which came meanwhile is not told of either.
    await _require_own(desk, grant, batch)
    return replace(result, customers={name: _narrowed(each) for name, each in result.customers.items()})


async def _require_own(desk: Desk, grant: Grant, batch: Sequence[ReceivedEvent]) -> None:
    """What it costs to amend, withdraw or settle a bid says what that bid is."""
    by_customer: dict[str, list[tuple[str, BidSubmitted | BidWithdrawn]]] = {}
    for event, source, _ in batch:
        if not isinstance(event, BidSubmitted | BidWithdrawn):
            raise HTTPException(403, f"{source}: a token for sub-accounts takes only bids and withdrawals.")
        named = event.sub_account if isinstance(event, BidSubmitted) else None
        if named is not None and not grant.covers_sub_account(named):
            raise HTTPException(403, f"{source}: this token is not for that sub-account.")
        by_customer.setdefault(event.customer, []).append((str(source), event))
    for customer, rows in by_customer.items():
        events = [event for _, event in rows]
        reached = (await desk.partial_book(customer, events)).positions
        others = {(each.bid_id, each.hour) for each in reached if not is_own(grant, each)}
        for where, event in rows:
            if (event.bid_id, instant(event.hour)) in others:
                raise HTTPException(
                    403, f"{where}: that bid ID is in use outside this token's sub-accounts. Give another."
                )


def verdicts_for(grant: Grant, submission: Submission, result: SubmitResult) -> SubmitResult:
    """An offset counts the records of every customer, so only a token for them all is told it."""
    if grant.all_customers and grant.sub_accounts is None:
        return result
    verdicts = {}
    for request in submission.requests:
        verdict = replace(result.customers[request.customer], request_offset=None)
        if grant.sub_accounts is not None:
            if not _may_hear(grant, request, verdict):
                # It raises just what other content would, so that a right guess looks like a wrong one.
                submission.check(replace(verdict, digest=""))
            verdict = replace(verdict, refusals=list(dict.fromkeys(map(_without_detail, verdict.refusals))))
        verdicts[request.customer] = verdict
    return replace(result, customers=verdicts)


def _may_hear(grant: Grant, request: GateRequest, verdict: Verdict) -> bool:
    """A colleague may retry bids that name the token's own sub-accounts. A withdrawal names none."""
    named = (decode_object(bytes(row)).get("sub_account") for row in request.rows)
    return verdict.by == request.by or (bool(request.rows) and all(map(grant.covers_sub_account, named)))


def _without_detail(refusal: GateRefusal) -> GateRefusal:
    return replace(refusal, message=_WITHOUT_DETAIL.get(refusal.code, refusal.message))


def missing_for(grant: Grant, missing: Sequence[str]) -> tuple[str, ...]:
    """A rate that the book lacks says where and when somebody has bid."""
    return (_SOME_INPUT,) if missing and grant.sub_accounts is not None else tuple(missing)


def _narrowed(check: CustomerCheck) -> CustomerCheck:
    """It still says that the book is in doubt, but not which of its rows or rates are the cause."""
    own = {what for bid in check.bids for what in bid.missing}
    others = sorted({*check.missing} - own, key=len, reverse=True)

    def without_others(texts: list[str]) -> list[str]:
        for what in others:
            texts = [text.replace(what, _SOME_INPUT) for text in texts]
        return list(dict.fromkeys(texts))

    return replace(
        check,
        reasons=without_others(check.reasons),
        warnings=without_others(check.warnings),
        missing=without_others(check.missing),
        rejected_in_book=[],
    )
