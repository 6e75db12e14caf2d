"""What the routes take from a request: its grant, its customer, its page and its body."""

import asyncio
import re
from datetime import datetime
from itertools import islice
from typing import Annotated, cast

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer
from starlette.requests import ClientDisconnect

from bidcredit.desk.desk import Desk, SequenceId, as_lines
from bidcredit.errors import BidcreditError
from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import MAX_ID_LENGTH, read_time
from bidcredit.files.feed_identity import FETCHED_PREFIX, GIVEN_IDENTITY
from bidcredit.files.logs import Line, SheetEvent, lines_in
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.web.openapi import SHEET_TYPES
from bidcredit.web.roles import SUBMIT, why_not
from bidcredit.web.sending import first_forbidden
from bidcredit.web.sheets import MAX_UNPACKED_BYTES, SheetContents, read_sheet, unpacks_too_far
from bidcredit.web.tokens import Grant

MAX_BODY_BYTES = 4 * 1024**2
MAX_BATCH = 10_000
MAX_PAGE = 1000

# A page of another site cannot send these types, or a sheet's, without asking first. It is never told yes.
EVENT_TYPES = ("application/x-ndjson", "application/jsonl", "application/json")

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"


def permitted(request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> Grant:
    """Every route passes this first, whether or not it asks for the grant."""
    grant: Grant | HTTPException = request.scope["grant"]
    if isinstance(grant, HTTPException):
        raise grant
    path = request.scope["route"].path if request.path_params else request.scope["path"]
    require(grant, f"{request.method} {path}")
    return grant


TheGrant = Annotated[Grant, Depends(permitted)]


def require(grant: Grant, what: str) -> None:
    if not grant.may(what):
        raise HTTPException(403, why_not(grant.role, what))


def _submitter(grant: TheGrant) -> Grant:
    require(grant, SUBMIT)
    return grant


Submitter = Annotated[Grant, Depends(_submitter)]


def _feed_id(
    feed_id: Annotated[
        str | None,
        Query(pattern=f"^{GIVEN_IDENTITY}$", description="For undo. By default it comes from the body."),
    ] = None,
) -> str | None:
    """The list of feeds leaves out fetched prices, and no write may hide among them."""
    if feed_id and feed_id.startswith(FETCHED_PREFIX):
        raise HTTPException(400, f"feed_id: only fetched prices begin with {FETCHED_PREFIX}. Give another.")
    return feed_id


def _customer(
    grant: TheGrant, customer: Annotated[str, Query(min_length=1, max_length=MAX_ID_LENGTH)]
) -> str:
    """The answer is the same whether or not the customer exists."""
    if not grant.covers(customer):
        raise HTTPException(403, "This token is not for that customer.")
    return customer


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def _sheet_options(
    customer: Annotated[
        str | None,
        Query(
            min_length=1, max_length=MAX_ID_LENGTH, description="Whose rows a sheet has, if no column says."
        ),
    ] = None,
    sheet_name: Annotated[str | None, Query(description="What a sheet's derived bid IDs begin with.")] = None,
) -> SheetOptions:
    try:
        return SheetOptions(customer=customer, sheet_name=sheet_name)
    except BidcreditError as error:
        raise HTTPException(400, str(error)) from None


def _writable(desk: Annotated[Desk, Depends(_desk)]) -> Desk:
    if not desk.is_live:
        raise HTTPException(409, "This server shows a replayed log, and takes no events.")
    return desk


WritableDesk = Annotated[Desk, Depends(_writable)]
FeedId = Annotated[str | None, Depends(_feed_id)]
ForSheets = Annotated[SheetOptions, Depends(_sheet_options)]
OwnCustomer = Annotated[str, Depends(_customer)]
TheDesk = Annotated[Desk, Depends(_desk)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Offset = Annotated[int, Query(ge=0)]


def time_in(name: str, text: str) -> datetime:
    try:
        return read_time(text)
    except Refusal as refusal:
        hint = " In a URL, write + as %2B." if re.search(r" \d\d:\d\d$", text) and "T" in text else ""
        raise HTTPException(400, f"{name}: {refusal.message}{hint}") from None


def place_in(name: str, text: str | None) -> SequenceId | None:
    if not text:
        return None
    match = re.fullmatch(r"([0-9]{1,15}):([0-9]{1,15})", text)
    if not match:
        raise HTTPException(400, f"{name}: write it as GENERATION:SEQUENCE, such as 1:42.")
    return int(match[1]), int(match[2])


async def batch_in(
    request: Request, desk: Desk, grant: Grant, *, dated: bool = False
) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
    return await _granted(await _json_lines(request, or_a_sheet=not dated), desk, grant, dated=dated)


async def _json_lines(request: Request, *, or_a_sheet: bool) -> list[Line]:
    if media_type(request) not in EVENT_TYPES:
        sheets = ", or a bid sheet, with text/csv or xlsx's own type" * or_a_sheet
        raise HTTPException(415, f"Send JSON Lines, with Content-Type: application/x-ndjson{sheets}.")
    return await asyncio.to_thread(_lines, await body_of(request))


async def events_to_store(
    request: Request, desk: Desk, grant: Grant
) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
    """For a route that stores them with no verdict."""
    batch, rejected = await batch_in(request, desk, grant, dated=True)
    if problem := await asyncio.to_thread(first_forbidden, grant, as_lines(batch, rejected)):
        raise HTTPException(403, problem)
    return batch, rejected


def require_json(request: Request) -> None:
    """For a write that has no body, which another site's form could otherwise send."""
    if media_type(request) != "application/json":
        raise HTTPException(415, "Send Content-Type: application/json.")


def is_sheet(request: Request) -> bool:
    return media_type(request) in SHEET_TYPES


async def sheet_in(
    request: Request, desk: Desk, grant: Grant, options: SheetOptions
) -> tuple[list[ReceivedEvent], list[RejectedEvent], list[str]]:
    """With the reader's notes."""
    sheet = await _sheet(request, desk, options)
    batch, rejected = await _granted(_events_of(sheet), desk, grant, dated=False)
    return batch, sheet.refused + rejected, sheet.notes


async def lines_to_submit(
    request: Request, desk: Desk, options: SheetOptions
) -> tuple[list[Line], list[str]]:
    """With the reader's notes. They are not yet held to the grant, and their times are not judged."""
    if not is_sheet(request):
        return await _json_lines(request, or_a_sheet=True), []
    sheet = await _sheet(request, desk, options)
    return as_lines([], sheet.refused) + _events_of(sheet), sheet.notes


def _events_of(sheet: SheetContents) -> list[Line]:
    return [(source, SheetEvent(raw)) for source, raw in sheet.lines]


async def _sheet(request: Request, desk: Desk, options: SheetOptions) -> SheetContents:
    body = await body_of(request)
    await require_modest(body)
    async with request.app.state.sheet_readers:
        sheet = await read_sheet(body, MAX_BATCH, options, desk.rules.locations)
    if sheet.problem:
        raise HTTPException(413 if sheet.is_too_large else 400, sheet.problem)
    if not (sheet.lines or sheet.refused):
        raise HTTPException(400, "The sheet has no bids. Put a row for each block under its header.")
    return sheet


async def require_modest(sheet: bytes) -> None:
    if await asyncio.to_thread(unpacks_too_far, sheet):
        limit = MAX_UNPACKED_BYTES // 1024**2
        raise HTTPException(413, f"The workbook unpacks to over {limit} MiB. Save its bids as CSV.")


async def _granted(
    lines: list[Line], desk: Desk, grant: Grant, *, dated: bool
) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
    """If any event is for a customer outside the grant, nothing is done with the rest."""
    batch, rejected = await asyncio.to_thread(desk.read_batch, lines, dated=dated)
    for event, source, _ in batch:
        customer = event.customer if isinstance(event, CustomerEvent) else None
        if not grant.covers(customer):
            whose = "the market's events" if customer is None else "that customer"
            raise HTTPException(403, f"{source}: this token is not for {whose}. Remove it, and send again.")
    return batch, rejected


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def body_of(request: Request) -> bytes:
    """It can be asked for again."""
    if not hasattr(request.state, "body"):
        request.state.body = await _read_body(request)
    return cast(bytes, request.state.body)


async def _read_body(request: Request) -> bytes:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BODY_BYTES:
                limit = MAX_BODY_BYTES // 1024**2
                raise HTTPException(413, f"The body is over {limit} MiB. Send it in parts.")
    except ClientDisconnect:
        raise HTTPException(400, "The body was cut short. Send it again.") from None
    if body.startswith(_GZIP) or request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "The body is compressed. Send it unpacked.")
    return bytes(body)


def _lines(body: bytes) -> list[Line]:
    if body.startswith(_ZIP):
        raise HTTPException(415, "The body is compressed, or is a workbook. Send plain JSON Lines.")
    try:
        lines = list(islice(lines_in(body, "request"), MAX_BATCH + 1))
    except BidcreditError as error:
        raise HTTPException(400, str(error)) from None
    if not lines:
        raise HTTPException(400, "The body has no events. Send one JSON object on each line.")
    if len(lines) > MAX_BATCH:
        raise HTTPException(413, f"There are over {MAX_BATCH:,} events. Send them in parts.")
    return lines
