"""The page's own routes for a file of bids: what storing it would do, and then storing it."""

import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from msgspec.structs import replace

from bidcredit.analysis.what_if import with_reasons
from bidcredit.counting.rejection_notices import customer_of
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.desk.desk import Desk
from bidcredit.desk.feed_record import UNDO
from bidcredit.errors import BidcreditError
from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.estimates import EstimatesSet
from bidcredit.events.lifecycle import BidSubmitted
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.rejections import RejectionEvent
from bidcredit.events.reports import CheckResult
from bidcredit.price_updates.status import short_histories
from bidcredit.sheets.given import NO_CUSTOMER_COLUMN
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.tariff.calendar import instant, market_day, month_of
from bidcredit.web import uploads
from bidcredit.web.bodies import as_json
from bidcredit.web.pools import UploadTurn
from bidcredit.web.price_keeper import PriceKeeper
from bidcredit.web.requests import (
    MAX_BATCH,
    FeedId,
    ForSheets,
    TheGrant,
    WritableDesk,
    body_of,
    media_type,
    require,
    require_modest,
)
from bidcredit.web.tokens import Grant
from bidcredit.web.upload_bodies import Amended, Outcome, Reading

router = APIRouter()

MAX_MAPPING_CHARACTERS = 10_000
_MAX_NAME_BYTES = 255


async def _upload(
    request: Request,
    _: WritableDesk,
    grant: TheGrant,
    sheets: ForSheets,
    feed_id: FeedId,
    name: str,
    mapping: Annotated[str | None, Query(max_length=MAX_MAPPING_CHARACTERS)] = None,
    withdraw_missing: bool = False,
) -> uploads.Upload:
    if withdraw_missing:
        require(grant, "bid_withdrawn")
    # A page of another site cannot send this type without asking first.
    if media_type(request) != "application/octet-stream":
        raise HTTPException(415, "Send the file as it is, with Content-Type: application/octet-stream.")
    is_a_name = name.isprintable() and "/" not in name and name not in ("", ".", "..", "-", UNDO)
    if not (is_a_name and len(name.encode()) <= _MAX_NAME_BYTES):
        raise HTTPException(400, "name: that is no file's name. Rename the file, and choose it again.")
    content = await body_of(request)
    await require_modest(content)
    return uploads.Upload(name, content, _within(grant, sheets), mapping, withdraw_missing, feed_id)


TheUpload = Annotated[uploads.Upload, Depends(_upload)]


@router.post("/preview")
async def preview(
    request: Request, desk: WritableDesk, grant: TheGrant, upload: TheUpload, _: UploadTurn
) -> Response:
    """It stores nothing of the file. The book may gain prices and rates that its bids need."""
    if _must_name_a_customer(grant, upload):
        return as_json(Outcome(needs_customer=True))
    try:
        reading = await _read(request, desk, grant, upload, stores=False)
    except HTTPException as error:
        if error.status_code == 400 and NO_CUSTOMER_COLUMN in error.detail:
            return as_json(Outcome(needs_customer=True))
        raise
    batch, unread = await asyncio.to_thread(desk.read_batch, reading.lines, dated=True)
    if await asyncio.to_thread(_lacks_prices, request.app.state.prices, hours := _hours_of(batch)):
        problems = await catch_up(request.app.state.prices, hours)
        # A row of results may have lacked only those prices.
        if reading.rejected:
            reading = await _read(request, desk, grant, upload, stores=False)
            batch, unread = await asyncio.to_thread(desk.read_batch, reading.lines, dated=True)
        reading.warnings += problems
    if prices := request.app.state.prices:
        months = {month_of(market_day(instant(hour))) for hour in hours}
        reading.warnings += await asyncio.to_thread(short_histories, prices.book, months)
    check = await _cost(desk, batch, reading.rejected + unread, reading)
    reading.rejected, reading.check = check.rejected, replace(check, rejected=[])
    reading.needs_customer = any(NO_CUSTOMER_COLUMN in each.message for each in reading.rejected)
    if not isinstance(desk, DatabaseDesk):
        reading.events, reading.amended = len(batch), _amendments_in(check)
    return as_json(_shown_to(grant, reading))


