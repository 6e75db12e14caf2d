"""`check`, `explain` and `explain_change`, as Python calls."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from bidcredit.counting.replay import Log, batch_of, lines_of, read_as_of, read_sheet_batch
from bidcredit.desk.desk import Desk
from bidcredit.desk.log_desk import LogDesk
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.reports import ChangeExplanation, CheckResult, Explanation
from bidcredit.events.values import read_time
from bidcredit.files.arguments import read_option
from bidcredit.files.logs import Line
from bidcredit.settings import Settings

_T = TypeVar("_T")
_Path = str | PathLike[str] | None


class Origin(NamedTuple):
    """Where the books come from: a log's lines, or else the live engine."""

    lines: Iterable[Line] | None
    settings: Settings | None
    as_of: datetime | None
    tariff: _Path
    locations: _Path

    @asynccontextmanager
    async def desk(self, remembers: Callable[[str], bool]) -> AsyncIterator[Desk]:
        if self.lines is not None:
            yield LogDesk(
                self.lines, load_rules(self.tariff or DEFAULT, self.locations), self.as_of, remembers
            )
            return
        if self.settings is None:
            raise BidcreditError("Give a log, or the settings of a live engine.")
        if self.as_of:
            raise BidcreditError("as-of: the live books are as of now. Give a log with it.")
        from bidcredit.desk.live_desk import open_live_desk

        tariff, locations = (
            str(self.tariff) if self.tariff else None,
            Path(self.locations) if self.locations else None,
        )
        async with open_live_desk(self.settings, tariff, locations) as desk:
            yield desk


def check(
    bids: Log,
    *,
    log: Log | None = None,
    settings: Settings | None = None,
    as_of: datetime | str | None = None,
    tariff: _Path = None,
    locations: _Path = None,
) -> CheckResult:
    """What `bids` would cost and whether they fit, against `log` or the live engine. It changes nothing."""
    origin = _origin(log, settings, as_of, tariff, locations)
    return _ask(origin, None, lambda desk: desk.check(*read_sheet_batch(batch_of(bids), desk.read_batch)))


def explain(
    customer: str,
    *,
    bid_id: str | None = None,
    hour: datetime | str | None = None,
    log: Log | None = None,
    settings: Settings | None = None,
    as_of: datetime | str | None = None,
    tariff: _Path = None,
    locations: _Path = None,
) -> Explanation:
    """Every term of a customer's totals or, given `bid_id`, that bid's terms, facts and history."""
    origin, when = (
        _origin(log, settings, as_of, tariff, locations),
        hour and read_option("hour", hour, read_time),
    )
    return _ask(origin, customer, lambda desk: desk.explain(customer, bid_id, when or None))


def explain_change(
    customer: str,
    start: datetime | str,
    end: datetime | str,
    *,
    log: Log | None = None,
    settings: Settings | None = None,
    tariff: _Path = None,
    locations: _Path = None,
) -> ChangeExplanation:
    """Why the totals as of `end` differ from those as of `start`, by cause and to the cent."""
    times = read_option("start", start, read_time), read_option("end", end, read_time)
    return _ask(
        _origin(log, settings, None, tariff, locations),
        customer,
        lambda desk: desk.explain_change(customer, *times),
    )


def _origin(
    log: Log | None, settings: Settings | None, as_of: datetime | str | None, tariff: _Path, locations: _Path
) -> Origin:
    if log is not None and settings is not None:
        raise BidcreditError("Give a log or settings, but not both.")
    return Origin(None if log is None else lines_of(log), settings, read_as_of(as_of), tariff, locations)


def _ask(origin: Origin, customer: str | None, question: Callable[[Desk], Awaitable[_T]]) -> _T:
    async def ask() -> _T:
        async with origin.desk(lambda name: name == customer) as desk:
            return await question(desk)

    # On a thread of its own, since a notebook's already has an event loop running.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, ask()).result()
