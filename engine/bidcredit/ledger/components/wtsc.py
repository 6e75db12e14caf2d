"""The WTSC Component."""

from fractions import Fraction

from bidcredit.events.accounts import WtscCharged
from bidcredit.ledger.components.inputs import ComponentInputs, name_months
from bidcredit.ledger.totals.notation import greatest, plain, usd
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, provisional
from bidcredit.tariff.calendar import days_in, parse_month, prior_equivalent_period
from bidcredit.tariff.wtsc import deciding_months, wtsc_component


def wtsc_subtotal(given: ComponentInputs) -> Subtotal:
    charges = {parse_month(each.month): Fraction(each.amount) for each in given.own.all(WtscCharged)}
    if not charges:
        return NOTHING
    rule, period = given.edition.wtsc, prior_equivalent_period(given.month)
    absent = [month for month in period if month not in charges]
    gaps = [provisional(f"WTSC charges for {name_months(absent)}")] if absent else []
    months = deciding_months(charges, period)
    daily = greatest(*(f"{usd(charges[month])} / {days_in(month)}" for month in months), "0")
    subject, formula = (
        f"The greater daily charge of {name_months(months)}",
        f"{daily} x {plain(rule.days)} days",
    )
    return Subtotal.of([Term(rule.section, wtsc_component(charges, months, rule), gaps, subject, formula)])
