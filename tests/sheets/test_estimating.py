"""`--estimate` on the made-up example prices."""

import json
from datetime import datetime

import pytest

import bidcredit
from bidcredit.sheets import estimating
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import Files, SourceOptions
from tests.support import commands
from tests.support.events import as_lines, bid, default_estimates, prices, rates
from tests.support.shared import ROOT

PRICES = ROOT / "examples/prices"
BOOK = [rates(), bid("virtual_supply", (10, 20)), prices("dam", {"J": 30}), prices("rt", {"J": 50})]


def replayed(events, *flags, status=0):
    done = commands.run("replay", "-", "--format", "json", *flags, stdin=as_lines(events), status=status)
    return json.loads(done.stdout), done.stderr


def test_the_clock_is_the_last_price_and_the_output_says_so():
    result, notes = replayed(BOOK, "--estimate")
    assert (result["customers"]["ACME"]["virtual_settled"], result["estimated"]) == (
        "200.00",
        {"ACME": {"positions": 1}},
    )
    assert "Estimated as of 2019-07-16 16:00 EDT" in notes
    assert "ACME: 1 position estimated" in notes


def test_a_rejected_event_does_not_move_that_clock():
    result, _ = replayed([*BOOK, bid("export", (-1, 1), at="2020-01-01T00:00:00Z")], "--estimate", status=1)
    assert result["customers"]["ACME"]["virtual_settled"] == "200.00"


def test_overdue_positions_are_counted_with_what_to_send():
    result, notes = replayed(BOOK, "--as-of", "2019-07-20T00:00:00Z")
    assert result["overdue"] == {"ACME": {"positions": 1, "amount": "600.00"}}
    assert "1 position overdue, holding $600.00" in notes
    assert "or the prices with --estimate" in notes


def test_it_says_when_it_has_no_prices_or_is_outranked():
    assert "--estimate has no --prices" in replayed(BOOK[:2], "--estimate")[1]
    result, notes = replayed([*BOOK, default_estimates(False, False)], "--estimate")
    assert (result["customers"]["ACME"]["virtual_bids"], "outranks --estimate" in notes) == ("600.00", True)


def test_a_batch_is_checked_against_its_own_days_prices_and_does_not_move_the_clock():
    def wheel(day, **fields):
        return (
            bid("wheel", (10, 9999), hour=f"2024-07-{day}T15:00:00-04:00", at="2024-07-01T00:00:00Z") | fields
        )

    batch = [wheel(16, bid_id="B2", at="2024-09-01T00:00:00Z")]
    check = bidcredit.check(batch, log=[wheel(31)], prices=PRICES, estimate=True).customers["ACME"]
    assert (
        check.before == bidcredit.replay([wheel(31)], prices=PRICES, estimate=True).customers["ACME"].totals
    )
    assert any("already has prices: 1" in each for each in check.warnings)


def test_prices_for_a_kept_book_are_dated_by_the_timetable_and_can_be_corrected():
    def events(**options):
        source = open_source(SourceOptions(logs=[[]], prices=[PRICES], estimate=True, **options), print)
        return [event for _, raw in source.lines() if (event := json.loads(raw))["type"] == "prices_posted"]

    plain, kept = events(), events(stops_at_now=True)
    assert {each["market"]: each["at"] for each in plain if each["hour"] == "2024-07-16T15:00:00-04:00"} == {
        "dam": "2024-07-15T11:00:00-04:00",
        "rt": "2024-07-16T16:00:00-04:00",
    }
    times = [datetime.fromisoformat(each["at"]) for each in plain]
    assert times == sorted(times)
    assert all(each.pop("revision") > 0 for each in kept)
    assert kept == plain


@pytest.mark.parametrize("whole_book", [True, False])
def test_a_long_log_gets_its_past_days_prices_on_the_way_and_each_only_once(
    whole_book, monkeypatch, tmp_path
):
    def wheel(bid_id, day, at):
        return bid("wheel", (10, 9999), bid_id=bid_id, hour=f"2024-07-{day}T15:00:00-04:00", at=at)

    early, late = "2024-07-15T00:00:00Z", "2024-07-30T00:00:00Z"
    log = tmp_path / "bids.jsonl"
    log.write_bytes(as_lines([wheel("A", 16, early), wheel("B", 31, late), wheel("C", 16, early)]))

    def events():
        source = open_source(SourceOptions(logs=[Files([log])], prices=[PRICES], estimate=True), print)
        return [bytes(raw) for _, raw in source.lines(whole_book=whole_book)]

    def place_of(words, raws):
        return next(number for number, raw in enumerate(raws) if words in raw)

    at_the_end, totals = events(), bidcredit.replay(log, prices=PRICES, estimate=True)
    monkeypatch.setattr(estimating, "BIDS_BETWEEN_PRICES", 1)
    on_the_way = events()
    assert (
        place_of(b'"B"', on_the_way) < place_of(b"prices_posted", on_the_way) < place_of(b'"C"', on_the_way)
    )
    assert sorted(on_the_way) == sorted(at_the_end)
    assert bidcredit.replay(log, prices=PRICES, estimate=True) == totals
