"""Prices are kept in the file, and recalled when a bid needs them."""

from pathlib import Path
from random import Random

import pytest

import bidcredit
from tests.support.desk import credit
from tests.support.events import as_lines, bid, clock, default_estimates, prices, rates, replayed
from tests.support.random_logs import estimated_log
from tests.support.shared import ROOT

BIDS = "customer,bid_id,date,hour_beginning,kind,location,mwh,price"


@pytest.mark.parametrize("seed", range(12))
def test_small_feeds_agree_with_replay_and_so_do_a_check_and_an_export(run, db, seed):
    log = estimated_log(Random(seed))
    for start in range(0, len(log), 7):
        Path("log.jsonl").write_bytes(as_lines(log[start : start + 7]))
        run("feed", "log.jsonl", "--db", db.path, "--clock", "events")
    run("export", "all.jsonl", "--db", db.path)
    assert db.totals() == replayed(log) == replayed("all.jsonl")
    assert "0 differences" in run("audit", "--db", db.path).out
    batch = [each | {"bid_id": "NEW"} for each in log if each["type"] == "bid_submitted"][:1]
    for customer, check in bidcredit.check(batch, db=db.path).customers.items():
        assert check.after == bidcredit.replay(log, batch).customers[customer].totals


def test_a_short_price_history_does_not_replace_the_rates_of_a_longer_one(run, db):
    """Real time exceeds day-ahead by 40 on June 3 and 4, and by 1 on June 28."""
    Path("bids.csv").write_text(f"{BIDS}\nA,V,2024-07-16,15,virtual_supply,J,10,5")
    for days, real_time in ((["03", "04"], 70), (["28"], 31)):
        rows = (f"2024-06-{day},16,N.Y.C.,30,{real_time}" for day in days)
        Path("prices.csv").write_text("\n".join(["Date,HE,Zone,DA LBMP,RT LBMP", *rows]))
        run("feed", "bids.csv", "--prices", "prices.csv", "--db", db.path, "--clock", "events")
        assert db.requirement("A") == "400.00"


def test_a_batch_does_not_fit_on_losses_that_a_later_date_has_taken_as_paid(db):
    loss = [bid("virtual_supply", (10, 20)), prices("dam", {"J": 30}), prices("rt", {"J": 130})]
    db.feed([rates(), default_estimates(), credit(1000), *loss])
    batch = [bid("wheel", (1, 5), bid_id="W", hour="2019-07-18T15:00:00-04:00")]
    assert bidcredit.check(batch, db=db.path).fits is False
    db.feed([clock("2019-08-19T05:00:00-04:00")])
    checked = bidcredit.check(batch, db=db.path).customers["ACME"]
    assert checked.fits is None and "are taken as paid" in checked.reasons[0]


def test_an_undated_row_cannot_bring_an_events_clock_to_the_present(run, db):
    Path("credit.csv").write_text("customer,credit_id,kind,amount\nA,C,collateral,5")
    done = run("feed", "credit.csv", "--db", db.path, "--clock", "events", status=1)
    assert "does not say when it became true" in done.err


def test_an_edit_that_a_later_date_outranks_is_told_so(run, db):
    for amount, day, is_told in ((5000, "2024-07-02", False), (1000, "2024-07-01", True)):
        Path("credit.csv").write_text(f"customer,credit_id,kind,amount,at\nA,C,collateral,{amount},{day}")
        done = run("feed", "credit.csv", "--db", db.path, "--clock", "events")
        assert ("line 2 changes NOTHING: the book has a version dated 2024-07-02" in done.err) is is_told


def test_an_edit_after_the_market_closed_is_told_so_since_it_can_take_away_a_loss(run, db):
    def feed(price):
        Path("bids.csv").write_text(f"{BIDS}\nACME,B1,2019-07-16,15,virtual_supply,J,10,{price}\n")
        return run("feed", "bids.csv", "--db", db.path).err

    db.feed([rates(), default_estimates()])
    assert "CLOSED" not in feed(19) + feed(20)
    db.feed([prices("dam", {"J": 30}), prices("rt", {"J": 90}), clock("2019-07-17T00:00:00-04:00")])
    assert db.requirement() == "600.00"
    assert "The market had CLOSED for 1 of the amended bids" in feed(31)
    assert db.requirement() == "0.00"


def test_prices_that_advance_no_bid_of_an_estimating_desk_say_so(run, db):
    Path("log.jsonl").write_bytes(as_lines([default_estimates()]))
    flags = "--db", db.path, "--prices", ROOT / "examples/prices"
    assert "add --estimate" in run("feed", "log.jsonl", *flags).err
    assert "add --estimate" not in run("feed", "log.jsonl", *flags, "--estimate").err
