"""One position's rows, as its events."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from bidcredit.events.refusal import Code, quote
from bidcredit.events.values import MAX_BLOCKS
from bidcredit.files.numbers import BadCell
from bidcredit.sheets import timetable
from bidcredit.sheets.columns import INTERVAL_MW, RESULTS, RTC_PRICES
from bidcredit.sheets.grouping import Key
from bidcredit.sheets.outcomes import RowEvent, RowRefusal
from bidcredit.sheets.sheet import BadRow, Row
from bidcredit.tariff.calendar import HOUR, Instant, in_new_york

DAY_AHEAD, REAL_TIME, RTC = "day-ahead", "real-time", "RTC"
EVENT_TIME = "event time"


class Prices(Protocol):
    def price(self, market: str, place: str, moment: Instant) -> Decimal:
        """For an hour by its start, or for RTC's quarter hour by its end. `BadCell` says what is lacking."""


@dataclass
class SheetDefaults:
    """Where the times and prices that a sheet lacks come from, and how many of each were needed."""

    prices: Prices | None
    now: Instant
    dated: bool
    """False leaves a missing time out, for a check to supply."""
    live: bool
    """Whether the timetable stops at `now`."""
    dates_rows: bool
    """Whether a row that the timetable does not cover may be dated `now`."""
    counts: Counter[str] = field(default_factory=Counter)


