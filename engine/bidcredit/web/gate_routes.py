"""The gate and its limits. A function's docstring is its description in the OpenAPI document."""

import asyncio
import logging
from decimal import Decimal
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict, replace

from bidcredit.analysis.sub_accounts import Limits, SubAccount, SubAccounts
from bidcredit.counting.rejection_notices import customer_of
from bidcredit.counting.submission import Submission, SubmitOptions, new_batch_id
from bidcredit.desk.limits import LimitsChange, change_limits
from bidcredit.errors import BadBatch, BatchIdInUse, BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.authors import current_author
from bidcredit.web import sub_accounts
from bidcredit.web.bodies import Problem, as_json
from bidcredit.web.gate_queue import GateQueue
from bidcredit.web.openapi import BIDS_BODY, answers, json_body
from bidcredit.web.requests import (
    ForSheets,
    OwnCustomer,
    Submitter,
    TheDesk,
    TheGrant,
    WritableDesk,
    body_of,
    lines_to_submit,
    require_json,
)
from bidcredit.web.tokens import Grant

router = APIRouter(prefix="/api", responses=answers(Problem, "4XX", 503))

_REFUSED = 422
_PARAMETERS = "batch_id", "in_order", "amend", "sub_account", "customer", "sheet_name"
_UNUSED = SubAccount(Decimal("0.00"), Decimal("0.00"), Limits())

_log = logging.getLogger(__name__)


class Decided(SubmitResult, frozen=True):
    """`accepted` is true only if every row was. `notes` says what was assumed in reading a sheet."""

    notes: list[str]
    tariff_notes: list[str]


class NoVerdict(Struct):
    """The bids may yet be booked. Send them again with `batch_id`. Without one, the gate was never asked."""

    detail: str
    batch_id: str | UnsetType = UNSET


class VisibleSubAccounts(SubAccounts, frozen=True):
    """The sub-accounts' requirements, `unassigned` and `netting` add up to the customer's `requirement`.

    A token for sub-accounts gets only its own, and null for `unassigned` and `netting`.
    """

    unassigned: Decimal | None  # type: ignore[assignment]
    netting: Decimal | None  # type: ignore[assignment]


def _options(
    request: Request,
    grant: Submitter,
    batch_id: Annotated[
        str | None, Query(description="The same ID always gets the same verdict. By default one is made.")
    ] = None,
    in_order: Annotated[
        bool, Query(description="If they do not all fit, book each in turn that still does.")
    ] = False,
    amend: Annotated[
        bool, Query(description="Rows with no ID replace the bids of a sheet of the same name.")
    ] = False,
    sub_account: Annotated[
        str | None, Query(min_length=1, max_length=MAX_ID_LENGTH, description="Every row is this one's.")
    ] = None,
) -> SubmitOptions:
    """A misspelt batch_id would let a retry book twice, and a misspelt sub_account would escape limits."""
    for name in (each for each in request.query_params if each not in _PARAMETERS):
        raise HTTPException(400, f"There is no parameter {quote(name)}. They are {', '.join(_PARAMETERS)}.")
    if sub_account is not None and not grant.covers_sub_account(sub_account):
        raise HTTPException(403, "This token is not for that sub-account.")
    allowed = grant.sub_accounts if sub_account is None else [sub_account]
    batch_id = new_batch_id() if batch_id is None else batch_id
    return SubmitOptions(batch_id, current_author(), in_order, amend, allowed)


@router.post(
    "/submit", responses=answers(Decided, 200, _REFUSED) | answers(NoVerdict, 503), openapi_extra=BIDS_BODY
)
async def submit_bids(
    request: Request,
    desk: TheDesk,
    grant: Submitter,
    sheets: ForSheets,
    options: Annotated[SubmitOptions, Depends(_options)],
) -> Response:
    """Books a batch if credit and limits allow it.

    Only a 200 is a yes. A 422 is a refusal in whole or in part, a 409 an ID in use, and a 503 no verdict.
    """
    queue: GateQueue = request.app.state.gate_queue
    lines, notes = await lines_to_submit(request, desk, sheets)
    try:
        with queue.place():
            submission = await queue.read(desk, lines, options)
            await asyncio.to_thread(_require_covered, grant, submission)
            result = await queue.decide(desk, submission)
        result = await asyncio.to_thread(sub_accounts.verdicts_for, grant, submission, result)
    except BadBatch as error:
        raise HTTPException(409 if isinstance(error, BatchIdInUse) else 400, str(error)) from None
    except HTTPException:
        raise
    except Exception as error:
        return as_json(NoVerdict(_why_none(error), options.batch_id), 503)
    decided = Decided(**asdict(result), notes=notes, tariff_notes=desk.tariff_notes(submission.hours()))
    return as_json(decided, 200 if result.accepted else _REFUSED)


def _require_covered(grant: Grant, submission: Submission) -> None:
    """Even a refusal is stored under its customer, and says whether there is one."""
    named = {each.customer for each in submission.requests} | set(map(customer_of, submission.rejected))
    for customer in sorted(filter(None, named)):
        if not grant.covers(customer):
            raise HTTPException(403, f"This token is not for {quote(customer)}. Nothing was submitted.")


def _why_none(error: Exception) -> str:
    """Whatever failed, the caller needs the batch ID."""
    if isinstance(error, BidcreditError):
        return str(error)
    _log.error("A batch got no verdict.", exc_info=error)
    return "The server failed, and its output says why. Submit the bids again with the same batch ID."


@router.get("/limits", responses=answers(VisibleSubAccounts))
async def limits(desk: TheDesk, grant: TheGrant, customer: OwnCustomer) -> Response:
    """A customer's sub-accounts, their netting, and the limits and halts that the gate enforces."""
    report = VisibleSubAccounts(**asdict(await desk.sub_accounts(customer)))
    if grant.sub_accounts is not None:
        own = {name: report.sub_accounts.get(name, _UNUSED) for name in sorted(grant.sub_accounts)}
        report = replace(report, sub_accounts=own, unassigned=None, netting=None)
    return as_json(report)


@router.patch("/limits", responses=answers(SubAccounts), openapi_extra=json_body(LimitsChange))
async def set_limits(request: Request, desk: WritableDesk, customer: OwnCustomer) -> Response:
    """Changes limits, halts or resumes. It answers once the gate would heed the change."""
    require_json(request)
    change = _change_in(await body_of(request))
    queue: GateQueue = request.app.state.gate_queue
    try:
        async with queue.turn_to_change(customer):
            return as_json(await change_limits(desk, customer, change))
    except BadBatch as error:
        raise HTTPException(400, str(error)) from None


def _change_in(body: bytes) -> LimitsChange:
    try:
        change = msgspec.json.decode(body, type=LimitsChange)
    except (ValueError, RecursionError) as error:
        example = '{"sub_account": "Peak", "max_requirement": "2000"}'
        raise HTTPException(400, f"{str(error)[:200]}. Send an object such as {example}.") from None
    if change.halt_reason and change.halted is not True:
        raise HTTPException(400, 'halt_reason: it goes with "halted": true. Give both.')
    if change == LimitsChange(change.sub_account, halt_reason=change.halt_reason):
        raise HTTPException(400, "The body names no change. Give a limit, or halted.")
    return change
