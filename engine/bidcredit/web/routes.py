"""The API's routes. A function's docstring is its description in the OpenAPI document."""

import asyncio
from collections import Counter
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from msgspec import UNSET, Raw
from msgspec.structs import asdict, replace

from bidcredit.analysis.explain import describe_positions, open_positions
from bidcredit.counting.rejection_notices import customer_of
from bidcredit.desk import documents
from bidcredit.errors import BidcreditError
from bidcredit.events.decode import decode_object
from bidcredit.events.messages import Phase, RejectedEvent, RequirementChange, encode
from bidcredit.events.refusal import Refusal
from bidcredit.events.reports import ChangeExplanation, Explanation
from bidcredit.ledger.book import Book
from bidcredit.ledger.calls.credit_news import standing_warnings
from bidcredit.ledger.totals.snapshot import OPERATING, TotalsSnapshot
from bidcredit.tariff.calendar import in_new_york
from bidcredit.web import bodies, sub_accounts
from bidcredit.web.bodies import as_json
from bidcredit.web.openapi import BIDS_BODY, EVENTS_BODY, XLSX, answers, documents_of
from bidcredit.web.pools import CheckTurn, ExplanationTurn
from bidcredit.web.requests import (
    FeedId,
    ForSheets,
    Limit,
    Offset,
    OwnCustomer,
    TheDesk,
    TheGrant,
    batch_in,
    events_to_store,
    is_sheet,
    place_in,
    sheet_in,
    time_in,
)
from bidcredit.web.stream import ChangeStream
from bidcredit.web.timeline import with_credit
from bidcredit.web.tokens import Grant

router = APIRouter(prefix="/api", responses=answers(bodies.Problem, "4XX", 503))

Document = Annotated[Literal["json", "xlsx", "csv"], Query(alias="format")]


@router.get("/status", responses=answers(bodies.Status))
async def status(desk: TheDesk, grant: TheGrant) -> Response:
    """Live or replayed, whether the totals are current, and what the token may do."""
    freshness, now = await desk.freshness(), in_new_york(desk.now())
    cause = await desk.why_behind() if freshness == "behind" else None
    can_read, can_write = grant.may("GET /api/totals"), desk.is_live and grant.may("POST /api/events")
    notes, caller = desk.tariff_notes([desk.last_hour()]), bodies.Caller.of(grant)
    return as_json(
        bodies.Status(
            desk.is_live, desk.rules.name, now, can_read, can_write, freshness, notes, caller, cause
        )
    )


@router.get("/customers", responses=answers(bodies.CustomerPage))
async def customers(desk: TheDesk, grant: TheGrant, limit: Limit = 100, offset: Offset = 0) -> Response:
    """The token's customers, with their totals and credit."""
    snapshots = await desk.snapshots(None if grant.all_customers else sorted(grant.customers))
    found = sorted((_customer(name, each, grant) for name, each in snapshots.items()), key=_urgency)
    return as_json(bodies.CustomerPage(len(found), found[offset : offset + limit]))


@router.get("/totals", responses=answers(bodies.Customer))
async def totals(desk: TheDesk, grant: TheGrant, customer: OwnCustomer) -> Response:
    """One customer's totals and credit."""
    return as_json(_customer(customer, await desk.snapshot(customer), grant))


@router.get("/positions", responses=answers(bodies.PositionPage))
async def positions(
    desk: TheDesk,
    grant: TheGrant,
    customer: OwnCustomer,
    phase: Phase | None = None,
    limit: Limit = 100,
    offset: Offset = 0,
) -> Response:
    """A customer's open positions, or those of the token's sub-accounts."""
    await desk.snapshot(customer)
    book = await sub_accounts.open_book(desk, grant, customer)
    return as_json(await asyncio.to_thread(_position_page, book, phase, slice(offset, offset + limit)))


@router.get("/history", responses=answers(bodies.ChangePage))
async def history(
    desk: TheDesk, customer: OwnCustomer, before: str | None = None, limit: Limit = 100
) -> Response:
    """A customer's requirement changes."""
    await desk.snapshot(customer)
    changes = await desk.changes(customer, place_in("before", before), limit)
    following = f"{changes[-1].generation}:{changes[-1].sequence}" if len(changes) == limit else None
    return as_json(bodies.ChangePage(_as_published(changes), following))


@router.get("/timeline", responses=answers(bodies.Timeline))
async def timeline(request: Request, desk: TheDesk, customer: OwnCustomer) -> Response:
    """A customer's totals over time, in at most 1,000 points."""
    points = await request.app.state.timelines.current(desk, customer)
    return as_json(bodies.Timeline(with_credit(points, await desk.credit_history(customer))))


@router.get("/explain", responses=documents_of(Explanation))
async def explain(
    desk: TheDesk,
    customer: OwnCustomer,
    bid_id: str | None = None,
    hour: str | None = None,
    kind: Document = "json",
) -> Response:
    """Every term of a customer's totals or, with `bid_id`, one bid's terms, facts and history."""
    if hour and bid_id is None:
        raise HTTPException(400, "hour: it goes with bid_id. Give both.")
    return await _document(
        await desk.explain(customer, bid_id, time_in("hour", hour) if hour else None), kind
    )


