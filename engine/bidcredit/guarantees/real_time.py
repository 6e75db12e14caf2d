"""18.4 and 18.5: the real-time guarantees for generators."""

from fractions import Fraction

from bidcredit.guarantees.dispatch import Dispatch
from bidcredit.guarantees.records import GeneratorDay, GeneratorInterval
from bidcredit.guarantees.timeline import hour_of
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
    net_revenue,
    sum_of,
)
from bidcredit.ledger.totals.notation import plain, usd
from bidcredit.tariff.calendar import Instant, instant
from bidcredit.tariff.guarantees import formulas
from bidcredit.tariff.guarantees.intervals import bid_hour, is_emergency


def real_time(record: GeneratorDay) -> list[WorkingLine]:
    dispatch = _dispatch(record, "18.4.1.1")
    if not dispatch.eligible_hours:
        raise dispatch.exclusion()
    lines = []
    for interval, events in dispatch.intervals:
        start = instant(interval.start)
        if events or interval.period or hour_of(start) not in dispatch.eligible_hours:
            continue
        held_up = interval.ramping_down and not interval.regulating_up
        if line := _line(dispatch, interval, _energy(interval), bid_hour(start, interval.cam), held_up):
            lines.append(line)
    hours = [(hour, dispatch.hours[hour]) for hour in dispatch.eligible_hours]
    starts = [dispatch.start(hour) for hour, given in hours if given.rt_starts != given.dam_starts]
    value = formulas.real_time_payment(
        (line.amount.value for line in lines), (line.amount.value for line in starts)
    )
    subject = "Payment" if dispatch.all_day else "Payment, for reliability hours only (18.4.1.1.3)"
    total = WorkedAmount(value, floor_of([*lines, *starts]).amount.formula)
    return [*lines, *starts, WorkingLine(subject, total)]


def supplemental(record: GeneratorDay) -> list[WorkingLine]:
    dispatch = _dispatch(record, "18.5.1.1")
    called = [(interval, events) for interval, events in dispatch.intervals if events]
    if not called:
        raise NotEligible("18.5.1.1: the day had no Supplemental Event Interval.")
    eligible = [
        (interval, events)
        for interval, events in called
        if hour_of(instant(interval.start)) in dispatch.eligible_hours
        or (is_emergency(events) and interval.actual_mw)
    ]
    if not eligible:
        raise NotEligible(f"18.5.1, by {dispatch.exclusion()}")
    lines = []
    for interval, events in eligible:
        start = instant(interval.start)
        ei_rt = Fraction(interval.actual_mw) if "max_gen" in events else _energy(interval)
        if interval.pickup and ei_rt <= Fraction(dispatch.hours[hour_of(start)].scheduled_mwh):
            lines.append(WorkingLine(f"{clock_time(start)}, a pickup with no more than its schedule", ZERO))
        elif line := _line(dispatch, interval, ei_rt, hour_of(start), held_up=False):
            floored = WorkedAmount(formulas.floored([line.amount.value]), f"Max({line.amount.formula}, 0)")
            lines.append(WorkingLine(line.subject, floored))
    return [*lines, WorkingLine("Payment", sum_of(lines))]


def _dispatch(record: GeneratorDay, section: str) -> Dispatch:
    if record.intervals is None:
        raise NotEligible(f"{section}: the record has no real-time intervals.")
    return Dispatch(record, record.intervals)


def _energy(interval: GeneratorInterval) -> Fraction:
    aei, rtsen = Fraction(interval.actual_mw), Fraction(interval.base_point_mw)
    if aei > rtsen:
        field = "compensable_mw, as it ran above its base point"
        compensable = need(interval.compensable_mw, field, instant(interval.start))
        aei = formulas.average_injection(aei, rtsen, Fraction(compensable))
    return formulas.real_time_energy(aei, rtsen, Fraction(interval.economic_mw))


def _line(
    dispatch: Dispatch, interval: GeneratorInterval, ei_rt: Fraction, bid_at: Instant, held_up: bool
) -> WorkingLine | None:
    """None for an idle interval."""
    start, seconds = instant(interval.start), interval.seconds
    hour, notes = hour_of(start), [clock_time(start)]
    given = dispatch.hours[hour]
    ei_da, mgi_da = Fraction(given.scheduled_mwh), dispatch.dam_minimum(hour)
    c, mgc, mgi_rt, lbmp, parts = ZERO, Fraction(0), Fraction(0), Fraction(0), []
    if ei_rt or ei_da or interval.actual_mw:
        bid, lbmp = dispatch.rt_bid(bid_at), Fraction(need(interval.lbmp, "lbmp", start))
        mgc, mgi_rt = Fraction(bid.minimum_price), Fraction(min(interval.actual_mw, bid.minimum_mw))
        if bid_at != hour:
            notes.append("on the next hour's bid (18.4.3)")
        if dispatch.in_prior_run(start):
            mgc = lbmp
            notes.append("in the day before's minimum run")
        if held_up or given.minimum_raised:
            notes.append("ramping down" if held_up else "minimum level raised")
        else:
            what = "rt_bid" if bid_at == hour else "the next hour's rt_bid (18.4.3)"
            c = integral(curve_of(bid), *formulas.integral_limits(ei_da, ei_rt, mgi_rt), what, start)
        parts.append(
            f"({c.formula} + {usd(mgc)} x ({plain(mgi_rt)} - {plain(mgi_da)})"
            f" - {usd(lbmp)} x ({plain(ei_rt)} - {plain(ei_da)})) x {seconds} / 3600"
        )
    nasr_tot, hourly_nasr = _net_revenue(dispatch, interval), dispatch.dam_net_revenue(hour)
    if interval.ancillary:
        parts.append(f"- ({nasr_tot.formula} - {hourly_nasr.formula} x {seconds} / 3600)")
    rrap, rrac = Fraction(interval.rrap or 0), Fraction(interval.rrac or 0)
    if rrap or rrac:
        parts.append(f"- {usd(rrap)} + {usd(rrac)}")
    value = formulas.real_time_interval(
        c=c.value,
        mgc=mgc,
        mgi_rt=mgi_rt,
        mgi_da=mgi_da,
        lbmp=lbmp,
        ei_rt=ei_rt,
        ei_da=ei_da,
        seconds=seconds,
        nasr_tot=nasr_tot.value,
        nasr_da=formulas.share(hourly_nasr.value, seconds),
        rrap=rrap,
        rrac=rrac,
    )
    return WorkingLine(", ".join(notes), WorkedAmount(value, " ".join(parts))) if parts else None


def _net_revenue(dispatch: Dispatch, interval: GeneratorInterval) -> WorkedAmount:
    start, given = instant(interval.start), interval.ancillary
    if dispatch.hours[hour_of(start)].dam_ancillary:
        need(given, "ancillary, as its hour has dam_ancillary", start)
    others = (dispatch.voltage_support(given, start), given.lost_opportunity) if given else ()
    return net_revenue(given, *others)
