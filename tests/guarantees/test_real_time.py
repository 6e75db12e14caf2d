"""18.4 and 18.5. The bid is 50 MW at $30, 30 MW at $40 and 20 MW at $60, and a start costs $1,200."""

from decimal import Decimal

import pytest

from tests.guarantees.made_up import (
    FALL,
    SPRING,
    failure,
    generator,
    offer,
    paid,
    payment,
    refused,
    running,
    scheduled,
    time,
)

AT_50 = 50 * (30 - 25)
AT_90 = 50 * 30 + 30 * 40 + 10 * 60 - 90 * 25
"""The loss in an hour at that output and $25, with no day-ahead schedule."""


def test_uneven_intervals_count_by_their_length():
    day = generator({}, {(8, 0, 3): running(90), (8, 3, 12): running(50), (8, 15, 6): running(50, 32)})
    assert paid("18.4", day) == Decimal(AT_90 * 3 + AT_50 * 12 + 50 * (30 - 32) * 6) / 60


def test_the_day_is_rounded_once():
    thirds = {(8, minute, 20): running(50, "29.9998") for minute in (0, 20, 40)}
    assert paid("18.4", generator({}, thirds)) == Decimal("0.01")


@pytest.mark.parametrize(("lbmp", "amount"), [(34, 250 - 200), (36, 0)])
def test_the_floor_is_on_the_whole_day(lbmp, amount):
    assert paid("18.4", generator({}, {(8, 0, 60): running(50), (9, 0, 60): running(50, lbmp)})) == amount


@pytest.mark.parametrize(("day", "count"), [(SPRING, 23), (FALL, 25)])
def test_days_on_which_the_clocks_change(day, count):
    all_day = {(hour, 0, 60): running(50) for hour in range(count)}
    assert paid("18.4", generator({}, all_day, day)) == count * AT_50


def test_the_curve_is_integrated_downward():
    day = generator({8: scheduled(90)}, {(8, 0, 60): running(70, 100)})
    assert paid("18.4", day) == -(10 * 60 + 10 * 40) - 100 * (70 - 90)


def test_below_the_minimum_level_only_the_minimum_bid_is_saved():
    day = generator({8: scheduled(90)}, {(8, 0, 60): running(20, 100)})
    assert paid("18.4", day) == -(10 * 60 + 30 * 40) + 30 * (20 - 50) - 100 * (20 - 90)


@pytest.mark.parametrize(
    ("actual", "base_point", "economic", "energy"),
    [
        (60, 70, 80, 70),
        (60, 78, 70, 70),
        (72, 70, 80, 72),
        (79, 70, 80, 73),
        (70, 75, 60, 70),
        (72, 70, 60, 70),
        (72, 60, 62, 62),
    ],
)
def test_real_time_energy(actual, base_point, economic, energy):
    interval = running(actual, base_point_mw=base_point, economic_mw=economic, compensable_mw=3)
    assert paid("18.4", generator({}, {(8, 0, 60): interval})) == AT_50 + (energy - 50) * (40 - 25)


@pytest.mark.parametrize(
    ("minute", "cam", "price"), [(54, False, 30), (55, False, 90), (49, True, 30), (50, True, 90)]
)
def test_the_end_of_an_hour_takes_the_next_hours_bid(minute, cam, price):
    day = generator({9: {"rt_bid": offer(minimum_price=90)}}, {(8, minute, 3): running(50, cam=cam)})
    assert paid("18.4", day) == Decimal(50 * (price - 25) * 3) / 60


def test_the_end_of_the_day_takes_the_next_days_bid():
    last = {(23, 57, 3): running(50)}
    assert paid("18.4", generator({}, last, next_rt_bid=offer(minimum_price=45))) == 50 * (45 - 25) // 20
    assert "2019-07-17 00:00 EDT needs next_rt_bid" in failure("18.4", generator({}, last))


