"""The API's answers, beside those in `events.reports`. Docstrings go into the OpenAPI document."""

from datetime import datetime
from decimal import Decimal
from typing import Self

from fastapi import Response
from msgspec import UNSET, Struct, UnsetType

from bidcredit.desk.desk import Freshness
from bidcredit.events.messages import CreditStatus, Phase, RejectedEvent, RequirementChange, encode
from bidcredit.events.reports import CheckResult, OpenPosition, Totals
from bidcredit.web.roles import POLICY, Role
from bidcredit.web.timeline import Point
from bidcredit.web.tokens import Grant


def as_json(body: object, status: int = 200) -> Response:
    return Response(encode(body), status, media_type="application/json")


class Problem(Struct):
    """What is wrong, and what to do."""

    detail: str


class Caller(Struct):
    """The token. `may` has the routes that its role may use, and the types of event that it may store.

    `customers` is null for all of them, and `sub_accounts` for the whole of each.
    """

    name: str
    role: Role
    customers: list[str] | None
    sub_accounts: list[str] | None
    expires: datetime | None
    may: list[str]

    @classmethod
    def of(cls, grant: Grant) -> Self:
        customers, sub_accounts = sorted(grant.customers) or None, sorted(grant.sub_accounts or ()) or None
        may = [what for what in POLICY if grant.may(what)]
        return cls(grant.name, grant.role, customers, sub_accounts, grant.expires, may)


class Status(Struct):
    """What is being served, and what the caller may do.

    `freshness` is `current`, or why the totals may not be. It is null for a replayed log.
    While it is `behind`, `freshness_cause` says what holds the counting up.
    """

    live: bool
    tariff: str
    now: datetime
    can_read: bool
    can_write: bool
    freshness: Freshness | None
    tariff_notes: list[str]
    caller: Caller
    freshness_cause: str | None


class Customer(Struct):
    """A customer's totals as of its change number `sequence`. `credit` is null if none is recorded."""

    customer: str
    sequence: int
    totals: Totals
    credit: CreditStatus | None
    unpriced_terms: int
    provisional_terms: int
    waiting_facts: int
    missing: tuple[str, ...]
    estimated_positions: int
    overdue_positions: int
    overdue_amount: Decimal
    credit_warnings: list[str] | UnsetType = UNSET


class CustomerPage(Struct):
    """Highest utilisation first."""

    count: int
    customers: list[Customer]


class PositionPage(Struct):
    """By hour and then bid ID. `count` is of those that match, and `phases` of all that are open."""

    count: int
    phases: dict[Phase, int]
    positions: list[OpenPosition]


class ChangePage(Struct):
    """Newest first. Pass `next` as `before` for the page after."""

    changes: list[RequirementChange]
    next: str | None


class Timeline(Struct):
    """Oldest first."""

    points: list[Point]


class RejectionPage(Struct):
    """Newest first."""

    count: int
    rejections: list[RejectedEvent]


class Checked(CheckResult, frozen=True):
    """For a bid sheet, `notes` says what was assumed or left out in reading it."""

    notes: list[str] | UnsetType = UNSET


class Submitted(Struct):
    """The broker has the events that were `sent`. A worker may still reject one as a contradiction.

    `notes` names any that count for nothing: a later-dated version outranks them, or they were undone.
    """

    sent: int
    rejected: list[RejectedEvent]
    notes: list[str] | UnsetType = UNSET
