"""A generator in real time: when it was committed, which hours are eligible, and what each start earns."""

from collections import defaultdict
from fractions import Fraction

from bidcredit.guarantees.generator import Generator
from bidcredit.guarantees.records import GeneratorDay, GeneratorInterval
from bidcredit.guarantees.timeline import check_day_cover, hour_of
from bidcredit.guarantees.working import (
    ZERO,
    NotEligible,
    WorkedAmount,
    WorkingLine,
    clock_time,
    in_dollars,
    need,
)
from bidcredit.tariff.calendar import HOUR, Instant, instant
from bidcredit.tariff.guarantees import eligibility
from bidcredit.tariff.guarantees.intervals import supplemental_events


class Dispatch(Generator):
    def __init__(self, record: GeneratorDay, intervals: list[GeneratorInterval]) -> None:
        super().__init__(record)
        check_day_cover(intervals, record.day)
        events = supplemental_events([*record.prior_pickups, *(each.pickup for each in intervals)])
        self.intervals = list(zip(intervals, events[len(record.prior_pickups) :], strict=True))
        """Each with the supplemental events that it belongs to."""
        self._commitments = self._find_commitments(intervals)
        self.all_day = eligibility.is_eligible_all_day(list(self._commitments.values()))
        self.eligible_hours = [hour for hour, each in self.hours.items() if self.all_day or each.reliability]

    def exclusion(self) -> NotEligible:
        """Why it is not eligible all day."""
        commitments = list(self._commitments.values())
        if not commitments:
            return NotEligible("18.4.1.1: it was not committed in real time.")
        first = (eligibility.disqualifying(commitments) or commitments)[0]
        section = "18.4.1.2" if any(map(eligibility.qualifies, commitments)) else "18.4.1.1"
        how = "Fixed" if first.mode == "self_fixed" else "Flexible above its day-ahead schedule"
        return NotEligible(f"{section}: it was Self-Committed {how} at {clock_time(first.hour)}.")

    def start(self, hour: Instant) -> WorkingLine:
        """18.4.2: SUC x (NSUI in real time - NSUI day-ahead)."""
        given, subject = self.hours[hour], f"Start at {clock_time(hour)}"
        if reason := self._why_unpaid(hour):
            return WorkingLine(f"{subject}, {reason}", ZERO)
        cost = self._start_up_cost(hour)
        value = cost.value * (given.rt_starts - given.dam_starts)
        return WorkingLine(
            subject, WorkedAmount(value, f"{cost.formula} x ({given.rt_starts} - {given.dam_starts})")
        )

    def _find_commitments(self, intervals: list[GeneratorInterval]) -> dict[Instant, eligibility.Commitment]:
        running, with_period = defaultdict(list), set()
        for interval in intervals:
            hour = hour_of(instant(interval.start))
            if interval.base_point_mw:
                running[hour].append(interval)
            if interval.period:
                with_period.add(hour)
        return {
            hour: eligibility.Commitment(
                hour,
                self.rt_bid(hour).mode,
                Fraction(self.rt_bid(hour).minimum_mw),
                Fraction(given.scheduled_mwh),
                for_reliability=bool(given.reliability),
                authorized=hour in with_period and all(each.period for each in running[hour]),
            )
            for hour, given in self.hours.items()
            if running[hour] or given.reliability or given.rt_starts
        }

    def _why_unpaid(self, hour: Instant) -> str | None:
        """Provisos (i), (iii) and (v)."""
        given = self.hours[hour]
        if self.restarts_prior_run(hour):
            return "too soon after the day before's (v)"
        if eligibility.is_self_committed(self.rt_bid(hour).mode):
            return "self-committed (i)"
        if given.start_delay_minutes and not given.reliability:
            quick = need(self.record.ten_minute_start, "the record's ten_minute_start", hour)
            if given.start_delay_minutes > (allowed := eligibility.allowed_start_delay(quick)):
                return f"over {allowed} minutes late (i)"
        period, sre = self._period(hour), self._sre_schedule(hour)
        if sre and any(
            each in period and self.hours[each].scheduled_mwh for each in (sre.start - HOUR, sre.stop)
        ):
            return "an SRE next to a day-ahead schedule (iii)"
        return None

    def _start_up_cost(self, hour: Instant) -> WorkedAmount:
        """Provisos (ii) and (iv)."""
        sre = self._sre_schedule(hour)
        bid_hour = sre.start if sre else hour
        bid = self.rt_bid(bid_hour)
        start_up = need(bid.start_up, "rt_bid.start_up", bid_hour)
        if sre:
            return self.prorated(start_up, bid, sre)
        if self.hours[hour].dam_starts:
            return self.dam_prorated(start_up, hour)
        return in_dollars(start_up)

    def _period(self, hour: Instant) -> range:
        """The contiguous real-time commitment period."""
        return self.run_around(hour, lambda each, _: each in self._commitments)

    def _sre_schedule(self, hour: Instant) -> range | None:
        """The first in that period."""
        for each in self._period(hour):
            if self.hours[each].reliability == "sre":
                return self.run_around(each, lambda _, given: given.reliability == "sre")
        return None
