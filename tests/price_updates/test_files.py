"""Price files that are fed with no other file."""

import zipfile
from decimal import Decimal

from tests.support.nyiso_site import loss_of_supply, supply_bid
from tests.support.shared import shared

HOUR = "2024-08-01 17:00"


def feed_prices(desk, *paths, status=0):
    return desk.run(
        "feed", "--estimate", *(part for path in paths for part in ("--prices", path)), status=status
    )


def test_prices_alone_settle_the_bids_and_give_rates_in_one_feed(desk, site):
    files = sorted(shared("nyiso/2024").glob("20240[78]*"))
    desk.it_is("2024-08-02 09:00")
    desk.feed([supply_bid(HOUR)])
    assert "Published the support rates for 2024-08" in feed_prices(desk, *files).err
    assert Decimal(desk.totals()["virtual_settled"]) == loss_of_supply(site, HOUR)
    assert desk.stored()[0][0] == 2
    assert max(each["at"] for each in desk.events("prices_posted")) == "2024-08-02T09:00:00-04:00"
    totals = desk.totals()
    assert "Posted 0 hours" in feed_prices(desk, *files).err
    assert (desk.stored()[0][0], desk.totals()) == (2, totals)


def test_a_later_bid_gets_its_months_rates_from_the_prices_in_the_book(desk):
    desk.it_is("2024-10-02 09:00")
    feed_prices(desk, *shared("nyiso/2024").glob("202407*"))
    assert "rates for 2024-08: Computed from 31 days" in desk.feed([supply_bid(HOUR)]).err
    assert Decimal(desk.totals()["virtual_bids"]) > 0


def test_a_corrected_file_outranks_the_archive_that_is_older(desk, site, tmp_path):
    hour = "2024-08-05 18:00"
    site.files = {name: data for name, data in site.files.items() if name.startswith("202408")}
    desk.feed([supply_bid(hour)])
    desk.update(since="2024-08", status=1)
    site.correct("20240805rtlbmp_zone.csv", '18:00","N.Y.C.",61761,44.90', '18:00","N.Y.C.",61761,444.90')
    (path := tmp_path / "20240801rtlbmp_zone_csv.zip").write_bytes(site.files[path.name])
    assert "corrected 1." in feed_prices(desk, path).err
    assert desk.update("--no-fetch")["posted"]["corrected_hours"] == 0


def test_no_way_of_giving_a_midday_file_settles_its_last_hour(desk, site, tmp_path):
    nine, ten = "2025-03-05 09:00", "2025-03-05 10:00"
    for path in shared("nyiso/2024").glob("202503*"):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(tmp_path / "files")
    desk.it_is("2025-03-06 09:00")
    desk.feed([supply_bid(nine), supply_bid(ten)])
    assert "2025-03-05 10:00 EST may be for part of the hour" in feed_prices(desk, tmp_path / "files").err
    for archive in (tmp_path / "archive", f"{desk.path}.prices"):
        desk.run_alone("prices", "import", archive, tmp_path / "files")
    for prices in ("files", "archive"):
        desk.run("feed", tmp_path / "events.jsonl", "--prices", tmp_path / prices, "--estimate")
    assert Decimal(desk.totals(status=1)["virtual_settled"]) == loss_of_supply(site, nine)


def test_feed_still_needs_something_to_feed(desk):
    assert "Missing argument" in desk.run("feed", "--prices", shared("nyiso/2024"), status=2).err
    assert not desk.path.exists()
