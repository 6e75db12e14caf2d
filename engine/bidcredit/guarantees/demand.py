"""18.8 to 18.11: Demand Reduction, Special Case Resources, and demand side reserves and regulation."""

from fractions import Fraction
from itertools import pairwise

from bidcredit.guarantees.records import (
    Call,
    DemandReductionDay,
    DemandSideDay,
    PerformanceInterval,
    ReductionHour,
    ServiceHour,
    ServiceInterval,
    SpecialCaseDay,
)
from bidcredit.guarantees.timeline import check_cover, check_day_cover, hour_of, whole_day
from bidcredit.guarantees.working import (
    ZERO,
    Incomputable,
    NotEligible,
    WorkedAmount,
    WorkingLine,
    clock_time,
    curve_of,
    floor_of,
    integral,
    need,
    net_revenue,
    sum_of,
)
from bidcredit.ledger.totals.notation import added, plain, usd
from bidcredit.tariff.calendar import HOUR, Instant, instant, market_day
from bidcredit.tariff.guarantees import formulas


def demand_reduction(record: DemandReductionDay) -> list[WorkingLine]:
    hours = whole_day(record.hours, record.day)
    lines = [_reduction(hour, given) for hour, given in hours.items() if given.scheduled_mwh]
    if not lines:
        raise NotEligible("18.8.1: it was not committed in the Day-Ahead Market.")
    scheduled = sum((Fraction(given.scheduled_mwh) for given in record.hours), Fraction(0))
    delivered = [Fraction(min(given.actual_mwh or 0, given.scheduled_mwh)) for given in record.hours]
    cost = formulas.initiation_cost(Fraction(record.initiation_cost), delivered, scheduled)
    formula = f"{added(map(plain, filter(None, delivered)))} / {plain(scheduled)}"
    lines.append(WorkingLine("Initiation", WorkedAmount(cost, f"{formula} x {usd(record.initiation_cost)}")))
    return [*lines, floor_of(lines)]


def _reduction(hour: Instant, given: ReductionHour) -> WorkingLine:
    bid, lbmp = need(given.dam_bid, "dam_bid", hour), Fraction(need(given.dam_lbmp, "dam_lbmp", hour))
    actual, scheduled = Fraction(need(given.actual_mwh, "actual_mwh", hour)), Fraction(given.scheduled_mwh)
    curve, price = curve_of(bid), Fraction(bid.minimum_price)
    minimum = min(scheduled, curve.minimum_mw)
    # A schedule beyond the bid is an error even where less was delivered.
    integral(curve, minimum, scheduled, "dam_bid", hour)
    c = integral(curve, minimum, formulas.reduction_limit(actual, scheduled, minimum), "dam_bid", hour)
    curtailed = plain(actual) if actual >= 0 else f"Max({plain(actual)}, 0)"
    formula = (
        f"Min({curtailed}, {plain(minimum)}) x {usd(price)} + {c.formula}"
        f" - {usd(lbmp)} x Min({curtailed}, {plain(scheduled)})"
    )
    value = formulas.reduction_hour(c.value, actual, scheduled, minimum, price, lbmp)
    return WorkingLine(clock_time(hour), WorkedAmount(value, formula))


def special_case(record: SpecialCaseDay) -> list[WorkingLine]:
    if not record.calls:
        raise NotEligible("18.9.1: it was not committed for an event.")
    for call in record.calls:
        if market_day(start := instant(call.start)) != record.day or call.end <= call.start:
            raise Incomputable(
                f"the call at {clock_time(start)} must start in the day, and end after it starts. Correct it."
            )
    events = [call for call in record.calls if not call.test]
    if not events:
        raise NotEligible("18.9.1: it was performing a test.")
    for earlier, later in pairwise(events):
        if (start := instant(later.start)) < _end(earlier):
            raise Incomputable(f"the call at {clock_time(start)} overlaps the one before. Give them as one.")
    tests = [range(instant(call.start), instant(call.end)) for call in record.calls if call.test]
    lines, totals = [], []
    for call in events:
        check_cover(call.intervals, instant(call.start), _end(call))
        parts = [_performance(call, each, tests) for each in call.intervals]
        totals.append(floor_of(parts, f"The call at {clock_time(instant(call.start))}"))
        lines += [*parts, totals[-1]]
    return [*lines, WorkingLine("Payment", sum_of(totals))]


def _end(call: Call) -> Instant:
    return max(instant(call.end), instant(call.start) + formulas.SPECIAL_CASE_HOURS * HOUR)


def _performance(call: Call, interval: PerformanceInterval, tests: list[range]) -> WorkingLine:
    start = instant(interval.start)
    if any(start in test for test in tests):
        return WorkingLine(f"{clock_time(start)}, in a test", ZERO)
    nomination = Fraction(0 if interval.scheduled_day_ahead else call.nomination)
    lbmp, mw = Fraction(interval.lbmp), Fraction(interval.actual_mw)
    return WorkingLine(
        clock_time(start) + (", scheduled day-ahead" if interval.scheduled_day_ahead else ""),
        WorkedAmount(
            formulas.special_case_interval(nomination, lbmp, mw, interval.seconds),
            f"({usd(nomination)} - {usd(lbmp)}) x {plain(mw)} x {interval.seconds} / 3600",
        ),
    )


def services_day_ahead(record: DemandSideDay) -> list[WorkingLine]:
    hours = whole_day(record.hours, record.day)
    if not any(given.scheduled_mw for given in record.hours):
        raise NotEligible("18.10.1: it was not committed for reserves or regulation day-ahead.")
    lines = []
    for hour, given in hours.items():
        if given.scheduled_mw or given.ancillary:
            nasr = _net_revenue(given, hour)
            lines.append(WorkingLine(clock_time(hour), WorkedAmount(-nasr.value, f"-{nasr.formula}")))
    return [*lines, floor_of(lines)]


def services_real_time(record: DemandSideDay) -> list[WorkingLine]:
    if record.intervals is None:
        raise NotEligible("18.11.1: the record has no real-time intervals.")
    hours = whole_day(record.hours, record.day)
    check_day_cover(record.intervals, record.day)
    if not any(interval.scheduled_mw for interval in record.intervals):
        raise NotEligible("18.11.1: it was not committed for reserves or regulation in real time.")
    lines = []
    for interval in record.intervals:
        start, seconds = instant(interval.start), interval.seconds
        given = hours[hour_of(start)]
        day_ahead = given.scheduled_mw or given.ancillary
        if day_ahead or interval.scheduled_mw or interval.ancillary:
            total = _net_revenue(interval, start)
            hourly = _net_revenue(given, hour_of(start)) if day_ahead else ZERO
            value = formulas.service_interval(total.value, hourly.value, seconds)
            formula = f"-({total.formula} - {hourly.formula} x {seconds} / 3600)"
            lines.append(WorkingLine(clock_time(start), WorkedAmount(value, formula)))
    return [*lines, floor_of(lines)]


def _net_revenue(given: ServiceHour | ServiceInterval, moment: Instant) -> WorkedAmount:
    return net_revenue(need(given.ancillary, "ancillary", moment))
