"""The TCC Component. Each TCC's subtotals are kept, so an event reprices only those that it bears on."""

from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from bidcredit.events.catalog import MODELS
from bidcredit.events.tccs import (
    CongestionRentsRecorded,
    PathFact,
    TccAwarded,
    TccPaid,
    TccPricesPosted,
    TccSold,
)
from bidcredit.ledger.components.holding import Contract, auction_terms, fixed_price_terms
from bidcredit.ledger.components.inputs import ComponentInputs, name_days
from bidcredit.ledger.components.itemised import Itemised, Items
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.market.tcc_auctions import Path
from bidcredit.ledger.totals.notation import cents, greatest, mw, plain, usd
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import NOTHING, DataGap, Subtotal, Term, adjustment, provisional, unpriced
from bidcredit.tariff import tcc
from bidcredit.tariff.calendar import Month, first_day, instant, market_day, month_of, parse_month
from bidcredit.tariff.units import Cents, in_cents


class _Valued(NamedTuple):
    path: Path | None = None
    holding: Subtotal = NOTHING
    projected: Subtotal = NOTHING
    accrued_cents: Cents = 0
    unpaid_cents: Cents = 0


class Portfolio(Itemised):
    def __init__(self, total: str, totals: RunningTotals) -> None:
        self._valued: dict[str, _Valued] = {}
        self._stale: set[str] = set()
        self._holding, self._projected, self._rest = (Items(total, totals) for _ in range(3))
        self._accrued: Cents = 0
        self._unpaid: Cents = 0

    def amount_cents(self) -> Cents:
        return self._holding.amount_cents + self._projected.amount_cents + self._rest.amount_cents

    def notice(self, keyed_fact: KeyedFact) -> None:
        model = MODELS[keyed_fact.type]
        if model is TccPricesPosted:
            self._stale.update(self._valued)
        elif issubclass(model, PathFact):
            self._stale.update(name for name, each in self._valued.items() if each.path == keyed_fact.group)
        else:
            self._stale.add((keyed_fact.group or keyed_fact.key)[0])

    def notice_day(self) -> None:
        self._stale.update(self._valued)

    def refresh(self, given: ComponentInputs) -> None:
        for tcc_id in self._stale:
            old, new = self._valued.get(tcc_id, _Valued()), _value(tcc_id, given)
            self._valued[tcc_id] = new
            self._holding.put(tcc_id, new.holding)
            self._projected.put(tcc_id, new.projected)
            self._accrued += new.accrued_cents - old.accrued_cents
            self._unpaid += new.unpaid_cents - old.unpaid_cents
        self._stale = set()
        self._rest.put("", Subtotal.of(self._terms_of_the_whole(given)))

    def subtotal(self) -> Subtotal:
        return Subtotal.sum([self._holding.whole(), self._projected.whole(), self._rest.whole()])

    def _terms_of_the_whole(self, given: ComponentInputs) -> Iterator[Term]:
        rule, accrued, paid = given.edition.tcc, self._accrued, given.paid["congestion_rent"]
        holding, market = self._holding.amount_cents, self._projected.amount_cents
        if rule.accrued_rents_count and (accrued or paid):
            acr, formula = max(accrued - paid, 0), greatest(f"{cents(accrued)} - {cents(paid)}", "0")
            yield Term(rule.mark_to_market_section, acr, (), "Rents accrued, less payments", formula)
            market += acr
        greater = tcc.tcc_component(holding, market)
        yield from adjustment(
            holding + market,
            greater,
            rule.section,
            "Only the greater of the holding requirement and the mark-to-market counts",
            greatest(cents(holding), cents(market), "0"),
        )
        yield from adjustment(
            greater,
            tcc.tcc_component(holding, market, self._unpaid),
            rule.section,
            "What is unpaid is held, whatever other TCCs offset",
            greatest(cents(greater), cents(self._unpaid)),
        )


def _value(tcc_id: str, given: ComponentInputs) -> _Valued:
    award = given.own.one(TccAwarded, tcc_id)
    if not award:
        waiting = len(given.own.all(TccSold, tcc_id)) + len(given.own.all(TccPaid, tcc_id))
        waiting += len(given.own.series(CongestionRentsRecorded, tcc_id))
        return _Valued(holding=Subtotal(waiting_facts=waiting))
    if not award.mw:
        return _Valued()
    held = _Held(award, given)
    projected = Subtotal.of(held.projected_rents())
    return _Valued(held.path, held.holding(), projected, held.accrued_rents(), held.unpaid())


def _months(event: TccAwarded | TccSold) -> range:
    first = parse_month(event.first_month)
    return range(first, first + event.months)


def _traded_in(event: TccAwarded | TccSold) -> Month:
    return month_of(market_day(instant(event.at)))


