"""Calls and collateral. A function's docstring is its description in the OpenAPI document."""

from typing import Annotated

from fastapi import APIRouter, Header, Request, Response

from bidcredit.desk.standing import Standing, standing_of
from bidcredit.web import bodies
from bidcredit.web.bodies import as_json
from bidcredit.web.openapi import answers
from bidcredit.web.requests import OwnCustomer, TheDesk, place_in
from bidcredit.web.stream import ChangeStream

router = APIRouter(prefix="/api", responses=answers(bodies.Problem, "4XX", 503))


@router.get("/calls", responses=answers(Standing))
async def calls(desk: TheDesk, customer: OwnCustomer) -> Response:
    """A customer's call for collateral, what it could take back, and its credit that ends."""
    return as_json(await standing_of(desk, customer))


@router.get("/credit-stream", responses={200: {"content": {"text/event-stream": {}}}})
async def credit_stream(
    request: Request,
    desk: TheDesk,
    customer: OwnCustomer,
    last_event_id: Annotated[str | None, Header()] = None,
) -> Response:
    """A customer's credit changes as server-sent events, from now or from after `Last-Event-ID`."""
    changes = desk.follow_credit(customer, place_in("Last-Event-ID", last_event_id))
    return ChangeStream(changes, request.app.state.streams)
