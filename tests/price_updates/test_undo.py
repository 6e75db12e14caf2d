"""Prices that are undone: fetched ones come back, and a file that was given stays out."""

from decimal import Decimal

from tests.support.events import default_estimates
from tests.support.nyiso_site import loss_of_supply, supply_bid

HOUR = "2024-08-01 17:00"


def undo_last(desk, status=0):
    [(identity,)] = desk.sql("SELECT identity FROM feeds ORDER BY id DESC LIMIT 1")
    desk.run("undo", identity, "--yes", status=status)


def test_fetched_prices_come_back_and_a_wrong_file_does_not(desk, site, tmp_path):
    site.files = {name: data for name, data in site.files.items() if name[:6] in ("202407", "202408")}
    desk.feed([default_estimates(payments=False), supply_bid(HOUR)])
    posted, right = desk.update(status=1)["posted"], loss_of_supply(site, HOUR)
    undo_last(desk, status=1)  # The bid is unpriced again.
    assert desk.update("--no-fetch")["posted"]["new_hours"] == posted["new_hours"] > 0
    assert Decimal(desk.totals()["virtual_settled"]) == right

    site.correct("20240801rtlbmp_zone.csv", '17:00","N.Y.C.",61761,', '17:00","N.Y.C.",61761,1')
    name = "20240801rtlbmp_zone_csv.zip"
    (tmp_path / name).write_bytes(site.published(name))
    desk.run("feed", "--prices", tmp_path / name, "--estimate")
    assert Decimal(desk.totals()["virtual_settled"]) == right + 10 * 1000
    undo_last(desk)
    assert desk.update("--no-fetch")["posted"]["corrected_hours"] == 0
    assert Decimal(desk.totals()["virtual_settled"]) == right
    assert "count for NOTHING" in desk.run("feed", "--prices", tmp_path / name, "--estimate").err
    assert Decimal(desk.totals()["virtual_settled"]) == right


def test_a_mended_price_file_counts_whole_once_the_wrong_one_is_undone(desk, site, tmp_path):
    def feed(folder):
        (tmp_path / folder).mkdir()
        for name in ("20240801damlbmp_zone_csv.zip", "20240801rtlbmp_zone_csv.zip"):
            (tmp_path / folder / name).write_bytes(site.published(name))
        desk.run("feed", "--prices", tmp_path / folder, "--estimate", "--feed-id", folder)

    desk.feed([default_estimates(payments=False), supply_bid(HOUR)])
    right = loss_of_supply(site, HOUR)
    feed("first")
    site.correct("20240801rtlbmp_zone.csv", '03:00","WEST",61752,', '03:00","WEST",61752,1')
    feed("mended")
    desk.run("undo", "first", "--yes")
    assert Decimal(desk.totals()["virtual_settled"]) == right > 0
