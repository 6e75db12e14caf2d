"""What the routes take from a request: its grant, its customer, its page and its body."""

import asyncio
import re
from datetime import datetime
from itertools import islice
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer

from bidcredit.desk.desk import Desk, Place
from bidcredit.errors import BidcreditError
from bidcredit.events.base import Arrival, CustomerEvent
from bidcredit.events.fields import MAX_ID_LENGTH, read_time
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import Line, lines_in
from bidcredit.web.tokens import Access, Grant

MAX_BODY_BYTES = 4 * 1024**2
MAX_BATCH = 10_000
MAX_PAGE = 1000

# A page of another site cannot send these types without first asking, and it is never told yes.
EVENT_TYPES = ("application/x-ndjson", "application/jsonl", "application/json")


def _grant(request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> Grant:
    grant: Grant | None = request.scope.get("grant")
    if grant is None:
        raise HTTPException(
            401, "Send a token, as Authorization: Bearer TOKEN.", {"WWW-Authenticate": "Bearer"}
        )
    return grant


AnyGrant = Annotated[Grant, Depends(_grant)]


def _allowed(grant: Grant, access: Access) -> Grant:
    if access not in grant.access:
        raise HTTPException(403, f"This token may not {access}.")
    return grant


def _reader(grant: AnyGrant) -> Grant:
    return _allowed(grant, "read")


def _writer(grant: AnyGrant) -> Grant:
    return _allowed(grant, "write")


Reader = Annotated[Grant, Depends(_reader)]
Writer = Annotated[Grant, Depends(_writer)]


def require_covered(grant: Grant, customer: str | None) -> None:
    """The answer is the same whether or not the customer exists."""
    if not grant.covers(customer):
        raise HTTPException(403, "This token is not for that customer.")


def _customer(grant: Reader, customer: Annotated[str, Query(min_length=1, max_length=MAX_ID_LENGTH)]) -> str:
    require_covered(grant, customer)
    return customer


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


OwnCustomer = Annotated[str, Depends(_customer)]
TheDesk = Annotated[Desk, Depends(_desk)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Offset = Annotated[int, Query(ge=0)]


def time_in(name: str, text: str) -> datetime:
    try:
        return read_time(text)
    except Refusal as refusal:
        raise HTTPException(400, f"{name}: {refusal.message}") from None


def place_in(name: str, text: str | None) -> Place | None:
    if not text:
        return None
    match = re.fullmatch(r"([0-9]{1,15}):([0-9]{1,15})", text)
    if not match:
        raise HTTPException(400, f"{name}: write it as GENERATION:SEQUENCE, such as 1:42.")
    return int(match[1]), int(match[2])


async def batch_in(
    request: Request, desk: Desk, grant: Grant, *, dated: bool = False
) -> tuple[list[Arrival], list[RejectedEvent]]:
    """If any event is for a customer outside the grant, nothing is done with the rest."""
    batch, rejected = await asyncio.to_thread(desk.read_batch, await _lines(request), dated=dated)
    for arrival in batch:
        require_covered(grant, arrival.event.customer if isinstance(arrival.event, CustomerEvent) else None)
    return batch, rejected


async def _lines(request: Request) -> list[Line]:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type not in EVENT_TYPES:
        raise HTTPException(415, "Send JSON Lines, with Content-Type: application/x-ndjson.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(413, f"The body is over {MAX_BODY_BYTES // 1024**2} MiB. Send it in parts.")
    try:
        lines = list(islice(lines_in(bytes(body), "request"), MAX_BATCH + 1))
    except BidcreditError as error:
        raise HTTPException(400, str(error)) from None
    if len(lines) > MAX_BATCH:
        raise HTTPException(413, f"There are over {MAX_BATCH:,} events. Send them in parts.")
    return lines
