"""A sheet that is fed again: its edited rows amend the book, and the bids that have gone from it are found.

Rows give no version to rely on, so each fact's rows are compared with what a sheet last said of it.
If they are the same, the events of that time are repeated. If not, they are given a later version.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec

from bidcredit.analysis.amendments import amendment_of
from bidcredit.counting.rejection_notices import fact_named_by
from bidcredit.database import books
from bidcredit.database.record import is_of_a_sheet
from bidcredit.database.transaction import Transaction
from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Refusal
from bidcredit.events.reports import Amendment
from bidcredit.events.values import read_time
from bidcredit.files.logs import Line, Refused
from bidcredit.files.packed import PackedList
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.stored import Submission
from bidcredit.ledger.outranking import rivals_of
from bidcredit.settings import Clock
from bidcredit.sheets.timetable import closes
from bidcredit.tariff.calendar import Instant, in_new_york, instant, market_day

_BID = "bid_submitted"
_NEW = None, b"", False, None
_Version = tuple[Instant, int]
_MOST_KEPT_DECODED = 30_000
"""A decoded row takes 2 KB, so a feed of more lines than this decodes each twice instead."""


class FedSheets(NamedTuple):
    lines: Sequence[Line]
    """Any others that are among them are counted in their places, as they are."""
    names: Mapping[str | None, str]
    """The name of each sheet, by the file or tab that its lines give. A sheet may have no lines."""
    read_at: Instant
    """A row that gives no time may have been dated then, or later."""
    customer: str | None = None
    withdraws_missing: bool = False


class MissingBid(NamedTuple):
    sheet: str
    customer: str
    bid_id: str
    hour: Instant
    market: str
    stays_because: str | None
    """None if it may be withdrawn."""


@dataclass
class SheetOutcome:
    rejected: list[RejectedEvent] = field(default_factory=list)
    amended: list[tuple[PositionUpdate, Amendment]] = field(default_factory=list)
    missing: list[MissingBid] = field(default_factory=list)
    taken_from: Counter[str] = field(default_factory=Counter)
    """How many of the amended bids had come in each other sheet."""
    notes: list[str] = field(default_factory=list)
    """On whatever the feed brought that is not rejected, and yet does not count."""
    as_of: Instant | None = None
    """Where the events have left a clock that follows them."""


class _Row(NamedTuple):
    number: int
    """Its place among the lines."""
    line: Line
    fields: dict[str, Any]
    event: LedgerEvent
    fact: str | None


class SheetEdits:
    """Call `versioned`, count its lines, and then call `record` and `find_missing`."""

    def __init__(
        self, transaction: Transaction, sheets: FedSheets, clock: Clock, undone: Sequence[Line] = ()
    ) -> None:
        """A row that is `undone` does not count, but nor has its bid gone from the sheet."""
        self.outcome = SheetOutcome()
        self._transaction, self._connection = transaction, transaction.connection
        self._sheets, self._clock = sheets, clock
        self._facts: set[str] = set()
        self._starts = bytearray(len(sheets.lines))
        """Whether each line is the first of its fact."""
        self._decoded: dict[int, _Row] = {}
        self._later: dict[str, list[tuple[int, Line]]] = defaultdict(list)
        """A fact's other lines, with their places."""
        self._changed: dict[int, bytes] = {}
        self._said = PackedList[tuple[str, bytes, bytes, bool, str | None]]()
        """The new rows of `sheet_facts`."""
        self._first_days: dict[str, dict[str, date]] = defaultdict(dict)
        self._revised: dict[str, list[_Version]] = {}
        self._in_doubt: set[str | None] = set()
        """The sheets that have a row which could not be read. Any bid may be in that row."""
        self._new_bids: set[tuple[str, str, str]] = set()
        """The customer, sheet and hour of each, for customers that have open rejections."""
        self._undone: set[str | None] = set()
        for _, raw in undone:
            with suppress(Refusal):
                self._undone.add(_fact_of(decode_object(bytes(raw))))
        for number, line in enumerate(sheets.lines):
            if is_of_a_sheet(line):
                self._place(number, line)

    def versioned(self) -> Iterator[Line]:
        for number, line in enumerate(self._sheets.lines):
            if self._starts[number]:
                first = self._row(number, line)
                assert first.fact
                others = [self._row(*each) for each in self._later.pop(first.fact, ())]
                self._compare(first.fact, [first, *others])
            yield line[0], self._changed.pop(number, line[1])

    def record(self, rejected: Sequence[RejectedEvent]) -> None:
        """After a rejection, even the row as it was before is news, so that it mends the rejection."""
        spoilt = set()
        for each in rejected:
            with suppress(Refusal):
                spoilt.add(_fact_of(decode_object(each.original_bytes())))
        self._connection.executemany(
            "UPDATE sheet_facts SET content = NULL WHERE fact = ?", [[fact] for fact in spoilt]
        )
        self._connection.executemany(
            "REPLACE INTO sheet_facts VALUES (?, ?, ?, ?, ?)",
            (row for row in self._said if row[0] not in spoilt),
        )
        self.outcome.amended = [each for each in self.outcome.amended if _fact_of_bid(each[0]) not in spoilt]

    def mended(self) -> list[tuple[str, str]]:
        """Open rejections, by customer and ID, whose rows seem to be back under another derived ID.

        A misspelt location is part of that ID. Ask only if nothing was rejected this time.
        """
        sheets = set(self._sheets.names.values())
        return [
            (customer, each.id)
            for customer, own in self._transaction.loaded.open_rejections.by_customer.items()
            for each in own.values()
            if each.fact and each.fact[0] == _BID
            for sheet in sheets
            if each.fact[1].startswith(f"{sheet}:") and (customer, sheet, each.fact[2]) in self._new_bids
        ]

    def find_missing(self) -> list[Line]:
        """Returns their withdrawals, if those are wanted."""
        withdrawals = []
        for fact, missing, bid in list(self._gone()):
            self.outcome.missing.append(missing)
            if missing.stays_because is None and self._sheets.withdraws_missing:
                withdrawals.append(self._withdrawal(missing, bid))
                self._connection.execute(
                    "UPDATE sheet_facts SET content = NULL, live_in = NULL, is_renumbered = 1 WHERE fact = ?",
                    [fact],
                )
        self.outcome.missing.sort(key=lambda each: (each.sheet, each.customer, each.hour, each.bid_id))
        return withdrawals

    def _place(self, number: int, line: Line) -> None:
        try:
            row = self._row(number, line)
        except Refusal:
            self._in_doubt.add(self._sheets.names.get(line[0].file))
            return
        if not (fact := row.fact):
            return
        if len(self._sheets.lines) <= _MOST_KEPT_DECODED:
            self._decoded[number] = row
        if fact in self._facts:
            self._later[fact].append((number, line))
            return
        self._facts.add(fact)
        self._starts[number] = True
        if isinstance(row.event, PositionUpdate):
            own, day = self._first_days[self._sheet_of(row)], market_day(row.event.hour_instant)
            own[row.event.customer] = min(day, own.get(row.event.customer, day))

    def _row(self, number: int, line: Line) -> _Row:
        if row := self._decoded.pop(number, None):
            return row
        if isinstance(line[1], Refused):
            raise line[1].refusal
        fields = decode_object(raw := bytes(line[1]))
        event = self._transaction.read(raw, self._transaction.rules)
        return _Row(number, line, fields, event, _fact_of(fields))

    def _compare(self, fact: str, rows: list[_Row]) -> None:
        select = "SELECT content, events, is_renumbered, live_in FROM sheet_facts WHERE fact = ?"
        earlier, events, is_renumbered, was_in = self._connection.execute(select, [fact]).fetchone() or _NEW
        if (content := self._content(rows)) == earlier:
            self._changed.update(zip((row.number for row in rows), events.splitlines(), strict=True))
        else:
            # A sheet that numbers its own revisions is left to do so.
            if is_renumbered or not any(row.event.revision for row in rows):
                self._renumber(rows, events.splitlines())
                is_renumbered |= any(row.number in self._changed for row in rows)
            amended, sheet = len(self.outcome.amended), self._sheet_of(rows[0])
            self._note_amendment(rows)
            if len(self.outcome.amended) > amended and was_in not in (None, sheet):
                self.outcome.taken_from[was_in] += 1
            bid, in_doubt = rows[0].event, self._transaction.loaded.open_rejections.by_customer
            if not events and isinstance(bid, PositionUpdate) and bid.customer in in_doubt:
                self._new_bids.add((bid.customer, sheet, str(bid.hour_instant)))
        live_in = self._sheet_of(rows[0]) if any(row.event.type == _BID for row in rows) else None
        self._said.append((fact, content, b"\n".join(map(self._as_counted, rows)), is_renumbered, live_in))

    def _gone(self) -> Iterator[tuple[str, MissingBid, Submission]]:
        """A bid that has its result, or is withdrawn, is forgotten. So is one from the days left behind."""
        first_days = self._first_days
        for sheet in sorted(set(self._sheets.names.values())):
            select = "SELECT fact FROM sheet_facts WHERE live_in = ?"
            for fact in [
                fact for (fact,) in self._connection.execute(select, [sheet]) if fact not in self._facts
            ]:
                customer, _, bid_id, hour, market = msgspec.json.decode(fact)
                is_anothers = (
                    self._sheets.customer not in (None, customer) and customer not in first_days[sheet]
                )
                if fact in self._undone or is_anothers:
                    continue
                missing = MissingBid(sheet, customer, bid_id, int(hour), market, None)
                bid, is_past = self._bid_without_a_result(missing), False
                if bid:
                    reason, is_past = self._reason_to_stay(missing, first_days[sheet])
                    yield fact, missing._replace(stays_because=reason), bid
                if is_past or not bid:
                    self._connection.execute("UPDATE sheet_facts SET live_in = NULL WHERE fact = ?", [fact])

    def _bid_without_a_result(self, missing: MissingBid) -> Submission | None:
        position = books.find_position(self._connection, missing.customer, missing.bid_id, missing.hour)
        if position is None or position.settlement or position.completion:
            return None
        return position.pending_bid() if missing.market == "dam" else position.live_ham_bid()

    def _reason_to_stay(self, missing: MissingBid, first_days: dict[str, date]) -> tuple[str | None, bool]:
        """And whether that is for good. One name often serves for each day's bids, or each customer's."""
        if missing.sheet in self._in_doubt:
            return "it may be in a row that was rejected", False
        if first_days and missing.customer not in first_days:
            return "the sheet is now for other customers", True
        now = self._transaction.loaded.ledger.books[missing.customer].clock.now
        is_earlier = first_days and market_day(missing.hour) < first_days[missing.customer]
        if is_earlier and closes(missing.market, missing.hour) <= now:
            return "its market has closed, and the sheet has moved on to later days", True
        return None, False

    def _withdrawal(self, missing: MissingBid, bid: Submission) -> Line:
        """It must not bring a clock that follows the events up to the present."""
        at = max(bid.at, self._transaction.now) if self._clock is Clock.WALL else bid.at
        event = {
            "type": "bid_withdrawn",
            "at": in_new_york(at),
            "revision": bid.revision + 1 if at == bid.at else 0,
            "customer": missing.customer,
            "bid_id": missing.bid_id,
            "hour": in_new_york(missing.hour),
            "market": missing.market,
        }
        return Source(f"the bids gone from {missing.sheet}", 1), encode_exactly(event)

    def _renumber(self, rows: list[_Row], earlier: list[bytes]) -> None:
        """An edit to a position follows whatever the book has. All else follows only what has its time."""
        follows_all = bool(earlier) and isinstance(rows[0].event, PositionUpdate)
        versions = self._versions_in_book(rows, is_edit=bool(earlier))
        if not isinstance(rows[0].event, PositionUpdate):
            versions += [_version(decode_object(raw)) for raw in earlier]
        ranks = {each: rank for rank, each in enumerate(sorted({_version(row.fields) for row in rows}))}
        for row in rows:
            at, _ = own = _version(row.fields)
            rivals = [each for each in versions if follows_all or each[0] == at]
            if rivals and max(rivals)[0] >= at:
                at, last = max(rivals)
                later = {"at": in_new_york(at), "revision": last + 1 + ranks[own]}
                self._changed[row.number] = encode_exactly(row.fields | later)

    def _versions_in_book(self, rows: list[_Row], *, is_edit: bool) -> list[_Version]:
        if isinstance(event := rows[0].event, PositionUpdate):
            position = books.find_position(self._connection, event.customer, event.bid_id, event.hour_instant)
            own = [row.event.fact for row in rows if isinstance(row.event, PositionUpdate)]
            rivals = rivals_of(position, event)
            return [] if rivals == own and not is_edit else [(each.at, each.revision) for each in rivals]
        # Those of other facts do no harm. These may have been renumbered in a database that was exported.
        customer = rows[0].fields["customer"]
        if customer not in self._revised:
            book = self._transaction.loaded.ledger.books.get(customer)
            facts = [each for each in book.facts() if isinstance(each, Fact)] if book else []
            self._revised[customer] = list({(each.at, each.revision) for each in facts if each.revision})
        return list(self._revised[customer])

    def _note_amendment(self, rows: list[_Row]) -> None:
        for row in [each for each in rows if each.event.type == _BID][-1:]:
            update = self._transaction.read(bytes(self._as_counted(row)), self._transaction.rules)
            assert isinstance(update, PositionUpdate)
            position = books.find_position(
                self._connection, update.customer, update.bid_id, update.hour_instant
            )
            if amendment := amendment_of(position, update):
                self.outcome.amended.append((update, amendment))

    def _content(self, rows: list[_Row]) -> bytes:
        """Without the times that a sheet may have left to be filled in, which differ from day to day."""
        contents = []
        for row in rows:
            is_dated = not isinstance(row.event, PositionUpdate)
            is_dated = is_dated and instant(row.event.at) < self._sheets.read_at
            contents.append({name: each for name, each in row.fields.items() if is_dated or name != "at"})
        return sha256(encode_exactly(contents)).digest()[:16]

    def _as_counted(self, row: _Row) -> bytes:
        return self._changed.get(row.number, row.line[1])

    def _sheet_of(self, row: _Row) -> str:
        return self._sheets.names[row.line[0].file]


def _version(fields: dict[str, Any]) -> _Version:
    return instant(read_time(fields["at"])), fields.get("revision", 0)


def _fact_of(fields: dict[str, Any]) -> str | None:
    """A bid and its withdrawal are one, since their order decides whether it stands."""
    named = fact_named_by(fields | {"type": _BID} if fields.get("type") == "bid_withdrawn" else fields)
    return encode_exactly([fields.get("customer"), *named]).decode() if named else None


def _fact_of_bid(bid: PositionUpdate) -> str:
    return encode_exactly([bid.customer, _BID, bid.bid_id, str(bid.hour_instant), bid.market]).decode()
