"""What a generator's day-ahead and real-time payments have in common."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import ceil

from bidcredit.guarantees.records import GeneratorAncillary, GeneratorBid, GeneratorDay, GeneratorHour
from bidcredit.guarantees.timeline import by_hour, hours_of, whole_day
from bidcredit.guarantees.working import Incomputable, WorkedAmount, clock_time, in_dollars, need, net_revenue
from bidcredit.ledger.totals.notation import plain, usd
from bidcredit.tariff.calendar import HOUR, Instant, instant
from bidcredit.tariff.guarantees import formulas


class Generator:
    def __init__(self, record: GeneratorDay) -> None:
        self.record = record
        self.hours = whole_day(record.hours, record.day)
        self.end = hours_of(record.day).stop
        later = by_hour(record.later_hours)
        if later and (first := min(later)) < self.end:
            raise Incomputable(f"later_hours has {clock_time(first)}, which is not after the day. Remove it.")
        self._metered = later | self.hours

    def dam_bid(self, hour: Instant) -> GeneratorBid:
        return need(self.hours[hour].dam_bid, "dam_bid", hour)

    def rt_bid(self, hour: Instant) -> GeneratorBid:
        if hour == self.end:
            return need(self.record.next_rt_bid, "next_rt_bid, for the end of the day (18.4.3)", hour)
        return need(self.hours[hour].rt_bid, "rt_bid", hour)

    def dam_minimum(self, hour: Instant) -> Fraction:
        """MGH, and MGI in the Day-Ahead Market."""
        scheduled = self.hours[hour].scheduled_mwh
        return Fraction(scheduled and min(scheduled, self.dam_bid(hour).minimum_mw))

    def dam_net_revenue(self, hour: Instant) -> WorkedAmount:
        given = self.hours[hour]
        support = self.voltage_support(given.dam_ancillary, hour) if given.scheduled_mwh else None
        return net_revenue(given.dam_ancillary, support)

    def voltage_support(self, given: GeneratorAncillary | None, moment: Instant) -> Decimal | None:
        """It counts only for a generator that does not supply Installed Capacity."""
        if not (given and given.voltage_support):
            return None
        supplies = need(self.record.icap_supplier, "the record's icap_supplier", moment)
        return None if supplies else given.voltage_support

    def in_prior_run(self, moment: Instant) -> bool:
        """While it completes the minimum run of a start on the day before."""
        ends = self.record.prior_run_ends
        return ends is not None and moment < instant(ends)

    def restarts_prior_run(self, hour: Instant) -> bool:
        """A start in that run, or in the hour after it, is not paid for."""
        return self.in_prior_run(hour - HOUR)

    def run_around(self, hour: Instant, holds: Callable[[Instant, GeneratorHour], object]) -> range:
        """The unbroken run of such hours that `hour` is in, within the day."""
        first = end = hour
        while end in self.hours and holds(end, self.hours[end]):
            end += HOUR
        while end > hour and first - HOUR in self.hours and holds(first - HOUR, self.hours[first - HOUR]):
            first -= HOUR
        return range(first, end, HOUR)

    def dam_prorated(self, start_up: Decimal, hour: Instant) -> WorkedAmount:
        schedule = self.run_around(hour, lambda _, each: each.scheduled_mwh)
        if not schedule:
            raise Incomputable(f"{clock_time(hour)} has dam_starts and no schedule. Correct one of them.")
        return self.prorated(start_up, self.dam_bid(hour), range(hour, schedule.stop, HOUR))

    def prorated(self, start_up: Decimal, bid: GeneratorBid, schedule: range) -> WorkedAmount:
        """18.12.2. `bid` is that of the schedule's first hour."""
        minimum = Fraction(bid.minimum_mw)
        if not (start_up and minimum):
            return in_dollars(start_up)
        minimum_run = need(bid.minimum_run_hours, "its bid's minimum_run_hours", schedule.start)
        count = max(len(schedule), ceil(minimum_run))
        hours = range(schedule.start, schedule.start + count * HOUR, HOUR)
        energy = sum((self._minimum_energy(hour, minimum) for hour in hours), Fraction(0))
        return WorkedAmount(
            formulas.prorated_start_up(Fraction(start_up), energy, minimum, count),
            f"{usd(start_up)} x {plain(energy)} MWh / ({plain(minimum)} MW x {count} h)",
        )

    def _minimum_energy(self, hour: Instant, minimum: Fraction) -> Fraction:
        given = need(self._metered.get(hour), "a place in later_hours, to prorate a start (18.12)", hour)
        if given.derated:
            return minimum
        metered = need(given.metered_mwh, "metered_mwh, to prorate a start (18.12)", hour)
        return formulas.minimum_energy(Fraction(metered), minimum)
