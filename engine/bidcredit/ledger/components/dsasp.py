"""The DSASP Component."""

from fractions import Fraction
from typing import Literal

from bidcredit.events.accounts import (
    AncillaryDifferentialsPublished,
    DsaspResourceSet,
    ReserveActivationsCounted,
)
from bidcredit.ledger.components.inputs import ComponentInputs, name_months
from bidcredit.ledger.components.itemised import Itemised, Items
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.totals import notation
from bidcredit.ledger.totals.notation import Number, greatest, plain, usd
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import DataGap, Subtotal, Term, unpriced
from bidcredit.tariff import demand
from bidcredit.tariff.calendar import month_name
from bidcredit.tariff.locations import ZONES
from bidcredit.tariff.units import Cents


class DsaspResources(Itemised):
    def __init__(self, total: str, totals: RunningTotals) -> None:
        self._resources = Items(total, totals)
        self._stale: set[str] = set()

    def notice(self, keyed_fact: KeyedFact) -> None:
        if keyed_fact.type == "dsasp_resource_set":
            self._stale.add(keyed_fact.key[0])
        else:
            self.notice_day()

    def notice_day(self) -> None:
        self._stale.update(name for name, _ in self._resources.named())

    def refresh(self, given: ComponentInputs) -> None:
        for name in self._stale:
            resource = given.own.one(DsaspResourceSet, name)
            self._resources.put_term(name, _term(resource, given) if resource and resource.mw else None)
        self._stale = set()

    def subtotal(self) -> Subtotal:
        return self._resources.whole()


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
