"""18.2: the day-ahead guarantee for generators."""

from fractions import Fraction

from bidcredit.guarantees.generator import Generator
from bidcredit.guarantees.records import GeneratorDay
from bidcredit.guarantees.working import (
    ZERO,
    NotEligible,
    WorkedAmount,
    WorkingLine,
    clock_time,
    curve_of,
    floor_of,
    integral,
    need,
)
from bidcredit.ledger.totals.notation import plain, usd
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.guarantees import formulas
from bidcredit.tariff.guarantees.eligibility import is_self_committed


def day_ahead(record: GeneratorDay) -> list[WorkingLine]:
    generator = Generator(record)
    _check_eligible(generator)
    lines = []
    for hour, given in generator.hours.items():
        if given.dam_starts:
            lines.append(_start(generator, hour))
        if given.scheduled_mwh:
            lines.append(_hour(generator, hour))
        elif given.dam_ancillary:
            nasr = generator.dam_net_revenue(hour)
            lines.append(WorkingLine(clock_time(hour), WorkedAmount(-nasr.value, f"-{nasr.formula}")))
    return [*lines, floor_of(lines)]


def _check_eligible(generator: Generator) -> None:
    committed = [hour for hour, given in generator.hours.items() if given.scheduled_mwh]
    if not committed:
        raise NotEligible("18.2.1.1: it was not committed in the Day-Ahead Market.")
    own = [hour for hour in committed if is_self_committed(generator.dam_bid(hour).mode)]
    if own == committed:
        raise NotEligible("18.2.1.1: it was self-committed in every hour of its schedule.")
    if own:
        raise NotEligible(f"18.2.1.2: it was self-committed at {clock_time(own[0])}.")


def _hour(generator: Generator, hour: Instant) -> WorkingLine:
    given, bid = generator.hours[hour], generator.dam_bid(hour)
    eh, mgh = Fraction(given.scheduled_mwh), generator.dam_minimum(hour)
    lbmp = Fraction(need(given.dam_lbmp, "dam_lbmp", hour))
    carried = generator.in_prior_run(hour)
    mgc = lbmp if carried else Fraction(bid.minimum_price)
    c, nasr = integral(curve_of(bid), mgh, eh, "dam_bid", hour), generator.dam_net_revenue(hour)
    formula = f"{c.formula} + {usd(mgc)} x {plain(mgh)} - {usd(lbmp)} x {plain(eh)}"
    return WorkingLine(
        clock_time(hour) + (", in the day before's minimum run" if carried else ""),
        WorkedAmount(
            formulas.day_ahead_hour(c.value, mgc, mgh, lbmp, eh, nasr.value),
            f"{formula} - {nasr.formula}" if given.dam_ancillary else formula,
        ),
    )


def _start(generator: Generator, hour: Instant) -> WorkingLine:
    subject, starts = f"Start at {clock_time(hour)}", generator.hours[hour].dam_starts
    if generator.restarts_prior_run(hour):
        return WorkingLine(f"{subject}, too soon after the day before's", ZERO)
    cost = generator.dam_prorated(need(generator.dam_bid(hour).start_up, "dam_bid.start_up", hour), hour)
    return WorkingLine(f"{subject} (18.12)", WorkedAmount(cost.value * starts, f"{cost.formula} x {starts}"))