class Position:
    def __init__(self, key: Key, rows: list[Row], defaults: SheetDefaults) -> None:
        self._key, self._rows, self._defaults = key, rows, defaults
        self._bids: dict[tuple[str, int], list[Row]] = defaultdict(list)

    def events(self) -> Iterator[RowEvent | RowRefusal]:
        """A bad bid leaves the position out. A bad result leaves it in the phase before."""
        try:
            bids = list(self._submissions())
        except BadRow as bad:
            others = dict.fromkeys(row.named_from(bad.row)[len("line ") :] for row in self._rows)
            del others[str(bad.row.line)]
            rest = f" The rest of its bid was left out too: line {', '.join(list(others)[:MAX_BLOCKS])}."
            yield RowRefusal(bad, "bid_submitted", self._key.hour, rest if others else "")
            return
        yield from bids
        for kind, result in (
            ("dam_posted", self._posting),
            ("ham_closed", self._ham_close),
            ("rt_completed", self._completion),
            ("settled", self._settlement),
        ):
            try:
                if made := result():
                    yield made
            except BadRow as bad:
                yield RowRefusal(bad, kind, self._key.hour)

    def _submissions(self) -> Iterator[RowEvent]:
        for row in self._rows:
            if row.problem:
                raise row.problem.with_traceback(None)
            if any(map(row.cells.get, ("mwh", "price"))) or not any(map(row.cells.get, RESULTS)):
                self._bids[self._market(row), row.value("revision") or 0].append(row)
        about = {column: self._one(column) for column in ("kind", "location", "poi", "pow")}
        about = {column: value for column, value in about.items() if value}
        for (market, revision), rows in self._bids.items():
            blocks = [{each: row.required(each) for each in ("mwh", "price")} for row in rows]
            fields = {"market": market, **about, "blocks": blocks}
            if sub_account := self._sub_account(rows):
                fields["sub_account"] = sub_account
            if self._one("cts", rows) == "yes":
                fields["cts"] = True
            if any(row.cells.get(column) for row in rows for column in INTERVAL_MW):
                fields["interval_mw"] = [self._needed(column, rows) for column in INTERVAL_MW]
            closes, withdrawn = timetable.closes(market, self._key.hour), self._one("withdrawn_at", rows)
            submitted = self._one("submitted_at", rows)
            if withdrawn is not None and submitted is None:
                submitted = min(closes, withdrawn)
            yield self._made("bid_submitted", rows[0], submitted, closes, fields, revision)._replace(
                blocks=rows
            )
            if withdrawn is not None:
                yield self._made("bid_withdrawn", rows[0], withdrawn, closes, {"market": market}, revision)

    def _sub_account(self, rows: Sequence[Row]) -> str:
        """Names are case-sensitive, and a row that is left blank is nobody's."""
        names = [row.cells.get("sub_account", "") for row in rows]
        for row, name in zip(rows, names, strict=True):
            if name != names[0]:
                problem = (
                    f"{quote(name)} differs from {quote(names[0])} on {rows[0].named_from(row)}, which has "
                    "the same bid_id and hour. Make them agree, or give each bid an ID of its own."
                )
                raise BadRow(row, "sub_account", problem, Code.CONFLICT)
        return names[0]

    def _market(self, row: Row) -> str:
        market: str = row.required("market") if "market" in row.cells else "dam"
        return market

    def _posting(self) -> RowEvent | None:
        for row in self._having("scheduled_mwh"):
            if self._market(row) == "ham":
                problem = "It is for the day-ahead schedule, but this is a HAM bid. Use actual_mwh."
                raise BadRow(row, "scheduled_mwh", problem)
        if not (rows := self._having("scheduled_mwh")):
            return None
        fields = {"scheduled_mwh": self._total("scheduled_mwh"), **self._lbmps("dam", DAY_AHEAD, rows[0])}
        usual = timetable.posted(self._key.hour)
        return self._made("dam_posted", rows[0], self._one("posted_at"), usual, fields)

    def _ham_close(self) -> RowEvent | None:
        rows = [row for row in self._having("cts") if row.value("cts") == "yes"]
        closes, given = timetable.closes("ham", self._key.hour), any(map(self._having, RTC_PRICES))
        due = self._defaults.dated and closes <= self._defaults.now
        if not rows or not (given or (due and not self._one("withdrawn_at", rows))):
            return None
        prices = [
            self._price(column, RTC, "location", self._key.hour + quarter * HOUR // 4, rows[0])
            for quarter, column in enumerate(RTC_PRICES, start=1)
        ]
        return self._made("ham_closed", rows[0], None, closes, {"rtc_prices": prices})

    def _completion(self) -> RowEvent | None:
        if not (rows := self._having("actual_mwh")):
            return None
        fields = {"actual_mwh": self._total("actual_mwh"), **self._lbmps("rt", REAL_TIME, rows[0])}
        usual = timetable.completed(self._key.hour)
        return self._made("rt_completed", rows[0], self._one("completed_at"), usual, fields)

    def _settlement(self) -> RowEvent | None:
        if not (rows := self._having("settled_amount")):
            return None
        fields, usual = {"amount": self._total("settled_amount")}, timetable.settled(self._key.hour)
        return self._made("settled", rows[0], self._one("settled_at"), usual, fields)

    def _made(
        self,
        kind: str,
        row: Row,
        at: Instant | None,
        usual: Instant,
        fields: dict[str, Any],
        revision: int | None = None,
    ) -> RowEvent:
        defaults = self._defaults
        if at is None and defaults.dated:
            at = min(usual, defaults.now) if defaults.live else usual
            defaults.counts[EVENT_TIME] += 1
        if revision is None:
            revision = row.value("revision")
        event = {
            "type": kind,
            **({} if at is None else {"at": in_new_york(at).isoformat()}),
            **({"revision": revision} if revision else {}),
            **self._key._asdict(),
            "hour": in_new_york(self._key.hour).isoformat(),
            **fields,
            **({"meta": {"id_derived": True}} if "id_derived" in row.cells else {}),
        }
        return RowEvent(defaults.now if at is None else at, row, event)

    def _lbmps(self, prefix: str, market: str, row: Row) -> dict[str, Decimal]:
        ends = (
            {"lbmp_poi": "poi", "lbmp_pow": "pow"} if self._one("kind") == "wheel" else {"lbmp": "location"}
        )
        for name in {"lbmp", "lbmp_poi", "lbmp_pow"} - ends.keys():
            for wrong in self._having(f"{prefix}_{name}"):
                problem = (
                    f"This kind of bid takes {' and '.join(f'{prefix}_{end}' for end in ends)}. Move it."
                )
                raise BadRow(wrong, f"{prefix}_{name}", problem, Code.PRICE_FIELDS)
        return {
            name: self._price(f"{prefix}_{name}", market, place, self._key.hour, row)
            for name, place in ends.items()
        }

    def _price(self, column: str, market: str, place: str, moment: Instant, row: Row) -> Decimal:
        price: Decimal | None = self._one(column)
        if price is not None:
            return price
        if self._defaults.prices is None:
            problem = f"The {market} price is missing. Fill it in, or give NYISO's files as --prices."
            raise BadRow(row, column, problem, Code.MISSING_FIELD)
        try:
            price = self._defaults.prices.price(market, self._needed(place, self._rows), moment)
        except BadCell as lack:
            raise BadRow(row, column, f"{lack}.", Code.MISSING_FIELD) from None
        self._defaults.counts[f"{market} price"] += 1
        return price

    def _having(self, column: str) -> list[Row]:
        return [row for row in self._rows if row.cells.get(column)]

    def _needed(self, column: str, rows: Sequence[Row]) -> Any:
        value = self._one(column, rows)
        return rows[0].required(column) if value is None else value

    def _one(self, column: str, rows: Sequence[Row] | None = None) -> Any:
        """What any of the rows may give, and all that do must agree on."""
        given = [(row, row.value(column)) for row in rows or self._rows if row.cells.get(column)]
        for row, value in given[1:]:
            if str(value).upper() != str(given[0][1]).upper():
                first = given[0][0]
                problem = (
                    f"{quote(row.cells[column])} differs from {quote(first.cells[column])} on "
                    f"{first.named_from(row)}, which has the same bid_id and hour. Make them agree."
                )
                raise BadRow(row, column, problem, Code.CONFLICT)
        return given[0][1] if given else None

    def _total(self, column: str) -> Decimal:
        """Given once for the position, or block by block."""
        given = [(row, value) for row in self._having(column) if (value := row.value(column))]
        values: list[Decimal] = [value for _, value in given]
        if len(given) < 2:
            return values[0] if values else Decimal(0)
        repeated = len(set(values)) == 1
        beyond_a_block = column == "scheduled_mwh" and any(
            value > (row.value("mwh") or 0) for row, value in given
        )
        if repeated and beyond_a_block:
            return values[0]
        of_one_bid = any(set(rows).issuperset(row for row, _ in given) for rows in self._bids.values())
        if of_one_bid and not (repeated or beyond_a_block):
            return sum(values, Decimal(0))
        problem = (
            f"Line {given[0][0].line} has one too, so each could be a block's or the whole bid's. "
            "Give the total on one row, and leave the others empty."
        )
        raise BadRow(given[1][0], column, problem, Code.CONFLICT)
