"""The Projected True-Up Exposure Component."""

from fractions import Fraction

from bidcredit.events.accounts import InvoiceIssued, TrueUpCapsSet
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.totals.notation import added, plain, usd
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, provisional, unpriced
from bidcredit.tariff import true_up
from bidcredit.tariff.calendar import parse_month


def true_up_subtotal(given: ComponentInputs) -> Subtotal:
    rule = given.edition.true_up
    if not rule.applies:
        return NOTHING
    initial, four_month, final = (
        {parse_month(each.month): Fraction(each.amount) for each in given.own.all(InvoiceIssued, version)}
        for version in ("initial", "four_month", "final")
    )
    issued = len(four_month) + len(final)
    four_month = {month: amount for month, amount in four_month.items() if month in initial}
    final = {month: amount for month, amount in final.items() if month in four_month}
    waiting = issued - len(four_month) - len(final)
    four_month_exposures = true_up.exposures(initial, four_month)
    if not true_up.is_subject(four_month_exposures, rule):
        return Subtotal(waiting_facts=waiting)

    caps = given.market.keyed_facts.one(TrueUpCapsSet)
    terms = []
    for name, exposures, later, cap in (
        (
            "four-month settlement",
            four_month_exposures,
            four_month,
            Fraction(caps.four_month) if caps else None,
        ),
        ("final bill", true_up.exposures(four_month, final), final, Fraction(caps.final) if caps else None),
    ):
        if outstanding := [amount for month, amount in sorted(initial.items()) if month not in later]:
            gaps = [] if caps else [unpriced("the ISO's caps on true-up averages")]
            gaps += [] if exposures else [provisional("a final bill, to average")]
            average = true_up.recent_average(exposures, rule.average_months)
            share = plain(average) if cap is None else f"Min({plain(average)}, {plain(cap)})"
            formula = f"{share} x {added(usd(abs(amount)) for amount in outstanding)}"
            amount = true_up.projected_exposure(average, cap, outstanding)
            terms.append(Term(rule.section, amount, gaps, f"Months that await their {name}", formula))
    return Subtotal.of(terms, waiting)
