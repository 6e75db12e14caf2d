"""A batch on its way to the gate: a request for each customer, and their verdicts as one answer."""

import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

from msgspec import Raw
from msgspec.structs import replace

from bidcredit.counting.rejection_notices import customer_of
from bidcredit.errors import BadBatch, BatchIdInUse
from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.messages import RejectedEvent, Source, encode_plainly
from bidcredit.events.parse import check_not_future
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.events.verdicts import SubmitResult, SubmittedRow, Verdict
from bidcredit.files.logs import Line, Refused
from bidcredit.gate.decision import MOST_REFUSALS
from bidcredit.gate.request import (
    MOST_BYTES,
    MOST_PACKED_BYTES,
    MOST_ROWS,
    GateRequest,
    packed,
)
from bidcredit.ledger.derived_ids import has_derived_id, numbered_id
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.tariff.calendar import Instant, in_new_york
from bidcredit.tariff.rules import Rules

MOST_CUSTOMERS = 200
PATIENCE_SECONDS = 30.0
"""How long a caller waits for the workers' verdicts, by default."""
_LONGEST_REASON = 500
_NOT_A_BID = "The gate takes only bids and withdrawals. Record what has happened with `bidcredit feed`."
_TWICE = (
    "An earlier row has the same bid_id, hour and market, and this one is no later version of it. "
    "Give each bid an ID of its own."
)


class SubmitOptions(NamedTuple):
    batch_id: str
    by: str
    in_order: bool = False
    amend: bool = False
    sub_accounts: Collection[str] | None = None
    """The only ones that the sender may bid for. If there is just one, rows need not name it."""


class _Row(NamedTuple):
    source: Source
    update: PositionUpdate
    raw: bytes


def new_batch_id() -> str:
    return f"b{secrets.token_hex(8)}"


