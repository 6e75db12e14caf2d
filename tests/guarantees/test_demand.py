"""18.8 to 18.11."""

import pytest

from tests.guarantees.made_up import DAY, FALL, SPRING, failure, hours, intervals, paid, record, refused, time


def reduction(*given):
    """Each hour is (scheduled, actual, LBMP). The bid is 4 MW at $100, 6 at $150 and $500 to initiate."""
    bid = {"minimum_mw": 4, "minimum_price": 100, "blocks": [{"mwh": 6, "price": 150}]}
    by_hour = {
        14 + index: {"scheduled_mwh": scheduled, "actual_mwh": actual, "dam_lbmp": lbmp, "dam_bid": bid}
        for index, (scheduled, actual, lbmp) in enumerate(given)
    }
    return record("demand_reduction_day", initiation_cost=500, hours=hours(by_hour, {"scheduled_mwh": 0}))


@pytest.mark.parametrize(
    ("given", "amount"),
    [
        ([(10, 10, 80)], 4 * 100 + 6 * 150 - 10 * 80 + 500),
        ([(10, 12, 80)], 4 * 100 + 6 * 150 - 10 * 80 + 500),
        ([(10, 7, 80)], 4 * 100 + 3 * 150 - 7 * 80 + 500 * 7 // 10),
        ([(10, 3, 80)], 3 * 100 - 3 * 80 + 500 * 3 // 10),
        ([(10, 10, 80), (10, -2, 80)], 4 * 100 + 6 * 150 - 10 * 80 + 500 * (10 - 2) // 20),
        ([(10, 10, 179)], 1300 - 1790 + 500),
        ([(10, 10, 181)], 0),
    ],
)
def test_demand_reduction(given, amount):
    assert paid("18.8", reduction(*given)) == amount


def test_demand_reduction_needs_a_schedule_within_its_bid():
    assert refused("18.8", reduction()).startswith("18.8.1")
    assert "14:00 EDT, dam_bid ends at 10 MW" in failure("18.8", reduction((11, 5, 80)))
    assert "14:00 EDT needs actual_mwh" in failure("18.8", reduction((10, None, 80)))


def call(first, length, *lbmps, day_ahead=(), **fields):
    """2 MW, nominated at $500."""
    parts = [
        {"start": time(hour), "seconds": 3600, "actual_mw": 2, "lbmp": lbmp}
        | {"scheduled_day_ahead": hour in day_ahead}
        for hour, lbmp in enumerate(lbmps, first)
    ]
    return {"start": time(first), "end": time(first + length), "nomination": 500, "intervals": parts} | fields


def special(*calls):
    return record("special_case_day", calls=list(calls))


@pytest.mark.parametrize(
    ("calls", "amount"),
    [
        ([call(13, 2, 300, 600, 100, 100)], 2 * (4 * 500 - 1100)),
        ([call(21, 5, 100, 100, 100, 100, 100)], 2 * 5 * (500 - 100)),
        ([call(13, 4, 100, 100, 100, 1701)], 0),
        ([call(13, 4, 100, 100, 100, 100, day_ahead=[14])], 2 * (3 * 500 - 400)),
        ([call(6, 4, 900, 900, 900, 900), call(13, 4, 100, 100, 100, 100)], 0 + 2 * 4 * 400),
        ([call(13, 2, 100, 100, 100, 100), call(16, 1, test=True)], 2 * 3 * 400),
    ],
)
def test_special_case_resources(calls, amount):
    assert paid("18.9", special(*calls)) == amount


def test_special_case_exclusions_and_errors():
    assert refused("18.9", special(call(13, 1, 100, test=True))) == "18.9.1: it was performing a test."
    assert "not committed" in refused("18.9", special())
    assert "covers 2019-07-16 15:00 EDT to 2019-07-16 17:00" in failure("18.9", special(call(13, 2, 1, 1)))
    assert "15:00 EDT overlaps" in failure("18.9", special(call(13, 1), call(15, 1)))
    assert "must start in the day" in failure("18.9", special(call(24, 1)))


def service(payment, bid, mw=5, name="reserve"):
    return {"scheduled_mw": mw, "ancillary": {f"{name}_payment": payment, f"{name}_bid": bid}}


def services(by_hour, by_interval=None, day=DAY):
    made = record("demand_side_day", day, hours=hours(by_hour, {"scheduled_mw": 0}, day))
    if by_interval is not None:
        made["intervals"] = intervals(by_interval, {"scheduled_mw": 0}, day)
    return made


@pytest.mark.parametrize(("payment", "amount"), [(50, -((20 - 60) + (50 - 20))), (61, 0)])
def test_day_ahead_services(payment, amount):
    assert paid("18.10", services({8: service(20, 60), 9: service(payment, 20, name="regulation")})) == amount


@pytest.mark.parametrize(("payment", "amount"), [(50, -((5 - 10) - 60 // 6) - ((50 - 10) - 50)), (76, 0)])
def test_real_time_services(payment, amount):
    day = services({8: service(80, 20)}, {(8, 0, 10): service(5, 10), (8, 10, 50): service(payment, 10)})
    assert paid("18.11", day) == amount


@pytest.mark.parametrize(("day", "count"), [(SPRING, 23), (FALL, 25)])
def test_days_on_which_the_clocks_change(day, count):
    by_interval = {(hour, 0, 60): service(1, 5) for hour in range(count)}
    made = services(dict.fromkeys(range(count), service(1, 2)), by_interval, day)
    assert (paid("18.10", made), paid("18.11", made)) == (count * 1, count * (4 - 1))


def test_services_exclusions_and_errors():
    assert refused("18.10", services({})).startswith("18.10.1")
    assert "no real-time intervals" in refused("18.11", services({}))
    assert "not committed" in refused("18.11", services({8: service(9, 1)}, {(8, 0, 60): service(0, 0, 0)}))
    assert "08:30 EDT needs ancillary" in failure(
        "18.11", services({8: service(9, 1)}, {(8, 0, 30): service(1, 1)})
    )
