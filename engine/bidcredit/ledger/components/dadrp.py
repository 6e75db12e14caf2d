"""The DADRP Component, which is worked through its own history because of the 10% rule."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from bidcredit.events.accounts import DemandReductionAccepted, DemandReductionProjected, ReferencePricePosted
from bidcredit.events.base import KeyedEvent
from bidcredit.ledger.components.inputs import ComponentInputs, mean_by_hours, name_months
from bidcredit.ledger.totals.notation import cents, greatest, plain, usd
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, provisional, unpriced
from bidcredit.tariff.calendar import (
    Instant,
    Month,
    day_start,
    instant,
    market_day,
    month_of,
    parse_month,
    prior_summer,
)
from bidcredit.tariff.demand import dadrp_component, needs_adjusting
from bidcredit.tariff.edition import Dadrp


def dadrp_subtotal(given: ComponentInputs) -> Subtotal:
    own = [*given.own.all(DemandReductionAccepted), *given.own.all(DemandReductionProjected)]
    if not own:
        return NOTHING
    start = min(instant(event.at) for event in own)
    steps: dict[Instant, list[KeyedEvent]] = defaultdict(list)
    for event in (*own, *given.market.keyed_facts.all(ReferencePricePosted)):
        steps[instant(event.at)].append(event)
    for year in range(market_day(start).year, given.today.year + 1):
        if (summer_ends := date(year, 11, 1)) <= given.today:
            steps.setdefault(day_start(summer_ends), [])

    rule, known = given.edition.dadrp, _Known()
    held = computed = Term(rule.section, 0)
    for at in sorted(steps):
        for step in steps[at]:
            known.learn(step)
        if at >= start:
            # The market's prices can be dated after this customer's clock.
            computed = known.term(month_of(min(market_day(at), given.today)), rule)
            held = _adjusted(held, computed, rule)
    why = (
        "until the missing inputs come"
        if held.is_unpriced()
        else f"by the {plain(rule.adjust_at_percent)}% rule"
    )
    return Subtotal.of([computed]).adjusted(
        held.amount_cents, rule.section, f"Held as it was, {why}", cents(held.amount_cents)
    )


def _adjusted(held: Term, computed: Term, rule: Dadrp) -> Term:
    if computed.is_unpriced():
        return computed.at(held.amount_cents)
    if held.gaps or needs_adjusting(held.amount_cents, computed.amount_cents, rule):
        return computed
    return computed.at(held.amount_cents)


class _Known:
    """The inputs as they stood at some time."""

    def __init__(self) -> None:
        self._accepted: dict[Month, Fraction] = {}
        self._lbmps: dict[Month, Fraction] = {}
        self._projected: Fraction | None = None

    def learn(self, event: KeyedEvent) -> None:
        match event:
            case DemandReductionAccepted():
                self._accepted[parse_month(event.month)] = Fraction(event.mwh)
            case ReferencePricePosted():
                self._lbmps[parse_month(event.month)] = Fraction(event.average_lbmp)
            case DemandReductionProjected():
                self._projected = Fraction(event.monthly_mwh)

    def term(self, now: Month, rule: Dadrp) -> Term:
        summer, gaps = prior_summer(now), []

        def in_summer(values: dict[Month, Fraction], what: str) -> dict[Month, Fraction]:
            found = {month: values[month] for month in summer if month in values}
            if absent := [month for month in summer if month not in found]:
                gaps.append((provisional if found else unpriced)(f"{what} for {name_months(absent)}"))
            return found

        # A provider with earlier history has not lost it just because last summer's is yet to be reported.
        reported = [self._accepted[month] for month in summer if month in self._accepted]
        history = reported or [mwh for month, mwh in self._accepted.items() if month < summer.start]
        if self._projected is not None and not any(history):
            monthly_mwh = self._projected
        else:
            accepted = in_summer(self._accepted, "accepted demand reductions")
            monthly_mwh = sum(accepted.values(), Fraction(0)) / max(len(accepted), 1)
        lbmp = mean_by_hours(in_summer(self._lbmps, "the Reference Bus price"))
        product = (
            f"{plain(monthly_mwh)} MWh x {usd(lbmp)} x {plain(rule.percent)} / 100 x {plain(rule.factor)}"
        )
        subject = f"Monthly demand reductions at the prices of summer {summer.start // 12}"
        return Term(
            rule.section, dadrp_component(monthly_mwh, lbmp, rule), gaps, subject, greatest(product, "0")
        )
