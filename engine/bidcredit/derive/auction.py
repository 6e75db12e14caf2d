"""A TCC auction's reports, into its clearing prices and a customer's awards."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import cast

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.errors import BidcreditError
from bidcredit.events.places import read_point
from bidcredit.events.refusal import Refusal
from bidcredit.events.tccs import TccPricesPosted
from bidcredit.files.tcc_reports import Period, Report, Row
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.ledger.market.tcc_auctions import Auction
from bidcredit.tariff.calendar import month_name
from bidcredit.tariff.rules import Rules


def price_events(reports: Iterable[Report], final: bool, at: datetime, rules: Rules) -> Iterator[Fields]:
    """Reports that repeat each other give their events once."""
    keyed_facts, final_rounds = KeyedFacts(), dict[Auction, int]()
    for report in reports:
        for period, rows in _priced_once(report).items():
            event = _price_event(report, period, rows, final, at)
            posted = cast(TccPricesPosted, check(event, f"{report.name} line {rows[0].line}", rules))
            auction = Auction.of(posted)
            if final and (other := final_rounds.setdefault(auction, report.round)) != report.round:
                raise BidcreditError(
                    f"{report.name}: rounds {other} and {report.round} of {auction} cannot both be the last. "
                    "Give the earlier one in another run, with --not-final."
                )
            try:
                is_news = keyed_facts.record(posted)
            except Refusal:
                raise BidcreditError(
                    f"{report.name}: an earlier report has other prices for version {report.version} of "
                    f"round {report.round} of {auction}. Keep one."
                ) from None
            if is_news:
                yield event


def _priced_once(report: Report) -> dict[Period, list[Row]]:
    """A path has a row for each award, and a proxy bus can be listed under both of its PTIDs."""
    periods: dict[Period, dict[tuple[str, ...], Row]] = defaultdict(dict)
    for row in sorted(report.rows, key=lambda row: (row.period, row.ptids)):
        first = periods[row.period].setdefault(tuple(map(read_point, row.ptids)), row)
        if first.price != row.price:
            raise BidcreditError(
                f"{report.name} line {row.line}: {' to '.join(row.ptids)} has the price {row.price}, but "
                f"line {first.line} gives it {first.price}. Keep one."
            )
    return {period: list(rows.values()) for period, rows in periods.items()}


def _price_event(report: Report, period: Period, rows: list[Row], final: bool, at: datetime) -> Fields:
    event = new_event("tcc_prices_posted", at, revision=report.version, **_term(period))
    if period.months == 1:
        event["auction_month"] = _auction_month(report)
    event |= {"round": report.round, "final": final}
    if report.by_node:
        return event | {"nodes": {row.ptids[0]: row.price for row in rows}}
    return event | {"paths": [{"poi": row.ptids[0], "pow": row.ptids[1], "price": row.price} for row in rows]}


def _term(period: Period) -> Fields:
    return {"first_month": month_name(period.first_month), "months": period.months}


def _auction_month(report: Report) -> str:
    return month_name(min(row.period.first_month for row in report.rows))


def award_events(
    report: Report,
    customer: str,
    lines: Iterable[int],
    at: datetime,
    rules: Rules,
    note: Callable[[str], None],
) -> Iterator[Fields]:
    rows = {row.line: row for row in report.rows}
    for line in sorted(set(lines)):
        where = f"{report.name} line {line}"
        if line not in rows:
            raise BidcreditError(
                f"{where}: it is not one of the report's rows, which run from line {min(rows)} to "
                f"{max(rows)}. Count the file's lines from 1, with the title."
            )
        event = _award_event(report, rows[line], customer, at, where)
        check(event, where, rules)
        note(f"{where}: {event['mw']} MW from {event['poi']} to {event['pow']}, as {event['tcc_id']}.")
        yield event


def _award_event(report: Report, row: Row, customer: str, at: datetime, where: str) -> Fields:
    if row.award is None:
        raise BidcreditError(f"{report.name}: it has no awards. Give --line with the Summary of Awards.")
    if not row.award.is_bid:
        raise BidcreditError(
            f"{where}: it is an Offer, which sells a TCC. Send tcc_sold with that TCC's tcc_id instead."
        )
    if not row.award.mw:
        raise BidcreditError(f"{where}: it awards no TCCs. Give another line.")
    return new_event(
        "tcc_awarded",
        at,
        revision=report.version,
        customer=customer,
        tcc_id=_tcc_id(report, row),
        poi=row.ptids[0],
        pow=row.ptids[1],
        poi_zone=row.award.poi_zone,
        pow_zone=row.award.pow_zone,
        mw=row.award.mw,
        **_term(row.period),
        price=row.price,
    )


def _tcc_id(report: Report, row: Row) -> str:
    """Not the line, the MW or the price, so that a corrected report amends the award and does not add one."""
    rivals = sorted(
        (-each.award.mw, each.line)
        for each in report.rows
        if each.award and each.award.is_bid and (each.period, each.ptids) == (row.period, row.ptids)
    )
    rank = [line for _, line in rivals].index(row.line) + 1
    term = f"{month_name(row.period.first_month)}+{row.period.months}"
    auction = f"@{_auction_month(report)}" if row.period.months == 1 else ""
    return f"{term}{auction}/R{report.round}/{'-'.join(row.ptids)}/{rank}"
