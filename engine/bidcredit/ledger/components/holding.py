"""One TCC's holding requirement: the stage that it has reached, and that stage's terms."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from bidcredit.events.tccs import TccMarginPosted, TccProxyPriceSet
from bidcredit.ledger.components.inputs import ComponentInputs, name_months
from bidcredit.ledger.market.tcc_auctions import MONTHS, Auction, Path
from bidcredit.ledger.totals import notation
from bidcredit.ledger.totals.notation import cents, greatest, plain, usd
from bidcredit.ledger.totals.terms import DataGap, Subtotal, Term, provisional, unpriced
from bidcredit.tariff import tcc
from bidcredit.tariff.calendar import Month, capability_period, month_name
from bidcredit.tariff.stages import (
    FUTURE_SEGMENT,
    MONTHLY_SEGMENT,
    Milestone,
    Part,
    PriceSource,
    Stage,
    product_of,
)
from bidcredit.tariff.units import in_cents


class Contract(NamedTuple):
    """A purchase or, under the older editions, a sale."""

    name: str
    path: Path
    zone_flags: tuple[bool, bool]
    months: range
    price: Fraction
    traded_in: Month
    mw_in: Callable[[Month], Fraction]
    second_year_paid: bool = False
    sign: int = 1
    """-1 for a sale."""


def fixed_price_terms(contract: Contract, given: ComponentInputs) -> Iterable[Term]:
    part = Part(range(len(contract.months)), "one_year", (PriceSource(),), 1)
    stage = Stage(given.edition.tcc.fixed_price_section, Milestone("award"), (part,))
    return _Pricing(contract, given, is_run_of_months=False).terms(stage, [])


def auction_terms(contract: Contract, given: ComponentInputs) -> Iterable[Term]:
    """The terms of the latest stage that has opened, or of a dearer one that waits for a payment."""
    stages = given.market.rules.stages[product_of(len(contract.months))]
    reached, overdue = _stage_reached(stages, contract, given)
    paid_at = next((index for index, each in enumerate(stages) if each.upon.kind == "second_year_paid"), None)
    if paid_at is None or paid_at > reached or contract.second_year_paid:
        return _stage_terms(stages[reached], contract, given, overdue)
    return _greater_of([stages[reached], stages[paid_at - 1]], contract, given, overdue)


def _greater_of(
    stages: list[Stage], contract: Contract, given: ComponentInputs, overdue: list[DataGap]
) -> list[Term]:
    """A sale takes the stage that a purchase would, so that the two still cancel."""
    bought = contract._replace(sign=1)
    (amount, greater), (other_amount, lesser) = sorted(
        ((Subtotal.of(_stage_terms(stage, bought, given, [])), stage) for stage in stages),
        key=lambda each: -each[0].amount_cents,
    )
    if not (amount.terms or other_amount.terms):
        return []
    gaps = [provisional(f"payment for the second year of {contract.name}"), *other_amount.gaps]
    subject = f"{contract.name}: this stage applies too, but gives only {cents(other_amount.amount_cents)}"
    return [*_stage_terms(greater, contract, given, overdue), Term(lesser.section, 0, gaps, subject)]


def _stage_terms(
    stage: Stage, contract: Contract, given: ComponentInputs, overdue: list[DataGap]
) -> list[Term]:
    is_run_of_months = len(contract.months) < MONTHS["six_month"]
    terms = list(_Pricing(contract, given, is_run_of_months=is_run_of_months).terms(stage, overdue))
    left_out = [
        month
        for offset, month in enumerate(contract.months)
        if month >= given.month
        and not any(offset in part.offsets for part in stage.parts)
        and contract.mw_in(month)
    ]
    if left_out:
        months = name_months(left_out)
        gap = provisional(f"a formula for {contract.name} in {months}: stage {stage.section} has none")
        terms.append(Term(stage.section, 0, [gap, *overdue], f"{contract.name}, {months}: no formula"))
    return terms


def _stage_reached(
    stages: Sequence[Stage], contract: Contract, given: ComponentInputs
) -> tuple[int, list[DataGap]]:
    """With the later auctions whose results should have come by now."""
    reached, overdue = 0, []
    for index, stage in enumerate(stages[1:], start=1):
        kind, month = stage.upon.kind, contract.months.start + stage.upon.offset
        if kind == "second_year_paid":
            happened = contract.second_year_paid and reached == index - 1
        elif kind == "start" or kind == "award":
            happened = given.month >= month
        else:
            happened = given.market.auctions.final_round(Auction(kind, month)) is not None
            if not happened and given.month >= month:
                overdue.append(provisional(f"the result of {Auction(kind, month)}"))
        if happened:
            reached, overdue = index, []
    return reached, overdue


class _Pricing:
    def __init__(self, contract: Contract, given: ComponentInputs, *, is_run_of_months: bool) -> None:
        self._contract = contract
        self._given = given
        self._auctions = given.market.auctions
        self._is_run_of_months = is_run_of_months
        self._path_name = " to ".join(contract.path)

    def terms(self, stage: Stage, overdue: list[DataGap]) -> Iterator[Term]:
        contract = self._contract
        for part in stage.parts:
            months = contract.months[part.offsets.start : part.offsets.stop]
            one_by_one = part.formula in (MONTHLY_SEGMENT, "one_month")
            for span in [range(month, month + 1) for month in months] if one_by_one else [months]:
                remaining = range(max(span.start, self._given.month), span.stop)
                if mw := max(map(contract.mw_in, remaining), default=Fraction(0)):
                    yield self._term(stage, part, span, mw, list(overdue))

    def _term(self, stage: Stage, part: Part, span: range, mw: Fraction, gaps: list[DataGap]) -> Term:
        per_mw, applied = self._per_mw(part, span.start, gaps)
        times = self._contract.sign * part.times
        formula = f"{'' if times == 1 else f'{plain(times)} x '}({applied}) x {notation.mw(mw)}"
        months = " to ".join(dict.fromkeys(map(month_name, (span[0], span[-1]))))
        subject = f"{self._contract.name}, {self._path_name}, {months}: {part.formula.replace('_', ' ')}"
        term = Term(stage.section, in_cents(times * per_mw * mw), gaps, subject, formula)
        if term.is_unpriced():
            # A missing margin leaves only the price, which would offset what other TCCs need.
            return Term(stage.section, max(term.amount_cents, 0), gaps, subject, greatest(formula, "0"))
        return term

    def _per_mw(self, part: Part, first: Month, gaps: list[DataGap]) -> tuple[Fraction, str]:
        """With its working."""
        if part.formula == MONTHLY_SEGMENT:
            (margin, ratio, factor), price = self._margin(first, 1, gaps), self._month_price(first, gaps)
            applied = f"{usd(margin)} x {plain(ratio)} x {plain(factor)} - {usd(price)}"
            return tcc.monthly_segment(margin, ratio, factor, price), applied
        due = first - MONTHS["six_month"] if part.formula == FUTURE_SEGMENT else first
        prices = [self._price(source, due, gaps) for source in part.prices]
        price, p = (
            prices[0] - sum(prices[1:]),
            f"({' - '.join(map(usd, prices))})" if prices[1:] else usd(prices[0]),
        )
        if part.formula == FUTURE_SEGMENT:
            margin = self._margin(first, 6, gaps)[0]
            return tcc.future_segment(margin, price), f"{usd(margin)} - {p}"
        curve, flags = self._given.edition.tcc.curves[part.formula], self._contract.zone_flags
        shifts = "".join(f" + {plain(shift)}" for shift in tcc.exponent_shifts(curve, *flags, first) if shift)
        exponent = f"{plain(curve.constant)} + {plain(curve.log_price)} x ln(abs({p}) + e){shifts}"
        applied = f"{plain(curve.scale)} x sqrt(exp({exponent}))" + (
            f" - {plain(curve.price)} x {p}" if curve.price else ""
        )
        return tcc.curve_per_mw(curve, price, *flags, first), applied

    def _price(self, source: PriceSource, due: Month, gaps: list[DataGap]) -> Fraction:
        """The most recent auction should be for the month `due`, or a later one."""
        if source.product is None:
            return self._own_price()
        if source.offset is None:
            auction = self._auctions.latest(source.product, source.round)
            if auction and auction.month < due:
                gaps.append(provisional(f"the result of {Auction(source.product, due)}"))
        else:
            auction = Auction(source.product, self._contract.months.start + source.offset)
        if auction is None:
            which = f"round {source.round}" if source.round else "the final round"
            gaps.append(unpriced(f"{which} of a {source.product.replace('_', '-')} TCC auction"))
            return Fraction(0)
        return self._clearing_price(auction, auction.month, source.round, gaps)

    def _own_price(self) -> Fraction:
        contract = self._contract
        return contract.price / len(contract.months) if self._is_run_of_months else contract.price

    def _month_price(self, month: Month, gaps: list[DataGap]) -> Fraction:
        auction = self._auctions.latest_to_price(month)
        is_own = auction is None and self._is_run_of_months
        # The auction that set its own price was for the month after the trade, at the latest.
        priced_for = (
            auction.month if auction else min(self._contract.months.start, self._contract.traded_in + 1)
        )
        is_on_sale = self._given.month in capability_period(month)
        if (auction or is_own) and is_on_sale and priced_for < self._given.month:
            gaps.append(provisional(f"the result of {Auction('monthly', self._given.month)}"))
        if is_own:
            return self._own_price()
        return self._clearing_price(auction or Auction("monthly", month), month, None, gaps)

    def _clearing_price(
        self, auction: Auction, priced: Month, round: int | None, gaps: list[DataGap]
    ) -> Fraction:
        path = self._contract.path
        price = self._auctions.price(auction, priced, round, path)
        if price is not None:
            return price
        name = month_name(priced)
        if proxy := self._given.market.keyed_facts.one(
            TccProxyPriceSet, *path, name, MONTHS[auction.product]
        ):
            return Fraction(proxy.price)
        gaps.append(unpriced(f"a price or proxy price for {self._path_name} from {name} in {auction}"))
        return Fraction(0)

    def _margin(self, first: Month, months: int, gaps: list[DataGap]) -> tuple[Fraction, Fraction, Fraction]:
        """With its index ratio and factor."""
        posted = self._given.market.keyed_facts.one(
            TccMarginPosted, *self._contract.path, month_name(first), months
        )
        if posted:
            return Fraction(posted.margin), Fraction(posted.index_ratio or 0), Fraction(posted.factor or 0)
        kind = "Monthly" if months == 1 else "Six-Month"
        gaps.append(unpriced(f"the {kind} Margin for {self._path_name} for {month_name(first)}"))
        return Fraction(0), Fraction(0), Fraction(0)
