"""The routes for prices: how new they are, the switch for fetching them, and files that are dropped in."""

import asyncio
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from msgspec.structs import asdict, replace
from starlette.requests import ClientDisconnect

from bidcredit.price_updates.child import Refused
from bidcredit.price_updates.progress import PriceOutcome, PriceProgress
from bidcredit.price_updates.status import BookPrices, book_prices
from bidcredit.web import bodies
from bidcredit.web.openapi import answers
from bidcredit.web.price_keeper import PriceKeeper
from bidcredit.web.requests import TheGrant, media_type
from bidcredit.web.tokens import Grant

MAX_UPLOAD_BYTES = 32 * 1024**2
MAX_FILES = 200

_BYTES = "application/octet-stream"
_FILES_BODY = {
    "requestBody": {
        "required": True,
        "description": "The files' bytes, one after another.",
        "content": {_BYTES: {"schema": {"type": "string"}}},
    }
}
_NO_KEEPER = "This server keeps no prices. Serve a database, or the live engine with --archive."

router = APIRouter(prefix="/api/prices", responses=answers(bodies.Problem, "4XX", 503))


class PriceStatus(BookPrices, kw_only=True):
    """How new the book's prices are, what its rates rest on, and whether NYISO's site is being asked.

    `is_kept` is false on a server that keeps no prices. `progress` is null unless an update is under way.
    """

    is_kept: bool = False
    can_change: bool = False
    fetching: bool = False
    site: str | None = None
    progress: PriceProgress | None = None


def _keeper(request: Request, grant: TheGrant) -> PriceKeeper:
    if not grant.all_customers:
        raise HTTPException(403, "Prices are the market's events, so they need a token for all customers.")
    keeper: PriceKeeper | None = request.app.state.prices
    if keeper is None:
        raise HTTPException(409, _NO_KEEPER)
    return keeper


Keeper = Annotated[PriceKeeper, Depends(_keeper)]


@router.get("", responses=answers(PriceStatus))
async def prices(request: Request, grant: TheGrant) -> Response:
    """How new the prices are, and how much history the support rates rest on."""
    return await _status(request.app.state.prices, grant)


@router.put("/fetching", responses=answers(PriceStatus))
async def set_fetching(keeper: Keeper, grant: TheGrant, on: bool) -> Response:
    """Turns the fetching of NYISO's prices on or off. A database remembers it."""
    await keeper.set_fetching(on)
    return await _status(keeper, grant)


@router.post("/fetch", status_code=202, responses=answers(PriceStatus, 202))
async def fetch(request: Request, keeper: Keeper, grant: TheGrant) -> Response:
    """Begins one fetch, whatever the switch says. Follow it with `GET /api/prices`."""
    # A page of another site cannot send this type without asking first.
    if media_type(request) != "application/json":
        raise HTTPException(415, "Send Content-Type: application/json. No body is needed.")
    keeper.fetch_now()
    return await _status(keeper, grant, 202)


@router.post("/files", responses=answers(PriceOutcome), openapi_extra=_FILES_BODY)
async def drop_in(
    request: Request,
    keeper: Keeper,
    name: Annotated[list[str], Query(description="Each file's name, which may say what it holds.")],
    size: Annotated[list[int] | None, Query(description="Each one's bytes, if there are several.")] = None,
) -> Response:
    """Posts the prices in NYISO's files, and publishes the rates that they give, as one feed."""
    if media_type(request) != _BYTES:
        raise HTTPException(415, f"Send the files' bytes, with Content-Type: {_BYTES}.")
    _check_names(name)
    body = await _body(request)
    sizes = size or [len(body)]
    if len(sizes) != len(name) or sum(sizes) != len(body) or min(sizes) < 0:
        raise HTTPException(400, "size: give one for each name. They must add up to the body's length.")
    with TemporaryDirectory(prefix="bidcredit-") as folder:

        def plain(text: str) -> str:
            return text.replace(f"{folder}/", "")

        files = await asyncio.to_thread(_save, body, Path(folder), dict(zip(name, sizes, strict=True)))
        try:
            outcome = await keeper.drop_in(files)
        except Refused as refusal:
            raise HTTPException(400, plain(str(refusal))) from None
    return bodies.as_json(replace(outcome, notes=list(map(plain, outcome.notes))))


async def _status(keeper: PriceKeeper | None, grant: Grant, code: int = 200) -> Response:
    status = PriceStatus()
    if keeper:
        # Read first, so that no answer says that the work is done and shows the book from before it.
        progress, is_on = keeper.progress, await asyncio.to_thread(keeper.book.is_fetching)
        sees_all = grant.all_customers and grant.may("GET /api/history")
        held = await asyncio.to_thread(
            book_prices, keeper.book, is_fetched=is_on or keeper.was_asked, with_bids=sees_all
        )
        status = PriceStatus(
            **asdict(replace(held, problems=[*filter(None, [keeper.failure]), *held.problems])),
            is_kept=True,
            can_change=grant.all_customers and grant.may("PUT /api/prices/fetching"),
            fetching=is_on,
            site=keeper.site.url,
            progress=PriceProgress("Updating prices") if progress and not sees_all else progress,
        )
    return bodies.as_json(status, code)


def _check_names(names: list[str]) -> None:
    if len(names) > MAX_FILES:
        raise HTTPException(413, f"There are over {MAX_FILES} files. Send them in parts.")
    for name in names:
        is_plain = (
            re.fullmatch(r"[^./\\:][^/\\:]*", name) and name.isprintable() and len(name.encode()) <= 200
        )
        if not is_plain or name.lower().endswith(".json"):
            raise HTTPException(400, f"name: {name[:80]!r} cannot be a price file's. Rename the file.")
    if len({name.casefold() for name in names}) < len(names):
        raise HTTPException(400, "name: two files have the same one. Send them one at a time.")


async def _body(request: Request) -> bytearray:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_UPLOAD_BYTES:
                raise HTTPException(
                    413, f"The files are over {MAX_UPLOAD_BYTES >> 20} MiB. Send them in parts."
                )
    except ClientDisconnect:
        raise HTTPException(400, "The body was cut short. Send it again.") from None
    return body


def _save(body: bytearray, folder: Path, sizes: dict[str, int]) -> list[Path]:
    for name, size in sizes.items():
        (folder / name).write_bytes(body[:size])
        del body[:size]
    return [folder / name for name in sizes]
