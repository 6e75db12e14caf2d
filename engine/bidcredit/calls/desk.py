"""`check`, `submit`, `explain` and `explain_change`, as Python calls."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import TypeVar

from bidcredit.calls.arguments import GivenLog, Paths, log_of, note, source_of
from bidcredit.counting.submission import PATIENCE_SECONDS, SubmitOptions, new_batch_id
from bidcredit.desk.desk import Desk
from bidcredit.events.reports import ChangeExplanation, CheckResult, Explanation
from bidcredit.events.values import read_time
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.arguments import read_option
from bidcredit.files.authors import local_user
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.options import FilePath
from bidcredit.sources.source import BookSource

_T = TypeVar("_T")


def check(
    bids: GivenLog,
    *,
    log: GivenLog | None = None,
    db: FilePath | None = None,
    settings: Settings | None = None,
    prices: Paths | None = None,
    as_of: datetime | str | None = None,
    tariff: FilePath | None = None,
    locations: FilePath | None = None,
    customer: str | None = None,
    sheet_name: str | None = None,
    mapping: FilePath | None = None,
    estimate: bool = False,
) -> CheckResult:
    """What `bids` would cost and whether they fit, against `log`, `db` or the live engine. It stores none."""
    sheets = SheetOptions(customer=customer, sheet_name=sheet_name, mapping=mapping)
    source = source_of(_logs(log), settings, prices, as_of, tariff, locations, sheets, estimate, db)
    batch = source.read_batch(log_of(bids))
    return _ask(source, None, lambda desk: desk.check(*desk.read_batch(batch)))


def submit(
    bids: GivenLog,
    *,
    batch_id: str | None = None,
    db: FilePath | None = None,
    settings: Settings | None = None,
    in_order: bool = False,
    amend: bool = False,
    timeout: float = PATIENCE_SECONDS,
    tariff: FilePath | None = None,
    locations: FilePath | None = None,
    customer: str | None = None,
    sheet_name: str | None = None,
    mapping: FilePath | None = None,
) -> SubmitResult:
    """Books `bids` in `db` or the live engine if they fit. With no verdict, raises `BidcreditError`."""
    options = SubmitOptions(new_batch_id() if batch_id is None else batch_id, local_user(), in_order, amend)
    sheets = SheetOptions(customer=customer, sheet_name=sheet_name, mapping=mapping)
    source = source_of(None, settings, None, None, tariff, locations, sheets, db=db)
    lines = source.read_batch(log_of(bids))
    return _ask(source, None, lambda desk: desk.gate(desk.submission(lines, options), timeout))


def explain(
    customer: str,
    *,
    bid_id: str | None = None,
    hour: datetime | str | None = None,
    log: GivenLog | None = None,
    db: FilePath | None = None,
    settings: Settings | None = None,
    prices: Paths | None = None,
    as_of: datetime | str | None = None,
    tariff: FilePath | None = None,
    locations: FilePath | None = None,
    sheet_name: str | None = None,
    mapping: FilePath | None = None,
    estimate: bool = False,
) -> Explanation:
    """Every term of a customer's totals or, given `bid_id`, that bid's terms, facts and history."""
    sheets = SheetOptions(customer=customer, sheet_name=sheet_name, mapping=mapping)
    source = source_of(_logs(log), settings, prices, as_of, tariff, locations, sheets, estimate, db)
    when = hour and read_option("hour", hour, read_time)
    return _ask(source, customer, lambda desk: desk.explain(customer, bid_id, when or None))


def explain_change(
    customer: str,
    start: datetime | str,
    end: datetime | str,
    *,
    log: GivenLog | None = None,
    db: FilePath | None = None,
    settings: Settings | None = None,
    prices: Paths | None = None,
    tariff: FilePath | None = None,
    locations: FilePath | None = None,
    sheet_name: str | None = None,
    mapping: FilePath | None = None,
    estimate: bool = False,
) -> ChangeExplanation:
    """Why the totals as of `end` differ from those as of `start`, by cause and to the cent."""
    times = read_option("start", start, read_time), read_option("end", end, read_time)
    sheets = SheetOptions(customer=customer, sheet_name=sheet_name, mapping=mapping)
    source = source_of(_logs(log), settings, prices, None, tariff, locations, sheets, estimate, db)
    return _ask(source, customer, lambda desk: desk.explain_change(customer, *times))


def _ask(source: BookSource, customer: str | None, question: Callable[[Desk], Awaitable[_T]]) -> _T:
    async def ask() -> _T:
        async with source.desk(lambda name: name == customer) as desk:
            for text in (*desk.left_out, *(each.text for each in desk.warnings)):
                note("%s", text)
            return await question(desk)

    # On a thread of its own, since a notebook's already has an event loop running.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, ask()).result()


def _logs(log: GivenLog | None) -> list[GivenLog] | None:
    return None if log is None else [log]