def test_dollar_amounts_are_not_scaled_again():
    hour = scheduled(50, dam_ancillary={"reserve_payment": 130, "reserve_bid": 10})
    total = {"reserve_payment": 20, "reserve_bid": 5, "voltage_support": 2, "lost_opportunity": 1}
    rest = running(50, ancillary={"reserve_payment": 90, "reserve_bid": 0})
    parts = {(8, 0, 15): running(50, ancillary=total, rrap=4, rrac=11), (8, 15, 45): rest}
    day = generator({8: hour}, parts, icap_supplier=False)
    assert paid("18.4", day) == -((20 - 5 + 2 + 1) - 120 // 4) - 4 + 11


@pytest.mark.parametrize(
    ("hour", "interval", "curve"),
    [
        ({}, {"ramping_down": True}, 0),
        ({}, {"ramping_down": True, "regulating_up": True}, 10 * 40),
        ({"minimum_raised": True}, {"regulating_up": True}, 0),
    ],
)
def test_the_curve_is_deemed_zero(hour, interval, curve):
    day = generator({8: hour}, {(8, 0, 60): running(60, 10, **interval)})
    assert paid("18.4", day) == curve + 50 * 30 - 60 * 10


@pytest.mark.parametrize("period", ["start_up", "shutdown", "testing"])
def test_authorized_periods_are_left_out(period):
    day = generator({}, {(7, 0, 60): running(50, period=period), (8, 0, 60): running(50)})
    assert paid("18.4", day) == AT_50


def test_the_day_befores_minimum_run_earns_nothing_at_the_minimum_level():
    day = generator({}, {(0, 0, 60): running(60), (1, 0, 60): running(50)}, prior_run_ends=time(1))
    assert paid("18.4", day) == 10 * (40 - 25) + AT_50


def two_hours(second, interval=None, first=None):
    parts = {(8, 0, 60): running(90), (12, 0, 60): running(50, **interval or {})}
    return generator({8: first or {}, 12: second}, parts)


@pytest.mark.parametrize("mode", ["self_fixed", "self_flexible"])
def test_self_commitment_in_another_hour_excludes_the_day_unless_it_is_excused(mode):
    own = {"rt_bid": offer(mode)}
    assert refused("18.4", two_hours(own)).startswith("18.4.1.2")
    assert "12:00 EDT" in refused("18.4", two_hours(own))
    assert refused("18.4", two_hours(own, first=own)).startswith("18.4.1.1")
    assert paid("18.4", two_hours(own, {"period": "testing"})) == AT_90
    assert paid("18.4", two_hours(own | {"reliability": "out_of_merit"})) == AT_90 + AT_50


def test_a_self_committed_start_with_no_base_point_is_excused_only_by_a_period():
    hours, run = {12: {"rt_bid": offer("self_fixed"), "rt_starts": 1}}, {(8, 0, 60): running(90)}
    assert refused("18.4", generator(hours, run)).startswith("18.4.1.2")
    assert paid("18.4", generator(hours, run | {(12, 30, 30): {"period": "start_up"}})) == AT_90


def test_a_period_in_part_of_a_self_committed_run_does_not_excuse_it():
    parts = {(8, 0, 60): running(90), (12, 0, 30): running(50, period="testing"), (12, 30, 30): running(50)}
    assert refused("18.4", generator({12: {"rt_bid": offer("self_fixed")}}, parts)).startswith("18.4.1.2")


def test_self_committed_flexible_within_its_schedule_is_eligible():
    day = generator({8: scheduled(50, rt_bid=offer("self_flexible"))}, {(8, 0, 60): running(60)})
    assert paid("18.4", day) == 10 * (40 - 25)


def test_reliability_hours_are_eligible_whatever_the_modes():
    own = {"rt_bid": offer("self_fixed")}
    assert paid("18.4", two_hours(own | {"reliability": "sre"}, first=own)) == AT_50


def test_no_commitment_or_no_intervals():
    assert refused("18.4", generator({}, {})) == "18.4.1.1: it was not committed in real time."
    assert "no real-time intervals" in refused("18.4", generator())


def started(hour=None, lbmp=25, **fields):
    return generator({8: {"rt_starts": 1} | (hour or {})}, {(8, 0, 60): running(50, lbmp)}, **fields)


def test_a_days_profit_offsets_its_start():
    assert paid("18.4", started()) == AT_50 + 1200
    assert paid("18.4", started(lbmp=40)) == 1200 - 50 * (40 - 30)
    assert paid("18.4", started(lbmp=100)) == 0


def test_a_start_on_a_day_that_made_44_500_dollars_is_not_paid():
    blocks = [{"mwh": 50, "price": 60}]
    hour = {"rt_starts": 1, "rt_bid": offer(minimum_price=50, blocks=blocks, start_up=10_000)}
    working = payment("18.4", generator({14: hour}, {(14, 0, 60): running(100, 500)})).working
    assert [term.amount for term in working] == [-44_500, 10_000, 0]


def test_a_start_that_was_scheduled_day_ahead_is_not_paid_again():
    assert paid("18.4", started(scheduled(50, dam_starts=1))) == 0


@pytest.mark.parametrize(("earlier", "amount"), [(1500, AT_50 + 1500 - 1200), (100, 0)])
def test_a_start_made_early_gives_back_the_scheduled_one(earlier, amount):
    hours = {7: {"rt_starts": 1, "rt_bid": offer(start_up=earlier)}, 8: scheduled(50, dam_starts=1)}
    assert paid("18.4", generator(hours, {(7, 0, 60): running(50), (8, 0, 60): running(50)})) == amount


@pytest.mark.parametrize(
    ("quick", "delay", "start"), [(True, 20, 1200), (True, 21, 0), (False, 45, 1200), (False, 46, 0)]
)
def test_a_late_start_is_not_paid(quick, delay, start):
    assert paid("18.4", started({"start_delay_minutes": delay}, ten_minute_start=quick)) == AT_50 + start


@pytest.mark.parametrize("reliability", ["sre", "out_of_merit"])
def test_a_late_start_for_reliability_is_paid(reliability):
    hour = {"start_delay_minutes": 50, "reliability": reliability, "metered_mwh": 50}
    assert paid("18.4", started(hour, ten_minute_start=False)) == AT_50 + 1200


def test_a_self_committed_start_or_one_after_the_day_befores_run_is_not_paid():
    assert paid("18.4", started({"rt_bid": offer("self_fixed"), "reliability": "sre"})) == AT_50
    assert paid("18.4", started(prior_run_ends=time(8))) == AT_50
    assert paid("18.4", started(prior_run_ends=time(7))) == AT_50 + 1200


def test_a_start_next_to_an_sre_takes_the_sres_bid_prorated():
    sre = {"reliability": "sre", "metered_mwh": 40, "rt_bid": offer(start_up=2000)}
    parts = {(8, 0, 60): running(50), (9, 0, 60): running(50)}
    assert paid("18.4", generator({8: {"rt_starts": 1}, 9: sre}, parts)) == 2 * AT_50 + 2000 * 40 // 50


def test_an_sre_next_to_a_day_ahead_schedule_has_no_start():
    hours = {8: {"reliability": "sre", "rt_starts": 1}, 9: scheduled(50, dam_starts=1)}
    assert paid("18.4", generator(hours, {(8, 0, 60): running(50), (9, 0, 60): running(50)})) == AT_50


def test_an_sre_after_a_day_ahead_schedule_has_no_start_unless_an_hour_parts_them():
    sre = {"reliability": "sre", "rt_starts": 1, "metered_mwh": 50}
    for hour, start in [(9, 0), (10, 1200)]:
        parts = {(8, 0, 60): running(50), (hour, 0, 60): running(50)}
        assert paid("18.4", generator({8: scheduled(50), hour: sre}, parts)) == AT_50 + start


def pickup(name, first=None, hour=None):
    """A pickup, and four more intervals, each of six minutes."""
    parts = {(8, minute, 6): running(90) for minute in range(6, 30, 6)}
    return generator({8: hour or {}}, {(8, 0, 6): (first or running(90)) | {"pickup": name}} | parts)


def test_a_pickup_and_three_more_intervals_are_paid_apart():
    assert paid("18.5", pickup("large_event")) == 4 * AT_90 // 10
    assert paid("18.4", pickup("large_event")) == AT_90 // 10


def test_each_supplemental_interval_has_its_own_floor():
    assert paid("18.5", pickup("large_event", running(90, 1000))) == 0 + 3 * AT_90 // 10


@pytest.mark.parametrize(
    ("name", "energy"), [("max_gen", 80), ("max_gen_elsewhere", 60), ("large_event", 60)]
)
def test_a_maximum_generation_pickup_pays_for_the_actual_injection(name, energy):
    first = running(60, actual_mw=80, compensable_mw=0)
    assert paid("18.5", pickup(name, first)) == (AT_50 + (energy - 50) * (40 - 25) + 3 * AT_90) // 10


def test_a_pickup_at_or_below_the_schedule_is_left_out_but_not_the_intervals_after():
    below = running(70, 100)
    parts = {(8, 0, 6): below | {"pickup": "large_event"}, (8, 6, 54): below}
    amount = (-(10 * 60 + 10 * 40) - 100 * (70 - 90)) * 54 // 60
    assert paid("18.5", generator({8: scheduled(90)}, parts)) == amount


def test_only_an_emergency_overrides_the_bid_mode():
    own = {"rt_bid": offer("self_fixed")}
    assert refused("18.5", pickup("large_event", hour=own)).startswith("18.5.1, by 18.4.1.1")
    assert "18.4.1.2" in refused("18.5", two_hours(own, {"pickup": "large_event"}))
    assert paid("18.5", pickup("max_gen", hour=own)) == 4 * AT_90 // 10
    assert "no Supplemental Event Interval" in refused("18.5", started())


def test_a_pickup_in_a_reliability_hour_is_paid_on_an_excluded_day():
    own = {"rt_bid": offer("self_fixed")}
    day = two_hours(own | {"reliability": "out_of_merit"}, {"pickup": "large_event"}, first=own)
    assert paid("18.5", day) == AT_50


def test_supplemental_intervals_keep_their_own_hours_bid_and_their_curve():
    last = {(8, 57, 3): running(90, pickup="large_event", ramping_down=True)}
    assert paid("18.5", generator({9: {"rt_bid": offer(minimum_price=90)}}, last)) == Decimal(AT_90) / 20
    raised = pickup("large_event", running(90, 10), {"minimum_raised": True})
    assert paid("18.5", raised) == (50 * 30 - 90 * 10) // 10


def test_a_pickup_reaches_past_midnight():
    parts = {(0, minute, 6): running(50) for minute in (0, 6, 12)}
    assert paid("18.5", generator({}, parts, prior_pickups=["large_event", None])) == 2 * AT_50 // 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seconds": 301}, "the interval at 2019-07-16 08:05 EDT overlaps one that ends at"),
        ({"seconds": 240}, "no interval covers 2019-07-16 08:04 EDT to 2019-07-16 08:05 EDT"),
        ({"start": time(-1)}, "2019-07-15 23:00 EDT is not within"),
        (running(101), "08:00 EDT, rt_bid ends at 100 MW and does not reach 101 MW"),
        (running(50, actual_mw=51), "08:00 EDT needs compensable_mw"),
        (running(50, None), "08:00 EDT needs lbmp"),
    ],
)
def test_bad_intervals_are_named_and_leave_the_day_ahead_payment(change, message):
    day = generator({3: scheduled(50)}, {})
    day["intervals"][8 * 12] |= change
    assert message in failure("18.4", day)
    assert paid("18.2", day) == AT_50


def test_other_incomplete_days():
    short = generator({}, {})
    short["intervals"].pop()
    assert "no interval covers 2019-07-16 23:55 EDT to 2019-07-17 00:00 EDT" in failure("18.5", short)
    assert "08:55 EDT runs into the next hour" in failure("18.4", generator({}, {(8, 55, 10): running(50)}))
    reserves = scheduled(50, dam_ancillary={"reserve_payment": 1, "reserve_bid": 0})
    assert "08:00 EDT needs ancillary" in failure("18.4", generator({8: reserves}, {(8, 0, 60): running(50)}))
