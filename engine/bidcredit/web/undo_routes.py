"""What was fed, and undoing it. A feed may hold any customer's events, so these need a token for all."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from msgspec import Struct

from bidcredit.desk.desk import Desk
from bidcredit.desk.feed_record import FedEvent, FedFiles, FeedRecord
from bidcredit.desk.undo_plan import MOST_AT_ONCE, plan_undo
from bidcredit.desk.undo_report import UndoReport, carry_out
from bidcredit.web import bodies
from bidcredit.web.openapi import answers
from bidcredit.web.requests import Limit, Offset, TheDesk, TheGrant, require, require_json
from bidcredit.web.tokens import Grant
from bidcredit.web.upload_routes import catch_up

router = APIRouter(prefix="/api", responses=answers(bodies.Problem, "4XX", 503))

_Ids = Annotated[
    list[str],
    Query(alias="id", max_length=MOST_AT_ONCE, description="Of a feed or an event. Repeat it for more."),
]


class FeedPage(Struct):
    """Newest first."""

    count: int
    feeds: list[FedFiles]


class FedEventPage(Struct):
    """Newest first."""

    count: int
    events: list[FedEvent]


@router.get("/feeds", responses=answers(FeedPage))
async def feeds(desk: TheDesk, grant: TheGrant, limit: Limit = 100, offset: Offset = 0) -> Response:
    """What has been fed, apart from fetched prices."""
    found = await _record(desk, grant).listing()
    return bodies.as_json(FeedPage(len(found), found[offset : offset + limit]))


@router.get("/fed-events", responses=answers(FedEventPage))
async def fed_events(
    request: Request,
    desk: TheDesk,
    grant: TheGrant,
    find: Annotated[str, Query(min_length=1, max_length=300, description="Words that each event must hold.")],
    limit: Limit = 100,
) -> Response:
    """The events that were fed, with the IDs by which they can be undone."""
    record = _record(desk, grant)
    async with request.app.state.reading_the_record:
        return bodies.as_json(FedEventPage(*await record.find(find.split(), limit)))


@router.get("/undo", responses=answers(UndoReport))
async def preview_undo(request: Request, desk: TheDesk, grant: TheGrant, ids: _Ids) -> Response:
    """What undoing would change. It changes nothing, and takes as long as counting every event again."""
    record = _record(desk, grant)
    return await _undo(request, record, ids, for_real=False)


@router.post("/undo", responses=answers(UndoReport))
async def take_back(request: Request, desk: TheDesk, grant: TheGrant, ids: _Ids) -> Response:
    """Takes feeds or events back. Send Content-Type: application/json, and no body."""
    record = _record(desk, grant)
    require(grant, "feed_undone")
    require_json(request)
    return await _undo(request, record, ids, for_real=True)


async def _undo(request: Request, record: FeedRecord, ids: list[str], *, for_real: bool) -> Response:
    prices = request.app.state.prices
    update_rates = partial(catch_up, prices, set()) if prices else None
    async with request.app.state.reading_the_record:
        plan = await plan_undo(record, ids)
        return bodies.as_json(await carry_out(record, plan, lambda _: None, update_rates, for_real=for_real))


def _record(desk: Desk, grant: Grant) -> FeedRecord:
    if not grant.all_customers:
        raise HTTPException(
            403, "A feed may hold any customer's events, and this token is not for all of them."
        )
    if not desk.is_live:
        raise HTTPException(409, "This server shows a replayed log, which has no feeds.")
    return desk.record()
