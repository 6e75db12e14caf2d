"""What is counted and may still mislead is pointed out."""

import bidcredit
from tests.support.desk import credit
from tests.support.events import as_lines, bid, rates
from tests.support.in_process import runner
from tests.support.shared import ROOT, shared

EARLY = "2019-07-08T09:00:00-04:00"


def test_a_clock_that_lags_the_log_is_named_with_the_figure_at_its_end():
    log = [bid("import", (10, 1), at=EARLY), rates(at="2019-07-13T09:00:00-04:00")]
    result = bidcredit.replay(log)
    assert result.customers["ACME"].operating_requirement == 0
    [warning] = result.warnings
    assert "runs 5 days past" in warning
    assert "its operating requirement is 400.00" in warning
    assert bidcredit.replay(log, as_of=EARLY).warnings == ()


def test_a_lag_that_would_raise_nothing_is_not_mentioned():
    assert bidcredit.replay([bid("import", (10, 1)), rates(at="2019-08-13T09:00:00-04:00")]).warnings == ()


def test_the_spot_auction_that_a_stale_clock_misses(capsys, monkeypatch):
    done = runner(capsys, monkeypatch)("replay", shared("cases/faults/tariff/stale-clock.jsonl"))
    assert "runs 13 days past" in done.err
    assert "its bidding requirement is 1,905,000.00" in done.err


def test_an_event_dated_years_ahead_is_named_wherever_it_is_in_the_log(capsys, monkeypatch, tmp_path):
    lines = (ROOT / "examples/full-desk.jsonl").read_bytes().splitlines()
    slip = credit(1, customer="MADE-UP-DESK") | {"at": "2042-07-20T09:00:00-04:00"}
    for place in (0, 30, len(lines)):
        (log := tmp_path / "log.jsonl").write_bytes(as_lines([*lines[:place], slip, *lines[place:]]))
        for arguments in (["replay", log], ["explain", "MADE-UP-DESK", "--log", log]):
            said = runner(capsys, monkeypatch)(*arguments, status=1).err
            assert f"log.jsonl line {place + 1} is dated 2042-07-20" in said


def test_credit_that_was_posted_years_before_the_bids_is_no_slip():
    old = credit(1) | {"at": "2012-01-01T00:00:00Z"}
    assert bidcredit.replay([old, bid("wheel"), bid("wheel", bid_id="B2")]).warnings == ()


def test_a_derived_id_that_replaces_a_bid_says_so_with_both_quantities():
    derived = {"meta": {"id_derived": True}}
    log = [bid("wheel", (10, 1)), bid("wheel", (25, 1), (0.5, 2), revision=1, **derived)]
    [warning] = bidcredit.replay(log).warnings
    assert warning.endswith("that was already in the book. 10 MWh becomes 25.5 MWh.")
    assert bidcredit.replay([log[0], log[1] | {"meta": None}]).warnings == ()


def test_offsets_as_strftime_writes_them_are_read():
    log = (ROOT / "examples/bids.jsonl").read_text()
    result = bidcredit.replay(log.replace("-04:00", "-0400").splitlines())
    assert (result.rejected, str(result.customers["MADE-UP"].operating_requirement)) == ([], "2402.50")
    assert "-04:00" in log