@router.get("/explain-change", responses=documents_of(ChangeExplanation))
async def explain_change(
    desk: TheDesk,
    customer: OwnCustomer,
    start: Annotated[str, Query(alias="from")],
    end: Annotated[str, Query(alias="to")],
    _: ExplanationTurn,
    kind: Document = "json",
) -> Response:
    """Why a customer's totals moved between two times."""
    times = time_in("from", start), time_in("to", end)
    if times[0] >= times[1]:
        raise HTTPException(400, "from: it must be before to. Swap them.")
    return await _document(await desk.explain_change(customer, *times), kind)


@router.post("/check", responses=answers(bodies.Checked), openapi_extra=BIDS_BODY)
async def check(
    request: Request, desk: TheDesk, grant: TheGrant, sheets: ForSheets, _: CheckTurn
) -> Response:
    """What a batch would cost, and whether it fits. It changes nothing."""
    if not is_sheet(request):
        return as_json(await sub_accounts.checked(desk, grant, *await batch_in(request, desk, grant)))
    batch, rejected, notes = await sheet_in(request, desk, grant, sheets)
    result = await sub_accounts.checked(desk, grant, batch, rejected)
    return as_json(bodies.Checked(**asdict(result), notes=notes))


@router.post(
    "/events", status_code=202, responses=answers(bodies.Submitted, 202, 422), openapi_extra=EVENTS_BODY
)
async def submit(request: Request, desk: TheDesk, grant: TheGrant, feed_id: FeedId) -> Response:
    """Sends events to the database or Kafka. Bad ones come back with a 422, and the rest are sent."""
    if not desk.is_live:
        raise HTTPException(409, "This server shows a replayed log, and takes no events.")
    batch, rejected = await events_to_store(request, desk, grant)
    notes: list[str] = []
    own = [each for each in rejected if grant.covers(customer_of(each))]
    refused = await desk.submit(batch, own, notes.append, identity=feed_id)
    rejected += [replace(each, source=replace(each.source, offset=None)) for each in refused]
    return as_json(
        bodies.Submitted(len(batch) - len(refused), rejected, notes or UNSET), 422 if rejected else 202
    )


@router.get("/rejections", responses=answers(bodies.RejectionPage))
async def rejections(desk: TheDesk, grant: TheGrant, limit: Limit = 100, offset: Offset = 0) -> Response:
    """The token's customers' rejected events. One that names no customer needs a token for all."""
    visible = [
        each
        for each in reversed(await desk.rejections())
        if grant.all_customers or grant.covers(_owner(each))
    ]
    page = visible[offset : offset + limit]
    if not grant.all_customers:
        # An offset counts the records of every customer on the partition.
        page = [replace(each, source=replace(each.source, partition=None, offset=None)) for each in page]
    return as_json(bodies.RejectionPage(len(visible), page))


@router.get("/stream", responses={200: {"content": {"text/event-stream": {}}}})
async def stream(
    request: Request,
    desk: TheDesk,
    customer: OwnCustomer,
    last_event_id: Annotated[str | None, Header()] = None,
) -> Response:
    """A customer's changes as server-sent events, from now or from after `Last-Event-ID`."""
    return ChangeStream(
        desk.follow(customer, place_in("Last-Event-ID", last_event_id)), request.app.state.streams
    )


def _customer(name: str, snapshot: TotalsSnapshot, grant: Grant) -> bodies.Customer:
    gaps = snapshot.gap_summary.reported()
    gaps["missing"] = sub_accounts.missing_for(grant, gaps["missing"])
    if grant.may("GET /api/calls"):
        gaps["credit_warnings"] = list(standing_warnings(snapshot)) or UNSET
    return bodies.Customer(name, snapshot.sequence, snapshot.totals(), snapshot.credit(), **gaps)


def _urgency(customer: bodies.Customer) -> tuple[Decimal, Decimal, str]:
    used = customer.credit.utilisation_percent if customer.credit else Decimal(-1)
    return -(Decimal("Infinity") if used is None else used), -customer.totals[OPERATING], customer.customer


def _position_page(book: Book, phase: Phase | None, page: slice) -> bodies.PositionPage:
    every = open_positions(book)
    matching = [position for position in every if phase in (None, position.phase())]
    described = describe_positions(book, matching[page])
    return bodies.PositionPage(
        len(matching), dict(Counter(position.phase() for position in every)), described
    )


async def _document(report: Explanation | ChangeExplanation, kind: str) -> Response:
    if kind == "json":
        if isinstance(report, Explanation):
            report = replace(report, history=_as_published(report.history))
        return as_json(report)
    write, media_type = (documents.as_workbook, XLSX) if kind == "xlsx" else (documents.as_csv, "text/csv")
    headers = {"Content-Disposition": f'attachment; filename="explanation.{kind}"'}
    try:
        return Response(await asyncio.to_thread(write, report), media_type=media_type, headers=headers)
    except BidcreditError as error:
        raise HTTPException(400, f"format: {error}") from None


def _as_published(changes: list[RequirementChange]) -> list[Any]:
    """Encoded one by one, since only then do the numbers in a sender's meta stay numbers."""
    return [Raw(encode(change)) for change in changes]


def _owner(rejected: RejectedEvent) -> str | None:
    try:
        customer = decode_object(rejected.original_bytes()).get("customer")
    except (Refusal, ValueError):
        return None
    return customer if isinstance(customer, str) else None
