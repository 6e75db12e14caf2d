"""Asks several servers one question at once, so that a silent one holds nobody up."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import TypeVar

from redis import exceptions

from bidcredit.store.primary import WrongKindOfServer
from bidcredit.store.urls import Address, address_text

_T = TypeVar("_T")

_GRACE_SECONDS = 0.3


async def ask_all(addresses: Iterable[Address], ask: Callable[[Address], Awaitable[_T]]) -> dict[Address, _T]:
    """The first answer, and those that come soon after it. With none, it raises what each server did."""
    tasks = {address: asyncio.ensure_future(ask(address)) for address in addresses}
    try:
        waiting = set(tasks.values())
        while waiting:
            done, waiting = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
            if waiting and not all(each.exception() for each in done):
                await asyncio.wait(waiting, timeout=_GRACE_SECONDS)
                break
    finally:
        for task in tasks.values():
            task.cancel()
        outcomes = dict(
            zip(tasks, await asyncio.gather(*tasks.values(), return_exceptions=True), strict=True)
        )
    if answers := {
        address: each for address, each in outcomes.items() if not isinstance(each, BaseException)
    }:
        return answers
    reasons: dict[str, list[str]] = {}
    for address, error in outcomes.items():
        if isinstance(error, WrongKindOfServer):
            raise error
        reasons.setdefault(str(error).rstrip("."), []).append(address_text(address))
    raise exceptions.ConnectionError("; ".join(f"{why} ({','.join(who)})" for why, who in reasons.items()))