class _Held:
    """An award, with its sales, payments and rents."""

    def __init__(self, award: TccAwarded, given: ComponentInputs) -> None:
        self.path = award.poi, award.pow
        self._award = award
        self._name = f"TCC {award.tcc_id}"
        self._given = given
        self._rule = given.edition.tcc
        self._mw = Fraction(award.mw)
        self._months = _months(award)
        self._sales = [
            (_months(sale), sale)
            for sale in sorted(given.own.all(TccSold, award.tcc_id), key=lambda sale: sale.sale_id)
        ]
        self._rents = given.own.series(CongestionRentsRecorded, award.tcc_id)

    def holding(self) -> Subtotal:
        award, given, offset = self._award, self._given, self._rule.sales_offset
        subtotal = NOTHING
        if award.price is not None:
            mw_in = (lambda _: self._mw) if offset else self._mw_in
            contract = Contract(
                self._name,
                self.path,
                tcc.zone_flags(*award.zones),
                self._months,
                Fraction(award.price),
                _traded_in(award),
                mw_in,
                self._is_paid(2),
            )
            subtotal = Subtotal.of(
                (auction_terms if award.kind == "auction" else fixed_price_terms)(contract, given)
            )
        sales = [self._sold(months, sale) for months, sale in self._sales if offset]
        subtotal = Subtotal.sum([subtotal, *sales, self._oversold()])
        if self._is_on_hold():
            held = tcc.held_until_paid(subtotal.amount_cents, self._mw, Fraction(award.price or 0))
            choice = greatest(cents(subtotal.amount_cents), f"{mw(self._mw)} x {usd(award.price or 0)}")
            subtotal = subtotal.adjusted(
                held, self._rule.section, f"{self._name}: its price, until paid", choice
            )
        return subtotal

    def unpaid(self) -> Cents:
        return tcc.payment_obligation(self._mw, Fraction(self._award.price or 0)) if self._is_on_hold() else 0

    def projected_rents(self) -> Iterator[Term]:
        given, rule, gaps = self._given, self._rule, list[DataGap]()
        remaining = range(max(self._months.start, given.month), self._months.stop)
        if not any(map(self._mw_in, remaining)):
            return
        if self._award.kind != "grandfathered":
            rd = sum(
                (self._days_left(month, month + 1) * self._share(month) for month in remaining), Fraction(0)
            )
        elif sold := given.market.auctions.longest_outstanding(given.month):
            rd = Fraction(self._days_left(sold.start, sold.stop))
        else:
            gaps.append(
                unpriced("a TCC auction that is outstanding, for the days left to Grandfathered TCCs")
            )
            rd = Fraction(0)
        days = [given.today - timedelta(days=back) for back in range(rule.rent_days, 0, -1)]
        rents = {day: self._rents.get(day.isoformat()) for day in days}
        if absent := [day for day in days if rents[day] is None]:
            mark = unpriced if absent == days else provisional
            gaps.append(mark(f"congestion rents on TCC {self._award.tcc_id} for {name_days(absent)}"))
        nap = sum((Fraction(rent) for rent in rents.values() if rent), Fraction(0))
        yield Term(
            rule.mark_to_market_section,
            tcc.projected_rents(nap, rd, rule),
            gaps,
            f"{self._name}: projected rents",
            f"{usd(nap)} / {rule.rent_days} x {plain(rd)} days",
        )

    def accrued_rents(self) -> Cents:
        by_month: dict[Month, Fraction] = {}
        for day, rent in self._rents.items():
            if (month := month_of(date.fromisoformat(day))) in self._months:
                by_month[month] = by_month.get(month, 0) + Fraction(rent)
        return in_cents(sum((rent * self._share(month) for month, rent in by_month.items()), Fraction(0)))

    def _sold(self, months: range, sale: TccSold) -> Subtotal:
        """The older editions subtract what the sale would need if it were a purchase."""
        flags = tcc.zone_flags(*self._award.zones)
        contract = Contract(
            f"Sale {sale.sale_id} of {self._name}",
            self.path,
            flags,
            months,
            Fraction(sale.price),
            _traded_in(sale),
            lambda _: Fraction(sale.mw),
            self._is_paid(2),
            sign=-1,
        )
        return Subtotal.of(auction_terms(contract, self._given))

    def _oversold(self) -> Subtotal:
        months = {month for months, sale in self._sales if sale.mw for month in months}
        if all(month in self._months and self._sold_in(month) <= self._mw for month in months):
            return NOTHING
        gap = provisional(f"an award that covers all that was sold of TCC {self._award.tcc_id}")
        return Subtotal.of([Term(self._rule.section, 0, [gap], self._name)])

    def _is_on_hold(self) -> bool:
        return self._rule.hold_until_paid and not self._is_paid(1)

    def _is_paid(self, year: int) -> bool:
        payment = self._given.own.one(TccPaid, self._award.tcc_id, year)
        return bool(payment and payment.paid)

    def _mw_in(self, month: Month) -> Fraction:
        return max(self._mw - self._sold_in(month), Fraction(0))

    def _sold_in(self, month: Month) -> Fraction:
        return sum((Fraction(sale.mw) for months, sale in self._sales if month in months), Fraction(0))

    def _share(self, month: Month) -> Fraction:
        return self._mw_in(month) / self._mw

    def _days_left(self, first: Month, end: Month) -> int:
        return (first_day(end) - max(first_day(first), self._given.today)).days
