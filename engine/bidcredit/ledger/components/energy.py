"""The Energy and Ancillary Services Component."""

from datetime import timedelta
from fractions import Fraction

from bidcredit.events.accounts import (
    EnergyBasisSet,
    EnergyCharged,
    EnergyPricePosted,
    GasPricePosted,
    PrepaymentAgreementSet,
)
from bidcredit.events.guarantees import IMPORT_SECTION, GuaranteeCredited
from bidcredit.ledger.components.inputs import ComponentInputs, mean_by_hours, name_days
from bidcredit.ledger.totals.notation import greatest, mw, plain, usd
from bidcredit.ledger.totals.terms import NOTHING, DataGap, Subtotal, Term, provisional, unpriced
from bidcredit.tariff import energy
from bidcredit.tariff.calendar import (
    Month,
    days_in,
    instant,
    market_day,
    month_name,
    parse_month,
    prior_equivalent_period,
)


def energy_subtotal(given: ComponentInputs) -> Subtotal:
    rule, gaps = given.edition.energy, list[DataGap]()
    basis = given.own.one(EnergyBasisSet)
    known_from = [charge.day for charge in given.own.all(EnergyCharged)]
    if basis:
        known_from.append(market_day(instant(basis.at)))
        (basis_amount, basis_text), basis_days = (
            _basis_amount(basis, given, gaps),
            days_in(parse_month(basis.month)),
        )
        basis_per_day, basis_text = basis_amount / basis_days, f"{basis_text} / {basis_days}"
    elif known_from:
        gaps.append(unpriced("the energy Basis Amount"))
        basis_per_day, basis_text = Fraction(0), "0"
    else:
        return NOTHING

    days = [given.today - timedelta(days=back) for back in range(rule.recent_days, 0, -1)]
    charges = {day: given.own.one(EnergyCharged, day) for day in days}
    first_day = min(known_from)
    if absent := [day for day in days if day >= first_day and not charges[day]]:
        gaps.append(provisional(f"energy charges for {name_days(absent)}"))
    recent = sum((Fraction(charge.amount) for charge in charges.values() if charge), Fraction(0))
    credits = (each for day in days for each in given.own.all(GuaranteeCredited, day))
    guaranteed = sum(Fraction(each.amount) for each in credits if each.section != IMPORT_SECTION)
    recent_text = f"({usd(recent)} - {usd(guaranteed)})" if guaranteed else usd(recent)
    agreement = given.own.one(PrepaymentAgreementSet)
    prepaid = bool(agreement and agreement.in_force)
    amount = energy.energy_component(basis_per_day, recent - guaranteed, prepaid, rule)
    daily = greatest(basis_text, f"{recent_text} / {rule.recent_days}", "0")
    formula = f"{daily} x {plain(rule.prepaid_days if prepaid else rule.days)} days"
    subject = f"The greater of the daily basis and the mean of the charges for {name_days(days)}"
    if guaranteed:
        subject += ", less guarantee payments"
    return Subtotal.of([Term(f"{rule.section}({'b' if prepaid else 'a'})", amount, gaps, subject, formula)])


def _basis_amount(basis: EnergyBasisSet, given: ComponentInputs, gaps: list[DataGap]) -> tuple[Fraction, str]:
    """With its working."""
    if basis.amount is not None:
        adjustment = None if basis.price_adjusted else _adjustment(parse_month(basis.month), given, gaps)
        return Fraction(basis.amount) * (adjustment or 1), usd(basis.amount) + (
            f" x {plain(adjustment)}" if adjustment else ""
        )
    aep = _average_price(given, gaps) if basis.average_price is None else Fraction(basis.average_price)
    epl, rule = Fraction(basis.estimated_peak_mw or 0), given.edition.energy
    return energy.new_customer_basis(
        epl, aep, rule
    ), f"{mw(epl)} x {plain(rule.new_customer_hours)} x {usd(aep)}"


def _average_price(given: ComponentInputs, gaps: list[DataGap]) -> Fraction:
    adjusted = {}
    for month in prior_equivalent_period(given.month):
        posted = given.market.keyed_facts.one(EnergyPricePosted, month_name(month))
        adjustment = _adjustment(month, given, gaps)
        if not posted:
            gaps.append(unpriced(f"the average energy price for {month_name(month)}"))
        elif adjustment:
            adjusted[month] = Fraction(posted.average_price) * adjustment
    return mean_by_hours(adjusted)


def _adjustment(month: Month, given: ComponentInputs, gaps: list[DataGap]) -> Fraction | None:
    prices = []
    for kind, name in (("futures", month_name(month + 12)), ("spot", month_name(month))):
        if posted := given.market.keyed_facts.one(GasPricePosted, kind, name):
            prices.append(Fraction(posted.price))
        else:
            gaps.append(unpriced(f"the Henry Hub {kind} price for {name}"))
    return energy.price_adjustment(*prices) if len(prices) == 2 else None
