"""Prices advance the bids alike in a database and on Kafka. Supply costs 60 a MWh until it is settled."""

from random import Random

import bidcredit
from tests.support.events import bid, clock, default_estimates, estimates, posted, prices, rates, replayed
from tests.support.random_logs import estimated_log
from tests.support.shared import expected, shared
from tests.web.rig import credit


def test_totals_are_a_replays_whatever_the_order_and_however_often_it_is_fed(host):
    random = Random(7)
    log = estimated_log(random, positions=80)
    for part in (log[::2], log[1::2], random.sample(log, len(log))):
        host.feed(part)
    assert host.totals() == replayed(log)
    assert "0 differences" in host.run("audit").stdout


def test_stored_prices_reach_a_later_bid_a_check_and_a_change_of_setting(host):
    host.feed([rates(), default_estimates(), prices("dam", {"J": 30}), prices("rt", {"J": 50})])
    late = bid("virtual_supply", (1, 0), bid_id="LATE")
    for event, amount in (
        (bid("virtual_supply", (10, 20), (100, 35)), "200.00"),  # 10 x (50 - 30)
        (prices("dam", {"J": 40}, revision=1), "1100.00"),  # 110 x (50 - 40)
        (estimates(False, False), "6600.00"),  # 110 x 60
        (estimates(revision=1), "1100.00"),
        (posted(2, 45), "10.00"),  # 2 x (50 - 45)
    ):
        host.feed([event])
        assert host.requirement() == amount
    assert bidcredit.check([late], **host.where).customers["ACME"].cost == 10
    assert "0 differences" in host.run("audit").stdout
    assert "feed --estimate" in host.refusal("explain", "ACME", "--estimate")


def test_real_prices_take_a_sheet_to_a_separate_implementations_totals(host, tmp_path):
    for name in shared("nyiso/2024").glob("20240[3-8]*"):
        (tmp_path / "prices").mkdir(exist_ok=True)
        (tmp_path / "prices" / name.name).symlink_to(name)
    sheet, folder = shared("cases/august-2024.csv"), tmp_path / "prices"
    host.run("feed", sheet, "--prices", folder, "--estimate", "--wait")
    assert host.totals() == replayed(sheet, prices=folder, estimate=True)
    as_of, customers = list(expected("august-2024").items())[-1]
    host.feed([clock(as_of)])
    assert all(totals.items() <= host.totals()[name].items() for name, totals in customers.items())
    # The end is all zeros, so the settlements are also compared with none of them taken as paid.
    host.feed([unpaid := default_estimates(payments=False)])
    assert host.totals() == replayed([unpaid, clock(as_of)], sheet, prices=folder, estimate=True)
    assert host.requirement("MADE-UP-X") != "0.00"
    assert host.run("rejected", "--format", "json").stdout == ""
    assert "0 differences" in host.run("audit").stdout


def test_nothing_fits_while_the_prices_of_an_hour_that_is_over_have_not_come(host):
    def check():
        batch = [bid("virtual_supply", (1, 20), bid_id="NEW", hour="2019-07-18T15:00:00-04:00")]
        return bidcredit.check(batch, **host.where).customers["ACME"]

    host.feed([rates(), credit(10_000), default_estimates(), bid("virtual_supply")])
    host.feed([prices("dam", {"J": 30}), clock("2019-07-16T19:00:00-04:00")])
    assert check().fits is True
    host.feed([clock("2019-07-16T19:01:00-04:00")])
    assert (check().fits, "Prices have not come for 1 position" in check().reasons[0]) == (None, True)
    host.feed([prices("rt", {"J": 90})])
    assert check().fits is True
