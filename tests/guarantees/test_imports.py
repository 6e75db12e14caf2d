"""18.3 and 18.6."""

from itertools import permutations

import pytest

from tests.guarantees.made_up import FALL, compute, failure, paid, refused, time
from tests.support.events import LATER, bid, posted, settled, withdrawn

NEXT = time(16)


def test_the_cheapest_blocks_fill_first():
    assert paid("18.3", bid("import", (10, 50), (20, 30)), posted(25, 20)) == 20 * 30 + 5 * 50 - 25 * 20


@pytest.mark.parametrize(("lbmp", "amount"), [(39, 100 - 90), (41, 0)])
def test_a_days_hours_offset_each_other(lbmp, amount):
    log = [bid("import", (10, 30)), posted(10, 20), bid("import", (10, 30), hour=NEXT)]
    assert paid("18.3", *log, posted(10, lbmp, hour=NEXT)) == amount


def test_transactions_days_and_customers_are_apart():
    log = [bid("import", (10, 30)), posted(10, 20), bid("export", bid_id="E"), posted(10, 1, bid_id="E")]
    for other in ({"bid_id": "B2"}, {"hour": time(24)}, {"customer": "ZED"}):
        log += [bid("import", (10, 30), **other), posted(10, 90, **other)]
    found = [(each.customer, each.resource, each.day.day, each.amount) for each in compute(*log).payments]
    assert found == [
        ("ACME", "B1", 16, 100),
        ("ACME", "B1", 17, 0),
        ("ACME", "B2", 16, 0),
        ("ZED", "B1", 16, 0),
    ]


def test_a_day_of_25_hours():
    hours = [time(hour, day=FALL) for hour in range(25)]
    log = [
        event for hour in hours for event in (bid("import", (10, 30), hour=hour), posted(10, 29, hour=hour))
    ]
    assert paid("18.3", *log) == 25 * 10


def test_amendments_and_corrections_count_in_any_order():
    log = [
        bid("import", (10, 99)),
        bid("import", (10, 30), at=LATER),
        posted(10, 5),
        posted(8, 20, revision=1),
    ]
    events = compute(*log).events
    assert [event["amount"] for event in events] == [8 * (30 - 20)]
    for order in permutations(log):
        assert compute(*order, *order).events == events


def test_a_posting_outranks_a_withdrawal_and_outlasts_settlement():
    assert paid("18.3", bid("import", (10, 30)), withdrawn(), posted(10, 20), settled(5)) == 100


def test_what_was_not_committed_is_not_eligible():
    assert "not committed" in refused("18.3", bid("import"), posted(0, 1))
    assert "not committed" in refused("18.3", bid("import"), withdrawn())
    assert "posted yet" in refused("18.3", bid("import"))


def test_there_is_none_in_real_time():
    assert refused("18.6", bid("import", market="ham")).startswith("18.6")
    assert compute(bid("import", market="ham")).events == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([bid("import", hour=NEXT)], "16:00 EDT has a bid and no dam_posted"),
        ([posted(5, 1, hour=NEXT)], "16:00 EDT has a schedule and no DAM bid"),
        ([posted(11, 1, revision=1)], "15:00 EDT, the DAM bid ends at 10 MW and does not reach 11 MW"),
    ],
)
def test_an_incomplete_day_is_named(more, message):
    assert message in failure("18.3", bid("import"), posted(10, 1), *more)
