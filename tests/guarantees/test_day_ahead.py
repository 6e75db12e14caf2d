"""18.2, 18.7 and 18.12. The bid is 50 MW at $30, 30 MW at $40 and 20 MW at $60, and a start costs $1,200."""

from decimal import Decimal

import pytest

from tests.guarantees.made_up import (
    FALL,
    SPRING,
    failure,
    generator,
    offer,
    paid,
    record,
    refused,
    scheduled,
    time,
)

COST_OF_90 = 50 * 30 + 30 * 40 + 10 * 60


def test_a_loss_is_paid_with_the_start():
    day = generator({8: scheduled(90, 25, dam_starts=1), 9: scheduled(40, 35)})
    # The second hour is below the minimum level, so the start is prorated by (50 + 40) / (50 x 2).
    assert paid("18.2", day) == (COST_OF_90 - 90 * 25) + (40 * 30 - 40 * 35) + 1200 * 90 // 100


def test_a_profit_in_one_hour_offsets_a_loss_and_the_start():
    assert COST_OF_90 - 90 * 25 + 1200 + COST_OF_90 - 90 * 62 == -30
    assert paid("18.2", generator({8: scheduled(90, 25, dam_starts=1), 9: scheduled(90, 62)})) == 0
    assert paid("18.2", generator({8: scheduled(90, 25, dam_starts=1), 9: scheduled(90, 61)})) == 90 - 30


@pytest.mark.parametrize(("icap", "support"), [(True, 0), (False, 7)])
def test_net_ancillary_revenue_comes_off(icap, support):
    services = {"regulation_payment": 90, "regulation_bid": 40, "reserve_payment": 20, "reserve_bid": 5}
    hours = {
        8: scheduled(50, dam_ancillary=services | {"voltage_support": 7}),
        9: {"dam_ancillary": {"voltage_support": 100, "reserve_payment": 3, "reserve_bid": 1}},
    }
    expected = 50 * (30 - 25) - (90 - 40) - (20 - 5) - support - (3 - 1)
    assert paid("18.2", generator(hours, icap_supplier=icap)) == expected


@pytest.mark.parametrize("mode", ["self_fixed", "self_flexible"])
def test_self_commitment_excludes_the_day(mode):
    own = scheduled(50, dam_bid=offer(mode))
    assert refused("18.2", generator({8: own})).startswith("18.2.1.1")
    reason = refused("18.2", generator({8: scheduled(50), 20: own}))
    assert reason == "18.2.1.2: it was self-committed at 2019-07-16 20:00 EDT."
    unscheduled = {8: scheduled(50, dam_bid=offer("iso_fixed")), 20: {"dam_bid": offer(mode)}}
    assert paid("18.2", generator(unscheduled)) == 50 * (30 - 25)


def test_no_commitment_is_not_eligible():
    assert "not committed" in refused("18.2", generator())


def test_the_day_befores_minimum_run_earns_nothing_at_the_minimum_level():
    day = generator({0: scheduled(60), 1: scheduled(60)}, prior_run_ends=time(1))
    assert paid("18.2", day) == 10 * (40 - 25) + (50 * (30 - 25) + 10 * (40 - 25))


@pytest.mark.parametrize(("hour", "start"), [(2, 0), (3, 1200)])
def test_a_start_in_the_hour_after_that_run_is_not_paid(hour, start):
    day = generator({hour: scheduled(50, dam_starts=1)}, prior_run_ends=time(2))
    assert paid("18.2", day) == 50 * (30 - 25) + start


@pytest.mark.parametrize(("day", "count"), [(SPRING, 23), (FALL, 25)])
def test_days_on_which_the_clocks_change(day, count):
    assert paid("18.2", generator(dict.fromkeys(range(count), scheduled(50)), day=day)) == count * 50 * 5


@pytest.mark.parametrize(
    ("minimum_run", "later", "energy", "count"),
    [
        (1, {}, 50 + 20, 2),
        (4, {}, 50 + 20 + 50 + 0, 4),
        ("2.5", {}, 50 + 20 + 50, 3),
        (4, {"derated": True}, 50 + 20 + 50 + 50, 4),
    ],
)
def test_a_start_is_prorated_over_the_longer_of_schedule_and_minimum_run(minimum_run, later, energy, count):
    first = scheduled(50, 30, dam_starts=1, metered_mwh=80, dam_bid=offer(minimum_run_hours=minimum_run))
    tomorrow = [{"hour": time(24), "metered_mwh": 55}, {"hour": time(25), "metered_mwh": 0, **later}]
    day = generator({22: first, 23: scheduled(50, 30, metered_mwh=20)}, later_hours=tomorrow)
    assert paid("18.2", day) == Decimal(1200 * energy) / (50 * count)


def test_a_start_that_never_ran_is_prorated_to_nothing():
    assert paid("18.2", generator({8: scheduled(50, 30, dam_starts=1, metered_mwh=0)})) == 0


def test_a_start_with_no_minimum_level_is_not_prorated():
    hour = scheduled(10, 40, dam_starts=1, metered_mwh=0, dam_bid=offer(minimum_mw=0))
    assert paid("18.2", generator({8: hour})) == 1200


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        ({8: scheduled(101)}, "at 2019-07-16 08:00 EDT, dam_bid ends at 100 MW and does not reach 101 MW"),
        ({8: scheduled(50, None)}, "08:00 EDT needs dam_lbmp"),
        ({8: scheduled(50, dam_bid=None)}, "08:00 EDT needs dam_bid"),
        ({8: scheduled(50, dam_starts=1, metered_mwh=None)}, "08:00 EDT needs metered_mwh"),
        ({8: scheduled(50, dam_starts=1, dam_bid=offer(start_up=None))}, "08:00 EDT needs dam_bid.start_up"),
        ({8: scheduled(50, dam_ancillary={"voltage_support": 1})}, "needs the record's icap_supplier"),
        ({8: scheduled(50), 7: {"dam_starts": 1}}, "07:00 EDT has dam_starts and no schedule"),
        ({23: scheduled(50, dam_starts=1, dam_bid=offer(minimum_run_hours=2))}, "07-17 00:00 EDT needs a"),
        ({8: {"hour": time(7)}}, "07:00 EDT is given twice"),
        ({8: {"hour": time(24)}}, "2019-07-17 00:00 EDT is not in the day"),
    ],
)
def test_what_is_missing_is_named(hours, message):
    assert message in failure("18.2", generator(hours))


def test_the_repeated_hour_is_needed():
    day = generator(day=FALL)
    del day["hours"][2]
    assert failure("18.2", day).startswith("the hour 2019-11-03 01:00 EST is missing. Give all 25")


def aborted(**fields):
    usual = {"long_start": True, "sre": True, "aborted_by_iso": True, "start_up": 90_000}
    return record("aborted_start", **usual | {"start_up_hours": 72, "completed_hours": 48} | fields)


@pytest.mark.parametrize(("done", "amount"), [(48, 90_000 * 2 // 3), (0, 0), ("0.5", 625), (80, 90_000)])
def test_an_aborted_start_is_paid_for_the_part_done(done, amount):
    assert paid("18.7", aborted(completed_hours=done)) == amount


@pytest.mark.parametrize("condition", ["long_start", "sre", "aborted_by_iso"])
def test_each_condition_of_an_aborted_start(condition):
    assert refused("18.7", aborted(**{condition: False})).startswith("18.7.1")


def test_a_start_must_take_some_time():
    assert "start_up_hours is 0" in failure("18.7", aborted(start_up_hours=0))
