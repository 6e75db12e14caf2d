"""The page's own routes for its first steps, for credit and payments, and for what has changed."""

import asyncio
import logging
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import msgspec
from fastapi import APIRouter, HTTPException, Query, Request, Response
from msgspec import Struct
from msgspec.structs import asdict, replace

from bidcredit.analysis.late_prices import late_prices, may_be_estimated
from bidcredit.analysis.reasons import Reason, reasons_for
from bidcredit.database import first_steps
from bidcredit.desk.account import Account, Taken, account_of, version_for
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.desk.desk import Desk
from bidcredit.desk.verdict import MOST_LISTED
from bidcredit.errors import BidcreditError
from bidcredit.events.credit import CreditPosted
from bidcredit.events.lifecycle import PaymentRecorded
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.reports import Totals
from bidcredit.files.feed_identity import new_identity
from bidcredit.tariff.calendar import in_new_york
from bidcredit.web.bodies import as_json
from bidcredit.web.price_keeper import PriceKeeper
from bidcredit.web.requests import OwnCustomer, TheDesk, TheGrant, WritableDesk, body_of, media_type, require
from bidcredit.web.tokens import Grant

router = APIRouter()

_log = logging.getLogger(__name__)
_Form = TypeVar("_Form")
_MOST_DAYS = 31
_RECORDED = {"credit_posted": ("credit", "credit_id"), "payment_recorded": ("payment", "payment_id")}


class Setup(Struct):
    """`steps` is null unless the book is a database, and the token may read and write all of it."""

    steps: first_steps.FirstSteps | None
    suggested: str = first_steps.SUGGESTED


class Since(Struct):
    """`by_entry` says that the customer's events count from when they were entered, if that was later."""

    start: datetime
    end: datetime
    before: Totals
    after: Totals
    reasons: list[Reason]
    credits: list[tuple[str, Decimal]]
    missing: list[str]
    by_entry: bool


class _Edition(Struct, forbid_unknown_fields=True):
    edition: str


class _Estimates(Struct, forbid_unknown_fields=True):
    lifecycle: bool
    payments: bool


class _Dismissal(Struct, forbid_unknown_fields=True):
    customer: str
    rejection_id: str


class _Entry(Struct, forbid_unknown_fields=True):
    """`event` is a credit or a payment, with no time."""

    event: dict[str, str]
    replaces: bool = False


@router.get("/setup")
async def setup(desk: TheDesk, grant: TheGrant) -> Response:
    if not (isinstance(desk, DatabaseDesk) and grant.all_customers and grant.may("POST /api/page/account")):
        return as_json(Setup(None))
    steps = await asyncio.to_thread(first_steps.first_steps, desk.database)
    # The steps end in storing a file of bids.
    return as_json(Setup(replace(steps, is_guided=steps.is_guided and grant.may("bid_submitted"))))


@router.post("/edition")
async def choose_edition(request: Request, desk: WritableDesk, grant: TheGrant) -> Response:
    if not grant.all_customers:
        raise HTTPException(403, "The edition is every customer's, and this token is not for them all.")
    if not isinstance(desk, DatabaseDesk):
        raise HTTPException(409, "The live engine's edition is the one that its workers were started with.")
    name = (await _form_in(request, _Edition)).edition
    prices: PriceKeeper | None = request.app.state.prices
    if prices and prices.progress and name != desk.rules.name:
        raise HTTPException(409, f"Prices are coming in, and their rates follow {desk.rules.name}.")
    try:
        await asyncio.to_thread(first_steps.choose_edition, desk.database, name)
    except BidcreditError as error:
        raise HTTPException(409, str(error)) from None
    desk.rules = desk.database.rules
    _log.info("%s chose the edition %s.", grant.name, name)
    if prices:
        prices.book.rules = desk.rules
    return as_json(_Edition(desk.rules.name))


@router.get("/account")
async def account(desk: TheDesk, customer: OwnCustomer) -> Response:
    await desk.snapshot(customer)
    return as_json(await _account(desk, customer))


@router.post("/account")
async def record(request: Request, desk: WritableDesk, grant: TheGrant) -> Response:
    """It is dated by the desk's clock. The same entry again changes nothing."""
    entry = await _form_in(request, _Entry)
    if entry.event.get("type") not in _RECORDED or not entry.event.keys().isdisjoint(("at", "revision")):
        raise HTTPException(400, "Send a credit_posted or a payment_recorded, with no at or revision.")
    if not grant.covers(entry.event.get("customer")):
        raise HTTPException(403, "This token is not for that customer.")
    async with request.app.state.recording:
        try:
            return as_json({"is_new": await _record(desk, grant, entry)})
        except Refusal as refusal:
            return as_json({"detail": refusal.message, "field": refusal.field}, 400)
        except Taken as error:
            raise HTTPException(409, str(error)) from None