@router.post("/upload")
async def store(
    request: Request, desk: WritableDesk, grant: TheGrant, upload: TheUpload, _: UploadTurn
) -> Response:
    """As `bidcredit feed` does. Bad rows are rejected, and the rest are stored."""
    if _must_name_a_customer(grant, upload):
        raise HTTPException(400, "customer: this token is for several. Say whose the file is.")
    reading = await _read(request, desk, grant, upload, stores=True)
    batch: list[ReceivedEvent] = []
    if not isinstance(desk, DatabaseDesk):
        batch, unread = await asyncio.to_thread(desk.read_batch, reading.lines, dated=True)
        reading.events, reading.rejected = len(batch), reading.rejected + unread
        refused = await desk.submit(
            batch, reading.rejected, reading.warnings.append, identity=reading.identity
        )
        reading.events, reading.rejected = reading.events - len(refused), reading.rejected + refused
    reading.warnings += await catch_up(request.app.state.prices, _hours_of(batch))
    return as_json(_shown_to(grant, reading))


def _must_name_a_customer(grant: Grant, upload: uploads.Upload) -> bool:
    """With one named, a feed leaves alone the bids that others stored under the same sheet's name."""
    return not grant.all_customers and upload.sheets.customer is None


def _within(grant: Grant, sheets: SheetOptions) -> SheetOptions:
    if grant.all_customers or (sheets.customer is None and len(grant.customers) > 1):
        return sheets
    customer = sheets.customer or min(grant.customers)
    if not grant.covers(customer):
        raise HTTPException(403, "This token is not for that customer.")
    return SheetOptions(customer=customer, sheet_name=sheets.sheet_name)


async def _read(
    request: Request, desk: Desk, grant: Grant, upload: uploads.Upload, *, stores: bool
) -> Reading:
    db = await asyncio.to_thread(desk.database.shared_path) if isinstance(desk, DatabaseDesk) else None
    try:
        async with request.app.state.sheet_readers:
            return await uploads.run(uploads.Job(upload, grant, desk.rules, db, stores, MAX_BATCH))
    except uploads.UploadError as error:
        raise HTTPException(*error.args) from None


def _hours_of(batch: list[ReceivedEvent]) -> set[datetime]:
    return {event.hour for event, _, _ in batch if isinstance(event, BidSubmitted)}


def _lacks_prices(prices: PriceKeeper | None, hours: set[datetime]) -> bool:
    """Catching up takes seconds, and most mornings' bids have no need of it."""
    if prices is None:
        return False
    book, wanted = prices.book, set(map(instant, hours))
    present = book.present()
    past = {hour for hour in wanted if hour <= present}
    months = {month_of(market_day(hour)) for hour in wanted}
    return not (past <= set(book.priced_hours()) and months <= book.market().tables.keys())


async def catch_up(prices: PriceKeeper | None, hours: set[datetime]) -> list[str]:
    """Returns what went wrong. The bids then hold their credit, or are marked as unpriced."""
    try:
        return (await prices.catch_up(hours)).problems if prices else []
    except BidcreditError as error:
        return [f"The prices for these bids were not brought up to date. {error}"]


async def _cost(
    desk: Desk, batch: list[ReceivedEvent], rejected: list[RejectedEvent], reading: Reading
) -> CheckResult:
    """Unless all of the file is priced, nothing is said to fit."""
    priced = [each for each in batch if _can_be_checked(each)]
    check = await desk.check(priced, rejected, reading.mended)
    left_out = {
        "Events for the whole book, such as rates,": len(batch) - len(priced),
        "Events that were undone": reading.undone,
    }
    reasons = [
        f"{what} are left out of these figures: {count:,}." for what, count in left_out.items() if count
    ]
    if not reasons:
        return check
    customers = {name: with_reasons(each, reasons) for name, each in check.customers.items()}
    return replace(check, customers=customers, fits=None if check.fits else check.fits)


def _can_be_checked(arrival: ReceivedEvent) -> bool:
    event = arrival.event
    return isinstance(event, CustomerEvent) and not isinstance(event, EstimatesSet | RejectionEvent)


def _amendments_in(check: CheckResult) -> list[Amended]:
    return [
        Amended(customer, bid.event.bid_id, bid.event.hour, bid.amends.old_mwh, bid.amends.new_mwh)
        for customer, own in check.customers.items()
        for bid in own.bids
        if bid.amends and bid.event.bid_id and bid.event.hour
    ]


def _shown_to(grant: Grant, reading: Reading) -> Outcome:
    """An offset counts the events of every customer."""
    reading.rejected = [
        replace(each, source=replace(each.source, offset=None))
        for each in reading.rejected
        if grant.covers(customer_of(each))
    ]
    return reading.outcome()
