"""The DSASP Component."""

from fractions import Fraction
from typing import Literal

from bidcredit.events.accounts import (
    AncillaryDifferentialsPublished,
    DsaspResourceSet,
    ReserveActivationsCounted,
)
from bidcredit.ledger.components.inputs import ComponentInputs, name_months
from bidcredit.ledger.totals import notation
from bidcredit.ledger.totals.notation import Number, greatest, plain, usd
from bidcredit.ledger.totals.terms import DataGap, Subtotal, Term, unpriced
from bidcredit.tariff import demand
from bidcredit.tariff.calendar import month_name
from bidcredit.tariff.locations import ZONES
from bidcredit.tariff.units import Cents


def dsasp_subtotal(given: ComponentInputs) -> Subtotal:
    resources = sorted(given.own.all(DsaspResourceSet), key=lambda resource: resource.resource_id)
    return Subtotal.of(_term(resource, given) for resource in resources if resource.mw)


def _term(resource: DsaspResourceSet, given: ComponentInputs) -> Term:
    rule, mw, gaps = given.edition.dsasp, Fraction(resource.mw), list[DataGap]()
    last_year = demand.two_month_period(given.month - 12)
    east = [zone.name for zone in ZONES if str(zone.zone) in rule.east_zones]
    product: Literal["east", "west", "regulation"] = (
        "regulation" if resource.service == "regulation" else "east" if resource.zone in east else "west"
    )
    table = given.market.keyed_facts.one(AncillaryDifferentialsPublished, month_name(last_year.start))
    differential = table.differentials.get(product) if table else None
    if differential is None:
        gaps.append(unpriced(f"the {product} price differential for {name_months(last_year)}"))

    def term(paragraph: str, amount: Cents, per_day: Number) -> Term:
        formula = f"{notation.mw(mw)} x {usd(differential or 0)} x {plain(per_day)} x {plain(rule.days)} days"
        subject = (
            f"Resource {resource.resource_id}, at the {product} differential of {name_months(last_year)}"
        )
        return Term(f"{rule.section}({paragraph})", amount, gaps, subject, greatest(formula, "0"))

    if product == "regulation":
        return term(
            "b", demand.dsasp_regulation(mw, Fraction(differential or 0), rule), rule.regulation_hours
        )
    months = tuple(map(month_name, last_year))
    by_day = given.market.keyed_facts.series(ReserveActivationsCounted)
    counts = [int(count) for day, count in by_day.items() if day.startswith(months)]
    if not counts:
        gaps.append(unpriced(f"reserve activations for {name_months(last_year)}"))
    activations = demand.reserve_activations(counts, rule)
    return term("a", demand.dsasp_reserves(mw, Fraction(differential or 0), activations, rule), activations)
