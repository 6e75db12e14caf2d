"""Changing a customer's or a sub-account's limits, with the rest left as they are."""

from decimal import Decimal
from typing import Any

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict

from bidcredit.analysis.sub_accounts import SubAccounts
from bidcredit.desk.desk import Desk
from bidcredit.errors import BadBatch, BidcreditError
from bidcredit.events.base import KeyedEvent
from bidcredit.events.limits import WHOLE_CUSTOMER, HaltSet, LimitsSet
from bidcredit.events.messages import Source, encode
from bidcredit.tariff.calendar import in_new_york, instant

_MODELS: dict[str, type[KeyedEvent]] = {"limits_set": LimitsSet, "halt_set": HaltSet}
_AMOUNTS = "max_requirement", "max_utilisation_percent", "max_bid_mw", "max_location_mw"


class LimitsChange(Struct, frozen=True, forbid_unknown_fields=True):
    """A limit that is left out stays as it is, and null lifts it."""

    sub_account: str = WHOLE_CUSTOMER
    max_requirement: Decimal | UnsetType | None = UNSET
    max_utilisation_percent: Decimal | UnsetType | None = UNSET
    max_bid_mw: Decimal | UnsetType | None = UNSET
    max_location_mw: Decimal | UnsetType | None = UNSET
    halted: bool | UnsetType = UNSET
    halt_reason: str | None = None


async def change_limits(desk: Desk, customer: str, change: LimitsChange) -> SubAccounts:
    """Returns once the gate would heed them."""
    try:
        # Or it would build on limits that are out of date, and contradict the change that outdates them.
        await desk.catch_up()
    except BidcreditError as error:
        raise BidcreditError(
            f"The limits were not changed, since earlier input is not counted. {error}"
        ) from None
    await desk.snapshot(customer)
    batch, rejected = desk.read_batch(await _events_for(desk, customer, change), dated=True)
    for each in rejected or (await desk.submit(batch, what="limits") if batch else ()):
        raise BadBatch(f"{each.field}: {each.message} The limits were not changed.")
    await desk.catch_up()
    facts = (await desk.partial_book(customer, [])).book().account.keyed_facts
    kept = [(each.event, facts.one(_MODELS[each.event.type], change.sub_account)) for each in batch]
    if any(not old or old.model_dump(exclude={"at"}) != new.model_dump(exclude={"at"}) for new, old in kept):
        raise BidcreditError(
            "Someone else changed these limits at the same time. Look at them, and try again."
        )
    return await desk.sub_accounts(customer)


async def _events_for(desk: Desk, customer: str, change: LimitsChange) -> list[tuple[Source, bytes]]:
    """They are dated by the customer's own clock, which they must not move where events set the time."""
    book = (await desk.partial_book(customer, [])).book()
    facts, at, wanted = book.account.keyed_facts, book.clock.certain or book.clock.now, asdict(change)
    contents: dict[str, dict[str, Any]] = {}
    if given := {name: wanted[name] for name in _AMOUNTS if wanted[name] is not UNSET}:
        old = facts.one(LimitsSet, change.sub_account)
        contents["limits_set"] = {name: getattr(old, name, None) for name in _AMOUNTS} | given
    if change.halted is not UNSET:
        contents["halt_set"] = {"halted": change.halted, "reason": change.halt_reason or None}
    lines = []
    for number, (kind, content) in enumerate(contents.items(), start=1):
        last = facts.one(_MODELS[kind], change.sub_account)
        revision = last.revision + 1 if last and instant(last.at) == at else 0
        head = {"type": kind, "at": in_new_york(at), "revision": revision, "customer": customer}
        lines.append((Source("limits", number), encode(head | {"sub_account": change.sub_account} | content)))
    return lines