class Submission:
    """An unread line counts against every customer, since the name in it may be what is wrong."""

    def __init__(self, lines: Iterable[Line], options: SubmitOptions, rules: Rules, now: Instant) -> None:
        if (
            not (options.batch_id.strip() and options.batch_id.isprintable())
            or len(options.batch_id) > MAX_ID_LENGTH
        ):
            raise BadBatch(f"batch ID: give 1 to {MAX_ID_LENGTH} visible characters.")
        self.options = options
        self.rejected: list[RejectedEvent] = []
        self._rows: dict[str, list[_Row]] = defaultdict(list)
        self._last: dict[tuple[object, ...], _Row] = {}
        for count, (source, raw) in enumerate(lines, start=1):
            if count > MOST_ROWS:
                raise BadBatch(f"The batch has over {MOST_ROWS:,} bids. Submit it in parts.")
            try:
                row = self._read(source, raw, rules, now)
                self._rows[row.update.customer].append(row)
            except Refusal as refusal:
                self.rejected.append(RejectedEvent.of(refusal, source, bytes(raw)))
        self.requests = self._requests()

    def hours(self) -> list[datetime]:
        return [row.update.hour for own in self._rows.values() for row in own]

    def check(self, verdict: Verdict) -> Verdict:
        if verdict.digest != self.requests[0].digest:
            raise BatchIdInUse(
                f"The batch ID {quote(verdict.batch_id)} was used for other bids or options of "
                f"{quote(verdict.customer)}, and that verdict stands. Give this batch a new ID."
            )
        return verdict

    def result(self, verdicts: Mapping[str, Verdict]) -> SubmitResult:
        own = {each.customer: self.check(verdicts[each.customer]) for each in self.requests}
        rows = []
        for customer, verdict in own.items():
            booked, fitting = set(verdict.booked_rows()), set(verdict.fitting_rows)
            for n, (source, update, _) in enumerate(self._rows.get(customer, ())):
                bid = update.type, numbered_id(update.bid_id, verdict.renumbered.get(n, 1)), update.hour
                rows.append(SubmittedRow(customer, n, source, *bid, n in booked, n in booked or n in fitting))
        is_accepted = all(each.outcome == "accepted" for each in own.values())
        return SubmitResult(self.options.batch_id, is_accepted, own, rows, self.rejected)

    def _read(self, source: Source, raw: bytes, rules: Rules, now: Instant) -> _Row:
        if isinstance(raw, Refused):
            raise raw.refusal
        fields, allowed = decode_object(bytes(raw)), self.options.sub_accounts
        if allowed and len(allowed) == 1 and fields.get("type") == "bid_submitted":
            fields["sub_account"] = fields.get("sub_account") or next(iter(allowed))
        update = _bid_in(encode_exactly({"at": in_new_york(now)} | fields), rules)
        if update.kind is None:
            # To make it now would free credit that the bid still needs.
            check_not_future(update.at, now)
            if has_derived_id(update) and not self.options.amend:
                problem = "A row with no ID is a new bid. To withdraw one, give its bid_id, or ask to amend."
                raise Refusal(Code.MISSING_FIELD, problem, "bid_id")
        bid = update.customer, update.bid_id, update.hour_instant, update.market
        if (earlier := self._last.get(bid)) and earlier.source.file != source.file:
            problem = (
                f"{earlier.source} has the same ID and hour. Give each bid its own, or submit them apart."
            )
            raise Refusal(Code.CONFLICT, problem, "bid_id")
        if earlier and not _follows(update, earlier.update):
            raise Refusal(Code.CONFLICT, _TWICE, "bid_id")
        own = {name: value for name, value in fields.items() if name not in ("at", "revision")}
        row = _Row(source, update, encode_exactly(own | {"hour": in_new_york(update.hour_instant)}))
        self._last[bid] = row
        return row

    def _requests(self) -> list[GateRequest]:
        options = self.options
        customers = sorted(self._rows or set(filter(None, map(customer_of, self.rejected))))
        if not customers:
            first = f" {self.rejected[0]}" if self.rejected else ""
            raise BadBatch(f"The batch has no bids that can be read, so nothing was submitted.{first}")
        if len(customers) > MOST_CUSTOMERS:
            raise BadBatch(f"The batch is for over {MOST_CUSTOMERS} customers. Submit it in parts.")
        digest = self._digest()
        first_few = self.rejected[:MOST_REFUSALS]
        unread = [str(each).removesuffix(f" [{each.code}]")[:_LONGEST_REASON] for each in first_few]
        allowed = None if options.sub_accounts is None else sorted(options.sub_accounts)
        requests = [
            GateRequest(
                customer=customer,
                batch_id=options.batch_id,
                digest=digest,
                by=options.by,
                rows=[Raw(row.raw) for row in self._rows.get(customer, ())],
                in_order=options.in_order,
                amends=options.amend,
                sub_accounts=allowed,
                others=[each for each in customers if each != customer],
                unread=unread,
            )
            for customer in customers
        ]
        for request in requests:
            if len(encode_exactly(request)) > MOST_BYTES or len(packed(request)) > MOST_PACKED_BYTES:
                raise BadBatch(f"The bids of {quote(request.customer)} are too large. Submit them in parts.")
        return requests

    def _digest(self) -> str:
        """Of what the rows mean. Their spelling, their times and their files may differ in a retry."""
        rows = {
            customer: [_meaning(row.update) for row in own] for customer, own in sorted(self._rows.items())
        }
        unread = [(each.source.line, each.code, each.field) for each in self.rejected]
        return sha256(encode_plainly([rows, unread, self.options.in_order, self.options.amend])).hexdigest()[
            :32
        ]


def _bid_in(raw: bytes, rules: Rules) -> PositionUpdate:
    update = read_event(raw, rules)
    if not (isinstance(update, PositionUpdate) and update.market):
        raise Refusal(Code.INVALID_VALUE, _NOT_A_BID, "type")
    return update


def _follows(update: PositionUpdate, earlier: PositionUpdate) -> bool:
    """Rows are booked in their order, which must not go against their versions."""
    if earlier.fact.is_after(update.fact):
        return False
    return (
        update.fact.is_after(earlier.fact)
        or update.type != earlier.type
        or _meaning(update) == _meaning(earlier)
    )


def _meaning(update: PositionUpdate) -> list[object]:
    """It is part of the stored format, through the digest."""
    bid = (
        update.bid_id,
        has_derived_id(update),
        update.hour_instant,
        update.market,
        update.kind,
        update.places,
    )
    return [*bid, replace(update.fact, at=0, revision=0)]
