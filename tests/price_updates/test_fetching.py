"""`prices update` on NYISO's real files: on time, late, missing, cut short and corrected."""

import json
import shutil
import subprocess
from datetime import datetime
from decimal import Decimal

import pytest
from filelock import FileLock

from tests.support import commands
from tests.support.nyiso_site import loss_of_supply, real_price, supply_bid
from tests.support.shared import shared

JULY, AUGUST = "2024-07-30 17:00", "2024-08-01 17:00"


def settled(desk):
    return Decimal(desk.totals().get("virtual_settled", 0))


def through(answer):
    return tuple(answer["book"][f"{market}_through"][:16] for market in ("day_ahead", "real_time"))


def test_it_catches_up_after_days_off_and_into_a_new_month(desk, site):
    desk.it_is("2024-07-29 12:00")
    desk.update(since="2024-06")
    desk.feed([supply_bid(JULY), supply_bid(AUGUST) | {"at": "2024-07-29T09:00:00-04:00"}])
    assert settled(desk) == 0
    desk.it_is("2024-08-05 07:30")
    answer = desk.update(since="2024-06")
    assert settled(desk) == loss_of_supply(site, JULY, AUGUST)
    assert through(answer) == ("2024-08-05T23:00", "2024-08-05T06:00")
    assert answer["posted"]["rates"] == ["2024-08"]
    assert not any(name.startswith("202406") for name in site.requests)
    assert "0 differences" in desk.run("audit").out


def test_an_idle_update_stores_nothing(desk):
    desk.it_is("2024-08-05 07:30")
    desk.update()
    before = desk.stored()
    desk.it_is("2024-08-05 07:45")
    assert desk.update()["posted"] == {
        "new_hours": 0,
        "corrected_hours": 0,
        "rates": [],
        "problems": [],
        "notes": [],
    }
    assert desk.stored() == before
    assert desk.sql("SELECT what FROM feeds ORDER BY id DESC LIMIT 1") == [('["NYISO\'s prices"]',)]


def test_day_ahead_prices_wait_for_their_date_and_may_be_in_next_months_zip(desk):
    for moment, newest in (
        ("2024-07-31 10:00", "2024-07-31T23:00"),
        ("2024-07-31 11:00", "2024-08-01T23:00"),
    ):
        desk.it_is(moment)
        assert through(desk.update())[0] == newest
        latest = max(datetime.fromisoformat(each["at"]) for each in desk.events("prices_posted"))
        assert latest <= datetime.fromisoformat(f"{moment}-04:00")


def test_a_months_first_hour_is_no_failure(desk):
    desk.it_is("2024-08-01 00:10")
    assert through(desk.update())[1] == "2024-07-31T23:00"


def test_the_real_file_of_10_07_does_not_settle_the_hour_from_10(desk, site):
    """Its last row is the mean of seven minutes. Nor does that count once the hour is over."""
    nine, ten = "2025-03-05 09:00", "2025-03-05 10:00"
    desk.it_is("2025-03-05 11:30")
    site.as_of(None)
    desk.feed([supply_bid(nine), supply_bid(ten)])
    assert through(desk.update(since="2025-02"))[1] == "2025-03-05T09:00"
    # February gives no rate for a spring hour, so the position that is still open is unpriced.
    assert Decimal(desk.totals(status=1)["virtual_settled"]) == loss_of_supply(site, nine)


def test_a_days_last_hour_does_not_count_from_a_file_saved_during_it(desk, site):
    desk.it_is("2024-07-31 00:30", at_nyiso="2024-07-30 23:07")
    assert through(desk.update())[1] == "2024-07-30T22:00"
    site.as_of("2024-07-30 23:57")
    assert through(desk.update())[1] == "2024-07-30T23:00"


def test_the_hour_that_repeats_in_autumn_has_two_prices(desk):
    desk.it_is("2024-11-03 07:30")
    desk.update(since="2024-11")
    hours = {each["hour"] for each in desk.events("prices_posted") if each["market"] == "rt"}
    assert {"2024-11-03T01:00:00-04:00", "2024-11-03T01:00:00-05:00"} <= hours


def test_late_prices_are_said_to_be_and_come_when_they_can(desk, site):
    desk.it_is("2024-07-31 09:00", at_nyiso="2024-07-30 08:00")
    desk.feed([supply_bid(JULY)])
    assert desk.update(since="2024-06", status=1)["book"]["warnings"] == [
        "The day-ahead prices are late: the newest is for 2024-07-30 23:00 EDT.",
        "The real-time prices are late: the newest is for 2024-07-30 07:00 EDT.",
        "Open bids lack real-time prices for 2024-07-30.",
    ]
    desk.it_is("2024-07-31 09:15")
    assert desk.update(since="2024-06")["book"]["warnings"] == []
    assert settled(desk) == loss_of_supply(site, JULY)


