"""`prices update` does alike for a database and for Kafka. NYISO's files are real, and the bids made up."""

import json
from decimal import Decimal

from tests.support.events import default_estimates
from tests.support.nyiso_site import loss_of_supply, nyiso_site, supply_bid
from tests.support.shared import shared


def test_fetched_prices_settle_a_bid_and_only_a_correction_is_posted_again(host, tmp_path):
    hours = "2024-08-01 17:00", "2024-08-05 18:00"
    host.feed([default_estimates(payments=False), *map(supply_bid, hours)])
    with nyiso_site(shared("nyiso/2024")) as site:
        site.files = {name: data for name, data in site.files.items() if name[:6] in ("202407", "202408")}
        flags = "--prices-url", site.url, "--from", "2024-07", "--archive", tmp_path / "archive"

        def update(*more):
            # The files are long past, so the newest prices are late.
            done = host.run("prices", "update", *flags, *more, "--format", "json", status=1)
            assert Decimal(host.requirement()) == loss_of_supply(site, *hours)
            return json.loads(done.stdout)["posted"]

        posted = update()
        # The bids' two days and the newest three, in both markets.
        assert (posted["new_hours"], posted["rates"][0]) == (5 * 24 * 2, "2024-08")
        site.correct("20240805rtlbmp_zone.csv", '18:00","N.Y.C.",61761,44.90', '18:00","N.Y.C.",61761,444.90')
        posted = update("--refresh")
        assert (posted["new_hours"], posted["corrected_hours"]) == (0, 1)
    assert "0 differences" in host.run("audit").stdout