@router.get("/missing")
async def missing(desk: TheDesk, customer: OwnCustomer) -> Response:
    """The customer's open rejections, and any other `reasons` why its requirement may be too low."""
    rejected = (await desk.doubts_about(customer)).rejected
    partial_book = await desk.partial_book(customer, [])
    late: list[str] = []
    if may_be_estimated(partial_book):
        late = await asyncio.to_thread(
            list, late_prices(await desk.partial_book(customer, [], all_open=True))
        )
    return as_json({"count": len(rejected), "rejected": rejected[:MOST_LISTED], "reasons": late})


@router.post("/dismiss")
async def dismiss(request: Request, desk: WritableDesk, grant: TheGrant) -> Response:
    """As `bidcredit dismiss` does."""
    asked = await _form_in(request, _Dismissal)
    if not grant.covers(asked.customer):
        raise HTTPException(403, "This token is not for that customer.")
    if any(each.id == asked.rejection_id for each in (await desk.doubts_about(asked.customer)).rejected):
        await _send(desk, grant, "a dismissal", {"type": "rejection_dismissed", **asdict(asked)})
    return as_json(asked)


@router.post("/estimates")
async def turn_on_estimates(request: Request, desk: WritableDesk, grant: TheGrant) -> Response:
    asked = await _form_in(request, _Estimates)
    if not grant.all_customers:
        raise HTTPException(403, "The setting is every customer's, and this token is not for them all.")
    await _send(desk, grant, "estimates", {"type": "default_estimates_set", **asdict(asked)})
    return as_json(asked)


@router.get("/since")
async def since(
    request: Request,
    desk: TheDesk,
    customer: OwnCustomer,
    days: Annotated[int, Query(ge=1, le=_MOST_DAYS)] = 1,
) -> Response:
    # It replays the customer's history, so no more than one is under way.
    async with request.app.state.replaying:
        if await request.is_disconnected():
            raise HTTPException(400, "The request was given up.")
        await desk.snapshot(customer)
        end = in_new_york(await asyncio.to_thread(desk.now))
        start = end - timedelta(days=days)
        change, by_entry = await desk.recent_change(customer, start, end)
    credits = (await _account(desk, customer)).credits
    return as_json(
        Since(
            start,
            end,
            change.before,
            change.after,
            reasons_for(change),
            [(each.credit_id, each.amount) for each in credits if each.at > start],
            change.missing,
            by_entry,
        )
    )


async def _account(desk: Desk, customer: str) -> Account:
    partial_book = await desk.partial_book(customer, [])
    return await asyncio.to_thread(lambda: account_of(partial_book.book()))


async def _record(desk: Desk, grant: Grant, entry: _Entry) -> bool:
    fields: dict[str, Any] = {**entry.event, "at": in_new_york(await asyncio.to_thread(desk.now))}
    event = parse_event(encode(fields), desk.rules)
    assert isinstance(event, CreditPosted | PaymentRecorded)
    if isinstance(event, PaymentRecorded):
        await desk.snapshot(event.customer)
    version = version_for(event, await _account(desk, event.customer), replaces=entry.replaces)
    if version is None:
        return False
    what, key = _RECORDED[event.type]
    await _send(desk, grant, f"the {what} {fields[key]}", fields | version)
    return True


async def _send(desk: Desk, grant: Grant, what: str, fields: dict[str, Any]) -> None:
    """With no time, it is from now. It is never a retry, so it counts though the same was undone before."""
    require(grant, fields["type"])
    dated = {"at": in_new_york(await asyncio.to_thread(desk.now))} | fields
    what = f"{what}, entered on the page"
    line = Source(what, 1), encode(dated)
    batch, rejected = desk.read_batch([line], dated=True)
    for each in rejected or await desk.submit(batch, identity=new_identity(), what=what):
        raise HTTPException(409, each.message)


async def _form_in(request: Request, form: type[_Form]) -> _Form:
    if media_type(request) != "application/json":
        raise HTTPException(415, "Send JSON, with Content-Type: application/json.")
    try:
        return msgspec.json.decode(await body_of(request), type=form)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise HTTPException(400, f"The body cannot be read: {error}.") from None
