"""The DSASP Component."""

from fractions import Fraction
from typing import Literal

from bidcredit.events.accounts import (
    AncillaryDifferentialsPublished,
    DsaspResourceSet,
    ReserveActivationsCounted,
)
from bidcredit.ledger.components.inputs import Inputs, name_months
from bidcredit.ledger.figures import Figure, Term, unpriced
from bidcredit.tariff import demand
from bidcredit.tariff.calendar import month_name
from bidcredit.tariff.locations import ZONES


def dsasp_figure(given: Inputs) -> Figure:
    return Figure.of(_term(resource, given) for resource in given.own.all(DsaspResourceSet) if resource.mw)


def _term(resource: DsaspResourceSet, given: Inputs) -> Term:
    rule, mw, gaps = given.edition.dsasp, Fraction(resource.mw), []
    last_year = demand.two_month_period(given.month - 12)
    east = [zone.name for zone in ZONES if str(zone.zone) in rule.east_zones]
    product: Literal["east", "west", "regulation"] = (
        "regulation" if resource.service == "regulation" else "east" if resource.zone in east else "west"
    )
    table = given.market.filings.one(AncillaryDifferentialsPublished, month_name(last_year.start))
    differential = table.differentials.get(product) if table else None
    if differential is None:
        gaps.append(unpriced(f"the {product} price differential for {name_months(last_year)}"))
    if product == "regulation":
        return Term(
            f"{rule.section}(b)", demand.dsasp_regulation(mw, Fraction(differential or 0), rule), gaps
        )

    months = tuple(map(month_name, last_year))
    by_day = given.market.filings.series(ReserveActivationsCounted)
    counts = [int(count) for day, count in by_day.items() if day.startswith(months)]
    if not counts:
        gaps.append(unpriced(f"reserve activations for {name_months(last_year)}"))
    activations = demand.reserve_activations(counts, rule)
    amount = demand.dsasp_reserves(mw, Fraction(differential or 0), activations, rule)
    return Term(f"{rule.section}(a)", amount, gaps)
