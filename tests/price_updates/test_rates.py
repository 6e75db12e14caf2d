"""Whose support rates stand, and what is said of their history."""

import json
import shutil

from tests.support.commands import run
from tests.support.events import rates
from tests.support.nyiso_site import supply_bid
from tests.support.shared import shared

TOMORROW = "2024-08-06 15:00"


def test_the_rates_are_those_of_the_rates_command_and_say_that_they_are_short(desk):
    desk.it_is("2024-08-05 07:30")
    [month] = desk.update(since="2024-06")["book"]["rates"]
    files = sorted(shared("nyiso/2024").glob("20240[67]*"))
    wanted = json.loads(run("rates", *files, "--month", "2024-08", "--format", "json").stdout)
    [table] = desk.events("support_rates_published")
    assert (table["virtual"], table["external"]) == (wanted["virtual"], wanted["external"])
    # June and July, of the 7,062 days since 2005-04-01. That began in standard time, and August does not.
    assert (month["hours"], month["hours_wanted"], month["is_short"]) == (61 * 24, 7062 * 24 - 1, True)
    assert "61 days of prices, where the tariff uses 19.3 years. That is a short history" in month["summary"]


def test_a_whole_history_is_not_called_short(desk, tmp_path):
    edition = tmp_path / "since-july.toml"
    edition.write_text('extends = "nyiso-2017"\n[support]\nhistory_start = 2024-07-01\n')
    desk.it_is("2024-08-05 07:30")
    flags = "--tariff", edition, "--prices-url", desk.site.url
    assert "2024-08: Computed from 31 days of prices.\n" in desk.run("prices", "update", *flags).out
    assert min(desk.site.requests).startswith("202407")


def test_the_users_own_rates_stand_whichever_came_first(desk):
    own = rates(month="2024-08", at="2024-07-25T00:00:00-04:00", virtual={"VSG-15": 60})
    desk.it_is("2024-08-05 07:30")
    desk.update()
    desk.feed([own, supply_bid(TOMORROW)])
    answer = desk.update(since="2024-06")
    assert (answer["posted"]["rates"], answer["book"]["rates"][0]["source"]) == ([], "published")
    assert desk.totals()["virtual_bids"] == "600.00"


def test_a_longer_history_replaces_a_shorter_and_never_the_reverse(desk):
    desk.it_is("2024-08-05 07:30")
    desk.update()
    assert desk.update(since="2024-06")["posted"]["rates"] == ["2024-08"]
    shutil.rmtree(f"{desk.path}.prices")
    answer = desk.update()
    assert answer["posted"]["rates"] == []
    assert "Their history may be short" in answer["book"]["rates"][0]["summary"]


def test_corrected_prices_correct_the_rates_each_time(desk, site):
    desk.it_is("2024-08-05 07:30")
    desk.update()
    old, tables = '18:00","N.Y.C.",61761,', 1
    for minute, day in ((40, 1), (50, 2)):
        site.correct(f"2024070{day}rtlbmp_zone.csv", old, f"{old}50")
        desk.it_is(f"2024-08-05 07:{minute}")
        assert desk.update()["posted"]["rates"] == ["2024-08"]
        tables += 1
    assert desk.update()["posted"]["rates"] == []
    assert len({each["revision"] for each in desk.events("support_rates_published")}) == tables


def test_a_month_with_no_earlier_prices_has_no_rates_and_says_so(desk):
    desk.it_is("2024-08-05 07:30")
    desk.feed([supply_bid(TOMORROW)])
    [month] = desk.update(since="2024-08")["book"]["rates"]
    assert (month["source"], "unpriced" in month["summary"]) == ("missing", True)
    assert "1 term UNPRICED" in desk.run("totals", status=1).err


def test_a_month_after_the_next_borrows_the_latest_rates(desk):
    desk.it_is("2024-06-05 07:30")
    desk.update(since="2024-05")
    desk.feed(
        [supply_bid(f"2024-{month}-16 15:00") | {"at": "2024-06-05T07:00:00-04:00"} for month in ("07", "08")]
    )
    assert [each["month"] for each in desk.events("support_rates_published")] == ["2024-06", "2024-07"]
    assert "those of 2024-07 stand in" in desk.update(since="2024-05")["book"]["rates"][0]["summary"]