def test_five_minute_prices_stand_in_for_an_hourly_file_that_is_late(desk, site):
    name = "20241101realtime_zone_csv.zip"
    site.files[name] = shared(f"nyiso/2024-five-minute/{name}").read_bytes()
    desk.it_is("2024-11-01 03:30")
    site.faults["20241101rtlbmp"] = site.published("20241101rtlbmp_zone_csv.zip")
    desk.it_is("2024-11-01 12:32")
    assert through(desk.update(since="2024-11"))[1] == "2024-11-01T11:00"
    last = [each for each in desk.events("prices_posted") if each["hour"].startswith("2024-11-01T11")][-1]
    assert abs(Decimal(last["lbmps"]["N.Y.C."]) - real_price(site, "rtlbmp", "2024-11-01 11:00")) <= Decimal(
        "0.01"
    )


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (404, "lacks the day-ahead or the real-time file for 2024-07"),
        (503, "HTTP 503"),
        ("cut", "the connection closed early"),
        (b"", "the zip cannot be read"),
        (b"<html>Down for maintenance</html>", "the zip cannot be read"),
        (b"PK\x05\x06" + bytes(18), "has no prices"),
    ],
)
def test_a_failure_is_shown_and_the_rest_is_posted(desk, site, fault, said):
    desk.it_is("2024-07-31 09:00")
    site.faults["20240701rtlbmp"] = fault
    book = desk.update(status=1)["book"]
    assert said in book["problems"][0]
    assert (book["day_ahead_through"][:10], book["real_time_through"]) == ("2024-07-31", None)
    assert book["succeeded_at"] is None
    site.faults.clear()
    answer = desk.update()
    assert (through(answer)[1], answer["book"]["problems"]) == ("2024-07-31T08:00", [])


def test_a_site_that_is_down_is_not_asked_for_every_month(desk, site):
    desk.it_is("2024-08-20 09:00")
    site.faults["zip"] = 403
    desk.update(since="2005-04", status=1)
    assert len(site.requests) == 2


def test_past_months_that_the_site_lacks_are_asked_for_once_a_day(desk, site):
    desk.it_is("2024-03-20 09:00")
    assert "lacks files for 2024-01 to 2024-02" in desk.update(since="2024-01")["posted"]["notes"][0]
    for moment, months in (("2024-03-20 09:15", {"03"}), ("2024-03-21 09:00", {"01", "02", "03"})):
        desk.it_is(moment)
        desk.update(since="2024-01")
        assert {name[4:6] for name in site.requests} == months


def test_a_corrected_price_keeps_its_date_and_is_all_that_is_posted(desk, site):
    hour = "2024-08-05 18:00"
    desk.it_is("2024-08-06 09:00")
    desk.feed([supply_bid(hour)])
    desk.update()
    first = desk.events("prices_posted")
    site.correct("20240805rtlbmp_zone.csv", '18:00","N.Y.C.",61761,44.90', '18:00","N.Y.C.",61761,444.90')
    desk.it_is("2024-08-06 09:15")
    assert desk.update()["posted"]["corrected_hours"] == 1
    [correction] = desk.events("prices_posted")[len(first) :]
    [old] = [each for each in first if (each["hour"], each["market"]) == (correction["hour"], "rt")]
    assert (correction["at"], correction["lbmps"]) == (old["at"], {"N.Y.C.": "444.90"})
    assert correction["revision"] > old["revision"]
    assert settled(desk) == loss_of_supply(site, hour) > 0


def test_a_price_that_the_user_dates_later_stands_and_is_not_fought_over(desk, site):
    desk.it_is("2024-08-02 09:00")
    own = {"type": "prices_posted", "at": "2024-08-02T08:00:00-04:00", "market": "rt"}
    desk.feed([supply_bid(AUGUST), own | {"hour": "2024-08-01T17:00:00-04:00", "lbmps": {"J": 1000}}])
    desk.update()
    assert settled(desk) == 10 * (1000 - real_price(site, "damlbmp", AUGUST))
    before = desk.stored()
    desk.update()
    assert desk.stored() == before


def test_a_bid_for_an_old_day_gets_its_prices_and_rates_with_no_fetch(desk, site):
    desk.it_is("2024-08-08 09:00")
    desk.update(since="2024-06")
    site.requests.clear()
    notes = desk.feed([supply_bid(JULY)]).err
    assert "Posted 48 hours of prices" in notes
    assert "support rates for 2024-07" in notes
    assert (settled(desk), site.requests) == (loss_of_supply(site, JULY), [])


def test_what_is_new_is_judged_by_the_book(desk, site, tmp_path):
    desk.it_is("2024-08-02 09:00")
    desk.feed([supply_bid(AUGUST)])
    desk.run("backup", tmp_path / "copy.db")
    posted = desk.update()["posted"]
    shutil.copy(tmp_path / "copy.db", desk.path)
    assert desk.update("--no-fetch")["posted"] == posted
    assert (settled(desk), site.requests) == (loss_of_supply(site, AUGUST), [])


def test_an_archive_that_is_busy_is_left_to_its_writer(desk, site):
    desk.it_is("2024-08-02 09:00")
    desk.update()
    with FileLock(f"{desk.path}.prices/.lock"):
        assert "Another program" in desk.update()["posted"]["notes"][0]
    assert site.requests == []


def test_two_processes_at_once_post_each_price_once(desk, site):
    site.files = {name: data for name, data in site.files.items() if name.startswith("202408")}
    desk.feed([supply_bid(AUGUST)])
    command = [*commands.COMMAND, "prices", "update", "--from", "2024-08", "--format", "json"]
    env = commands.environment(db=desk.path, prices_url=site.url)
    both = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE) for _ in range(2)]
    answers = [json.loads(each.communicate(timeout=100)[0]) for each in both]
    posted = [(each["market"], each["hour"]) for each in desk.events("prices_posted")]
    assert (
        len(posted) == len(set(posted)) == 2 * 24 * 4 == sum(each["posted"]["new_hours"] for each in answers)
    )
    assert desk.sql("SELECT count(*) FROM rejections") == [(0,)]


@pytest.mark.parametrize("url", ["file:///etc", "http://user:secret@127.0.0.1/", "127.0.0.1"])
def test_a_bad_address_is_refused_before_anything_is_made(desk, url):
    assert "--prices-url: write it like" in desk.run("prices", "update", "--prices-url", url, status=2).err
    assert not desk.path.exists()
